"""What is interpolated, or shared among the patients, equals what is worked out for each."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import make_rich_trial, with_holes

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


@pytest.mark.parametrize("weights", [None, "w"])
def test_the_incidence_of_many_is_that_of_a_few(weights):
    """Those of 3,000 are interpolated, but for the first, whose risks are far from the rest."""
    new = make_rich_trial(3000, seed=1)
    new.loc[0, "x"] = -12
    result = ps.fit(TRIAL[:200], replace(CAUSES, weights=weights))
    with warnings.catch_warnings(action="ignore"):  # of that value
        many, few = (result.predict_incidence(rows, [0.1, 0.7]) for rows in (new, new[:20]))
    pd.testing.assert_frame_equal(many[: len(few)], few, rtol=1e-7, atol=0)


@pytest.mark.parametrize("kind", ["clusters", "causes", "propensity"])
def test_a_whole_curve_has_the_errors_of_its_area(kind):
    """The values are by cumulative sums, and an area by each unit's influence."""
    frame = TRIAL.assign(cause=TRIAL.cause * (TRIAL.time < 0.8))
    frame = frame.assign(status=frame.cause == 1, time=frame.time.mask(frame.time > 0.8, 1e4))
    grouped = "~ arm + cluster(site)"
    if kind == "clusters":
        curves = ps.kaplan_meier(frame, f"Surv(entry, time, status) {grouped}", weights="w")
    elif kind == "causes":
        curves = ps.cumulative_incidence(frame, f"Surv(entry, time, cause) {grouped}", weights="w")
    else:
        imputed = ps.impute(with_holes(frame, "x"), ps.Cox(f"{ONE} + cluster(site)"), m=1, seed=1)
        curves = imputed.weight("arm ~ x", stabilized=True).curves()
    columns = ["estimate", "std_error"]
    near, far = (curves.rmst(tau)[columns] / tau for tau in (5e3, 1e4))
    assert_allclose(2 * far - near, curves.summary([1])[columns], 1e-7)
