"""What is interpolated, or shared among the patients, equals what is worked out for each."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import make_rich_trial

import pyrsurvimp as ps

TRIAL = make_rich_trial(600)
ONE = "Surv(time, status) ~ arm + x"
CAUSES = ps.CompetingRisks("Surv(time, cause) ~ arm + x")
STEP = ps.Cox(f"{ONE} + tt(arm)", tt="x * (t > 0.3)", weights="w")


@pytest.mark.parametrize(
    "model",
    [ps.Cox(ONE), STEP, pytest.param(CAUSES, marks=pytest.mark.slow)],
    ids=["cox", "step", "causes"],
)
def test_a_restricted_mean_is_the_area_under_the_mean_prediction(model):
    frame = TRIAL[:300]
    result = ps.fit(frame, model)
    edges = np.unique([0, *frame.time[(frame.time < 0.4) & (frame.cause > 0)], 0.4])
    has_causes = isinstance(model, ps.CompetingRisks)
    name = "incidence" if has_causes else "survival"
    each = getattr(result, f"predict_{name}")(frame.assign(arm=0), edges[1:] - np.diff(edges) / 2)
    heights = np.average(
        each[name].to_numpy().reshape(len(frame), -1), 0, frame.w if model.weights else None
    )
    areas = heights.reshape(-1, len(edges) - 1) @ np.diff(edges)
    assert_allclose(result.standardize("arm").rmst(0.4)["estimate"][: len(areas)], areas, 1e-8)


@pytest.mark.parametrize(("model", "outlier"), [(ps.Cox(ONE), 0), (ps.Cox(ONE), 30), (STEP, 0)])
def test_a_mean_over_a_long_quiet_time_has_the_error_of_the_last_survival(model, outlier):
    """Survival at one time is summed over the patients themselves."""
    frame = TRIAL.assign(status=TRIAL.status * (TRIAL.time < 0.8))
    frame.loc[frame.time.idxmax(), "time"] = 1e3
    frame.loc[frame.time[frame.status == 1].idxmin(), "x"] = outlier
    result = ps.fit(frame, model)
    columns = ["estimate", "std_error"]
    # Both are lines in 1 / tau, nearly, which meet the last survival at 0.
    near, far = (result.standardize("arm").rmst(tau)[columns] / tau for tau in (500, 1000))
    assert_allclose(2 * far - near, result.standardize("arm").summary([1])[columns], 1e-6)


@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize("family", [ps.Cox, ps.CompetingRisks, ps.FineGray])
def test_a_step_predicts_as_a_smooth_effect_that_is_all_but_a_step(family, weights):
    """The rows of a stratum share the errors of the first, and not those of the second."""
    frame = TRIAL[:150]
    outcome = "status" if family is ps.Cox else "cause"
    formula = f"Surv(entry, time, {outcome}) ~ x + tt(x) + strata(arm) + cluster(site)"
    name = "predict_incidence" if family is ps.FineGray else "predict_survival"
    results = (
        ps.fit(frame, family(formula, tt=tt, weights=weights))
        for tt in ("x * (t > 0.3)", "x * (t > 0.3) + x * t / 1e10")
    )
    step, smooth = (getattr(result, name)(frame[:4], [0.2, 0.6]) for result in results)
    pd.testing.assert_frame_equal(step, smooth, rtol=1e-7)
