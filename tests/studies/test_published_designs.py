"""The two papers' data, against the rates and coefficients that they state."""

import numpy as np
import pandas as pd
import pytest
from support import plain_r

import pyrsurvimp as ps

CIPRIANI, SOLOMON = ps.studies.cipriani2024(), ps.studies.solomon2021()


def stacked(study, scenario, count, which="full"):
    draws = (getattr(study.draw(scenario, k + 1), which) for k in range(count))
    return pd.concat(draws, ignore_index=True)


def assert_unbiased(study, scenario, method, count):
    rows = pd.concat(study.replay(scenario, k + 1, method) for k in range(count))
    errors = (rows["estimate"] - rows["truth"]).groupby(rows["parameter"])
    assert (errors.mean().abs() < 4 * errors.sem()).all()


@pytest.mark.parametrize(
    ("scenario", "censored", "plateau"), [("A", 0.447, 0.176), ("C", 0.457, 0.174)]
)
def test_ciprianis_censoring_and_plateau(scenario, censored, plateau):
    trials = [CIPRIANI.draw(scenario, k + 1).full for k in range(100)]
    shares = [(t["time"] > t["time"][t["event"] == 1].max()).mean() for t in trials]
    assert 1 - pd.concat(trials)["event"].mean() == pytest.approx(censored, abs=0.01)
    assert np.mean(shares) == pytest.approx(plateau, abs=0.01)


def test_ciprianis_holes_are_those_of_mices_ampute():
    assert CIPRIANI.draw("A", 1).incomplete["W"].isna().sum() == 75
    assert CIPRIANI.draw("B", 1).incomplete["W"].isna().sum() == 150
    ours, full = stacked(CIPRIANI, "C", 60, "incomplete"), stacked(CIPRIANI, "C", 60)
    theirs = plain_r("ampute.R", full)
    groups = pd.qcut(full[["time", "event", "X", "Z"]].sum(axis=1), 5)
    shares = [holed["W"].isna().groupby(groups, observed=True).mean() for holed in (ours, theirs)]
    np.testing.assert_allclose(*shares, atol=0.03)
    assert shares[0].iloc[-1] > 3 * shares[0].iloc[0]


def test_only_scenario_d_has_correlated_covariates_unless_asked():
    def correlation(study, scenario):
        return stacked(study, scenario, 20)[["W", "X"]].corr().iloc[0, 1]

    with_a_cut_normal = 0.5 * np.sqrt(2 / np.pi)
    assert correlation(CIPRIANI, "C") == pytest.approx(0, abs=0.03)
    assert correlation(CIPRIANI, "D") == pytest.approx(with_a_cut_normal, abs=0.03)
    asked = ps.studies.cipriani2024(correlation=0.5)
    assert correlation(asked, "C") == pytest.approx(with_a_cut_normal, abs=0.03)


@pytest.mark.parametrize("scenario", CIPRIANI.scenarios)
def test_ciprianis_full_data_give_the_true_coefficients(scenario):
    assert_unbiased(CIPRIANI, scenario, "full", 40)


@pytest.mark.parametrize("censored", [10, 30])
def test_solomons_trial(censored):
    trial = stacked(SOLOMON, f"n1000-c{censored}-m5", 20)
    assert 1 - trial["event"].mean() == pytest.approx(censored / 100, abs=0.035)
    means = {"ECOG": 0.8, "PROG": 0.9, "PAIN": 0.52, "AGE": 67, "HGB": 120, "LALP": 5.05}
    assert trial[list(means)].mean().to_dict() == pytest.approx(means, rel=0.03)
    assert trial["HGB"].var() == pytest.approx(190, rel=0.04)
    assert trial["TIME_HORMONE"].corr(trial["YRSINCEDIAG"]) == pytest.approx(0.68, abs=0.02)


def test_solomons_holes_are_capped_and_depend_on_the_event():
    counts = np.array([SOLOMON.draw("n500-c30-m15", k).incomplete.isna().sum() for k in (1, 2, 3)])
    assert ((counts == 0).sum(axis=1) == 13).all()
    assert counts.max() == 75
    trial = stacked(SOLOMON, "n1000-c30-m15", 20, "incomplete")
    censored, died = trial["HGB"].isna().groupby(trial["event"]).mean()
    assert censored > died + 0.03


def test_solomons_full_data_give_the_true_coefficients():
    assert_unbiased(SOLOMON, "n1000-c30-m5", "full", 40)


def test_the_studies_run_the_code_that_users_run():
    draw = CIPRIANI.draw("C", 1)
    users = ps.fit(draw.incomplete, ps.Cure("Surv(time, event) ~ W + Z", "W + X")).summary()
    ours = CIPRIANI.replay("C", 1, "complete_case")
    np.testing.assert_array_equal(ours[["estimate", "std_error"]], users[["estimate", "std_error"]])


@pytest.mark.parametrize("method", ["rf_no_noise", "complete_case", "mice", "glm_multiple"])
def test_solomons_further_methods_lie_near_the_full_data(method):
    full, ours = (SOLOMON.replay("n200-c30-m5", 1, name) for name in ("full", method))
    gaps = (ours["estimate"] - full["estimate"]).abs()
    assert ((gaps > 0) & (gaps < 1.5 * full["std_error"])).all()
