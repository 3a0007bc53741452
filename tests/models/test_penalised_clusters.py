"""frailty() and pspline() where rows are not independent, and where the clusters are few."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import make_families

import pyrsurvimp as ps

RECURRENT = "Surv(tstart, tstop, status) ~ treat + age"


@pytest.mark.slow
def test_the_intervals_cover_and_a_straight_line_is_seldom_called_bent():
    model, found = ps.Cox("Surv(time, status) ~ arm + pspline(x) + cluster(family)"), []
    for seed in range(200):
        result = ps.fit(make_families(seed), model)
        arm, (_, linear, bent) = result.summary().iloc[0], result.penalised_terms().itertuples()
        is_near = abs(linear.estimate - 0.5) < 1.96 * linear.std_error
        found.append([not arm.ci_low < 0.4 < arm.ci_high, not is_near, bent.p_value < 0.05])
    assert np.mean(found, axis=0).max() < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 200)


@pytest.mark.parametrize("tt", [None, "x * (t > 0.5)"])
def test_a_stiff_spline_has_the_robust_error_of_a_line(tt):
    frame, more = make_families(1), " + cluster(family)" + (" + tt(x)" if tt else "")
    spline, line = (
        ps.fit(frame, ps.Cox(f"Surv(time, status) ~ arm + {term}{more}", tt=tt))
        for term in ("pspline(x, df = 2)", "x")
    )
    assert spline.notes == []
    # The spline's is enlarged by the leverages, which are about 3% here.
    assert 1 < spline.summary().std_error[0] / line.summary().std_error[0] < 1.07


@pytest.mark.parametrize("term", ["pspline(height)", "frailty(center)", "frailty(hos.cat)"])
def test_a_patients_several_events_give_the_errors_that_they_do_with_equal_weights(term):
    cgd = ps.datasets.load("cgd").assign(w=lambda frame: 3 + 1e-9 * frame.age)
    plain, weighted = (
        ps.fit(cgd, ps.Cox(f"{RECURRENT} + {term}", id="id", ties="breslow", weights=weights))
        for weights in (None, "w")
    )
    assert plain.notes == []
    assert_allclose(plain.summary().std_error, weighted.summary().std_error, 1e-5)


def test_naming_the_patients_changes_nothing_where_each_has_her_own_frailty():
    cgd = ps.datasets.load("cgd")
    named, unnamed = (
        ps.fit(cgd, ps.Cox(f"{RECURRENT} + frailty(id)", id=column)) for column in ("id", None)
    )
    assert named.notes == []
    pd.testing.assert_frame_equal(named.summary(), unnamed.summary())


@pytest.mark.parametrize(("cluster", "is_robust"), [("center", True), ("label", False)])
def test_the_report_says_which_variance_it_was(cluster, is_robust, tmp_path):
    cgd = ps.datasets.load("cgd").assign(label=lambda frame: 1000 - frame.id)
    ps.fit(cgd, ps.Cox(f"{RECURRENT} + frailty({cluster})", id="id")).report(tmp_path / "a.html")
    assert ("The variance was robust" in (tmp_path / "a.html").read_text()) == is_robust


def test_a_frailty_of_few_clusters_predicts_the_same_wherever_it_stands():
    frame = make_families(2).assign(site=lambda frame: frame.family % 3 + (frame.time < 0.2))
    first, last = (
        ps.fit(frame, ps.Cox(f"Surv(time, status) ~ {terms} + strata(arm)"))
        for terms in ("frailty(site) + x", "x + frailty(site)")
    )
    found, expected = (result.predict_survival(frame[:8], [0.5]) for result in (first, last))
    pd.testing.assert_frame_equal(found, expected, rtol=1e-3)
    assert first.notes == []


@pytest.mark.parametrize(
    ("terms", "tt"),
    [
        ("pspline(x, df = 2)", None),
        ("x + tt(x)", "x * (t > 0.5)"),
        ("x + tt(x)", "x * log(t)"),
    ],
)
def test_two_causes_that_mirror_each_other_in_every_cluster_have_one_estimate(terms, tt):
    first = make_families(3, count=40).eval("cause = 1 * status")
    frame = pd.concat([first, first.eval("cause = 2 * status")], ignore_index=True)
    model = ps.CompetingRisks(f"Surv(time, cause) ~ arm + {terms} + cluster(family)", tt=tt)
    result = ps.fit(frame, model)
    covariance = result.covariance.to_numpy()
    other = len(covariance) // 2
    # A penalty adds a little variance that is each cause's own.
    assert covariance[0, other] / covariance[0, 0] == pytest.approx(1, abs=1e-6 if tt else 0.05)
