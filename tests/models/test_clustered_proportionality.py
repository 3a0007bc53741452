"""The test of proportional hazards, and its plot's band, where events are not independent."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import make_families, make_rich_trial

import pyrsurvimp as ps
from pyrsurvimp.prediction.quality import residual_trends

TRIAL = make_rich_trial(300).assign(patient=range(300))


@pytest.mark.slow
def test_proportional_hazards_are_seldom_rejected_and_the_band_covers():
    model, faults = ps.Cox("Surv(time, status) ~ arm + x + cluster(family)"), []
    for seed in range(300):
        result = ps.fit(make_families(seed), model)
        faults.append(list(result.test_proportional_hazards()["p_value"] < 0.05))
        for trend, truth in zip(residual_trends(result._record), (0.4, 0.5), strict=True):
            *_, low, high = trend.pooled
            faults[-1] += list(((truth < low) | (high < truth))[[0, 20, -1]])
    assert np.mean(faults, axis=0).max() < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 300)


@pytest.mark.parametrize(
    ("family", "status", "options"),
    [
        (ps.Cox, "status", {}),
        (ps.CompetingRisks, "cause", {}),
        (ps.FineGray, "cause", {"cause": 1}),
    ],
)
def test_clusters_alone_give_the_test_that_they_do_with_equal_weights(family, status, options):
    formula, frame = f"Surv(time, {status}) ~ x + arm + cluster(site)", TRIAL.eval("w = 2 + x/1e9")
    plain, weighted = (
        ps.fit(frame, family(formula, weights=weights, **options)).test_proportional_hazards()
        for weights in (None, "w")
    )
    assert_allclose(plain["statistic"], weighted["statistic"], 1e-6)


@pytest.mark.parametrize("terms", ["x + arm + cluster(patient)", "x + arm + frailty(site)"])
def test_where_the_model_leaves_no_events_related_the_test_is_the_usual_one(terms):
    named = {"id": "patient"} if "frailty" in terms else {}
    found, expected = (
        ps.fit(TRIAL, model).test_proportional_hazards()
        for model in (
            ps.Cox(f"Surv(time, status) ~ {terms}", **named),
            ps.Cox(f"Surv(time, status) ~ {terms.replace(' + cluster(patient)', '')}"),
        )
    )
    pd.testing.assert_frame_equal(found, expected)
