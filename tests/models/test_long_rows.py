"""Cumulative sums give what survival gives on a row for each patient at each event time."""

import sys
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import TESTS, has_note, make_rich_trial, plain_r, python

import pyrsurvimp as ps
from pyrsurvimp.prediction.quality import residual_trends

TRIAL = make_rich_trial(200)
TIED = TRIAL.assign(time=np.ceil(TRIAL.time * 32) / 32, entry=np.floor(TRIAL.entry * 32) / 32)
SEVERAL, LATE = "Surv(time, cause) ~ ", "Surv(entry, time, status) ~ "
MODELS = {
    "efron": ps.FineGray(SEVERAL + "x + group"),
    "breslow": ps.FineGray(SEVERAL + "x + group", ties="breslow"),
    "stratified": ps.FineGray(
        SEVERAL + "x + group + offset(arm * x) + strata(arm) + cluster(site)"
    ),
    "fine_gray_step": ps.FineGray(SEVERAL + "x + tt(x)", tt="x * (t > 0.31)"),
    "fine_gray_smooth": ps.FineGray(SEVERAL + "x + tt(x)", tt="x * log(t)"),
    "steps": ps.Cox(
        LATE + "x + tt(x)", tt="ifelse(t > 0.21, x, 0) + 2 * x * (t > 0.61)", weights="w"
    ),
    "smooth": ps.Cox(LATE + "x + tt(x) + group", tt="x * log(t)"),
    "weighted_smooth": ps.Cox(
        LATE + "x + arm + tt(x) + tt(x):arm + strata(group) + cluster(site)",
        tt="ifelse(t > 0, x * t, 0)",
        weights="w",
    ),
}


@pytest.fixture(scope="module")
def expected():
    return dict(list(plain_r("long_rows.R", TIED).groupby("case")["value"]))


@pytest.mark.slow
class TestBesideSurvival:
    @pytest.mark.parametrize("case", MODELS)
    def test_the_fit(self, case, expected):
        result = ps.fit(TIED, MODELS[case])
        found = result.summary()[["estimate", "std_error"]].to_numpy().T.ravel()
        assert_allclose(found, expected[case], 1e-7)
        assert result.notes == []

    def test_the_test_of_cumulative_incidence(self, expected):
        found = ps.cumulative_incidence(TIED, SEVERAL + "arm").test(cause=1)
        assert_allclose(found.statistic, expected["test"], 1e-8)

    def test_proportional_subhazards(self, expected):
        # Without the clusters, which cox.zph() ignores.
        result = ps.fit(TIED, ps.FineGray(SEVERAL + "x + group + offset(arm * x) + strata(arm)"))
        table = result.test_proportional_hazards()
        assert_allclose(table["statistic"] * table["df1"], expected["proportionality"], 1e-6)
        residuals = np.sort(residual_trends(result._record)[0].residuals)
        assert_allclose(residuals, expected["residuals"], 1e-6)

    def test_a_smooth_effects_curve_and_concordance(self, expected):
        curve = ps.fit(TIED, MODELS["smooth"]).predict_survival(TIED[:1], [0.2, 0.7])
        assert_allclose(curve["survival"], expected["curve"], 1e-7)
        found = ps.fit(TIED, MODELS["weighted_smooth"]).concordance()
        assert_allclose(found[["concordance", "std_error"]], expected["concordance"], 1e-7)


@pytest.mark.parametrize(
    "model", [ps.FineGray(SEVERAL + "x + spared"), ps.Cox(LATE + "tt(x) + spared", tt="x * t")]
)
def test_an_infinite_coefficient_is_named(model):
    result = ps.fit(TRIAL.assign(spared=1 * ((TRIAL.cause != 1) & (TRIAL.arm == 1))), model)
    assert not result.converged and has_note(result, "The coefficient of spared may be infinite")


def test_a_column_that_is_constant_in_each_stratum_is_left_out():
    found = ps.fit(TRIAL, ps.FineGray(SEVERAL + "I(arm / 3) + x + strata(arm)"))
    assert has_note(found, "constant or collinear")
    without = ps.fit(TRIAL, ps.FineGray(SEVERAL + "x + strata(arm)"))
    assert_allclose(found.summary()["std_error"], without.summary()["std_error"], 1e-10)


def test_a_risk_set_that_empties_before_the_others_enter():
    model = ps.FineGray("Surv(entry, time, cause) ~ x")
    late = TRIAL.assign(entry=1.0, time=TRIAL.time + 1)
    late.loc[0, ["entry", "time", "cause"]] = 0, 0.5, 1  # alone at risk, so she tells nothing
    assert_allclose(ps.fit(late, model).covariance, ps.fit(late[1:], model).covariance, 1e-8)
    late.loc[0, "cause"] = 2
    with pytest.raises(ps.InputError, match="Start the follow-up when more patients have entered"):
        ps.fit(late, model)


@pytest.mark.parametrize(("term", "tt"), [("tt(x)", "x * t"), ("frailty(pair)", None)])
def test_a_long_fit_says_so_before_it_starts(term, tt):
    many = make_rich_trial(100_000).assign(pair=np.arange(100_000) // 2)
    with warnings.catch_warnings(), pytest.raises(UserWarning, match=r"roughly \d+ minutes"):
        warnings.simplefilter("error", UserWarning)
        ps.fit(many, ps.Cox(f"Surv(time, status) ~ x + {term}", tt=tt))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="it limits the address space")
def test_twenty_thousand_patients_fit_in_a_gigabyte():
    done = python(TESTS / "programs" / "many_rows.py")
    assert done.returncode == 0, done.stderr
    *lines, predictions, refusal = done.stdout.splitlines()
    assert lines == ["20000 20000", "2 3", "1600", "5000", "True", "True", "True"]
    assert "20,000 patients at 2,000 times need about 5.8 GB" in predictions
    assert "GB of memory" in refusal and "Round the times" in refusal


@pytest.mark.parametrize("tt", ["x * log(t)", "x * (t > 0.31)"])
def test_a_covariates_origin_changes_no_prediction(tt):
    def predicted(frame):
        result = ps.fit(frame, ps.Cox("Surv(time, status) ~ x + tt(x)", tt=tt))
        return result.predict_survival(frame[:2], [0.2, 0.5])[["survival", "ci_low", "ci_high"]]

    years = predicted(TIED.assign(x=TIED.x + 20_000))
    assert years.notna().all(axis=None)
    assert_allclose(years, predicted(TIED), rtol=1e-6)


def test_an_infinite_coefficient_is_flagged_however_far_the_first_step_goes():
    first = TRIAL.time[TRIAL.cause == 1].min()
    trial = TRIAL.assign(rare=1 * (TRIAL.time == first))
    result = ps.fit(trial, ps.FineGray(SEVERAL + "rare + arm"))
    assert not result.converged and has_note(result, "rare may be infinite")
    with pytest.raises(ps.InputError, match="is infinite"):
        ps.fit(TRIAL.assign(v=-TRIAL.time), ps.Cox("Surv(time, status) ~ v + arm", weights="w"))


def test_a_smooth_effect_of_several_columns_is_refused():
    with pytest.raises(ps.InputError, match="takes one column"):
        ps.fit(TRIAL, ps.Cox("Surv(time, status) ~ tt(ns(x, 2))", tt="x * log(t)"))
