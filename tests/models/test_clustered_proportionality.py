"""The test of proportional hazards, and its plot's band, where events are not independent."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import has_note, make_families, make_rich_trial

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


def make_pairs(count=300):
    """The hazards cross. Each pair has one patient of each arm."""
    arm, time = np.arange(2 * count) % 2, np.random.default_rng(1).exponential(size=2 * count)
    columns = {"time": time ** (1 + arm), "status": 1, "arm": arm, "x": np.sin(range(2 * count))}
    return pd.DataFrame(columns | {"pair": np.arange(2 * count) // 2})


def test_pairs_that_are_strata_lose_nothing_by_being_clusters_too():
    formula = "Surv(time, status) ~ arm + strata(pair)"
    plain, robust = (
        ps.fit(make_pairs(), ps.Cox(formula + more)).test_proportional_hazards()["statistic"][0]
        for more in ("", " + cluster(pair)")
    )
    assert robust == pytest.approx(plain, rel=0.1)
    line, spline = (
        ps.fit(make_pairs(), ps.Cox(f"{formula} + {term} + cluster(pair)")).summary().std_error[0]
        for term in ("x", "pspline(x, df = 2)")
    )
    assert spline == pytest.approx(line, rel=0.05)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_under_heavy_ties_the_residuals_average_to_the_coefficient(ties):
    frame = make_families(1).assign(time=lambda rows: np.ceil(2 * rows.time))
    result = ps.fit(frame, ps.Cox("Surv(time, status) ~ arm + x + cluster(family)", ties=ties))
    levels = [trend.level for trend in residual_trends(result._record)]
    assert_allclose(levels, result.summary()["estimate"], 1e-6)


def test_the_band_is_drawn_where_most_events_share_the_first_time():
    frame = make_families(1).assign(time=lambda rows: np.ceil(2 * rows.time))
    assert (frame.time[frame.status] == 1).mean() > 0.5
    result = ps.fit(frame, ps.Cox("Surv(time, status) ~ arm"))
    (trend,) = residual_trends(result._record)
    assert np.isfinite(trend.pooled[2]).all()
    assert trend.pooled[0][0] == pytest.approx(trend.residuals[trend.times == 1].mean(), abs=0.05)


@pytest.mark.parametrize(
    "family", [ps.Cox, ps.FineGray, lambda formula: ps.Parametric(formula, "weibull")]
)
@pytest.mark.parametrize("count", [19, 20])
def test_few_clusters_get_a_note(family, count):
    frame = TRIAL.assign(ward=TRIAL.patient % count)
    status = "cause" if family is ps.FineGray else "status"
    result = ps.fit(frame, family(f"Surv(time, {status}) ~ x + cluster(ward)"))
    assert has_note(result, "With only 19 clusters") == (count == 19)
