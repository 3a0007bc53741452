"""On complete data every survival model equals plain R, and so do its predictions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import make_rich_trial, plain_r

import pyrsurvimp as ps

TRIAL = make_rich_trial().assign(whole=lambda own: np.ceil(own.w))
ONE, SEVERAL = "Surv(time, status) ~ ", "Surv(time, cause) ~ "
DISTRIBUTIONS = ("weibull", "exponential", "lognormal", "loglogistic")
FITS = {
    "weights": ps.Cox(ONE + "x + group", weights="w"),
    "whole_weights": ps.Cox(ONE + "x + group", weights="whole"),
    "weighted_clusters": ps.Cox(
        "Surv(entry, time, status) ~ x + strata(arm) + cluster(site)", weights="w"
    ),
    "tt": ps.Cox(ONE + "x + tt(x) + group", tt="x * log(t)"),
    "step": ps.Cox("Surv(entry, time, status) ~ x + tt(x) + strata(arm)", tt="x * (t > 0.5)"),
    "frailty": ps.Cox(ONE + "x + group + frailty(site)"),
    "few_frailties": ps.Cox(ONE + "x + frailty(group)"),
    "pspline": ps.Cox(ONE + "pspline(x, df = 3) + group + strata(arm)"),
    "causes": ps.CompetingRisks(SEVERAL + "x * arm + group"),
    "weighted_causes": ps.CompetingRisks(SEVERAL + "x + group + cluster(site)", weights="w"),
    "late_causes": ps.CompetingRisks("Surv(entry, time, cause) ~ ns(x, df = 2) + strata(arm)"),
    "fine_gray": ps.FineGray(SEVERAL + "x + group"),
    "late_fine_gray": ps.FineGray("Surv(entry, time, cause) ~ x + strata(arm)"),
    "scales": ps.Parametric(ONE + "x + strata(arm) + group", weights="w"),
    **{name: ps.Parametric(ONE + "x + group", name) for name in DISTRIBUTIONS},
}
PREDICTIONS = {
    **{name: FITS[name] for name in ("weights", "fine_gray", *DISTRIBUTIONS)},
    "pspline": ps.Cox(ONE + "pspline(x, df = 3) + group"),
    "causes": ps.CompetingRisks(SEVERAL + "x + group", ties="breslow"),
    "step": ps.Cox(ONE + "x + tt(x)", tt="x * (t > 0.5)"),
    "frailty": ps.Cox(ONE + "x + frailty(site)"),
}


def tolerance(model):
    return 1e-6 if "frailty" in model.formula or "pspline" in model.formula else 1e-8


@pytest.mark.parametrize("case", FITS)
def test_the_fit(case):
    result, expected = ps.fit(TRIAL, FITS[case]), plain_r("families.R", TRIAL, case)
    ours = result.summary().assign(first_covariance=result.covariance.to_numpy()[:, 0])
    assert_allclose(ours[expected.columns], expected, rtol=tolerance(FITS[case]), atol=1e-12)
    assert result.notes == []


@pytest.mark.parametrize("is_tied", [False, True])
@pytest.mark.parametrize("case", PREDICTIONS)
def test_the_predictions(case, is_tied):
    trial = TRIAL.assign(time=np.ceil(TRIAL.time * 20) / 20) if is_tied else TRIAL
    result, times = ps.fit(trial, PREDICTIONS[case]), [0.2, 0.7, 1.2]
    name = "incidence" if "cause" in result.model.formula else "survival"
    ours = getattr(result, f"predict_{name}")(trial[1:4], times).rename(columns={name: "value"})
    expected = plain_r("family_predictions.R", trial, case, *times)
    if case == "weights":  # survfit's interval counts them as patients: see test_weights.py
        expected = expected[["value"]]
    assert_allclose(ours[expected.columns], expected, rtol=tolerance(result.model))


def test_a_frailty_does_not_depend_on_its_place_in_the_formula():
    """With it first, coxph's search stops at a variance of 0.48. With it last, at 0."""
    first, last = (
        ps.fit(TRIAL, ps.Cox(ONE + "frailty(group) + x")),
        ps.fit(TRIAL, FITS["few_frailties"]),
    )
    assert first.notes == [] and first.penalised_terms()["estimate"][0] < 0.001
    assert_allclose(first.summary()["estimate"], last.summary()["estimate"], rtol=1e-4)


def test_the_incidences_interval_is_as_wide_as_its_sampling_error():
    new, model = {"x": [1.0]}, ps.CompetingRisks(SEVERAL + "x")
    whole = ps.fit(TRIAL, model).predict_incidence(new, 0.7)
    samples = (TRIAL.sample(frac=1, replace=True, random_state=k) for k in range(150))
    again = [ps.fit(own, model).predict_incidence(new, 0.7)["incidence"] for own in samples]
    widths = whole["ci_high"] - whole["ci_low"]
    assert_allclose(widths, 2 * 1.96 * np.std(again, axis=0), rtol=0.2)  # 3.5 Monte Carlo errors


def test_fine_gray_agrees_with_cmprsk():
    """Their variances differ a little, as cmprsk allows for estimating the censoring."""
    ours, theirs = (
        ps.fit(TRIAL, FITS["fine_gray"]).summary(),
        plain_r("vignettes.R", TRIAL, "cmprsk"),
    )
    assert_allclose(ours["estimate"], theirs["estimate"], rtol=1e-6)
    assert_allclose(ours["std_error"], theirs["std_error"], rtol=0.01)


def test_the_frailtys_variance():
    ours = ps.fit(TRIAL, PREDICTIONS["frailty"]).penalised_terms()["estimate"]
    assert_allclose(ours, plain_r("vignettes.R", TRIAL, "frailty")["variance"], rtol=1e-6)


def test_the_vignette_on_splines():
    mgus = ps.datasets.load("mgus2")
    result = ps.fit(mgus, ps.Cox("Surv(futime, death) ~ sex + pspline(age, df = 4)"))
    expected, terms = plain_r("vignettes.R", mgus, "spline"), result.penalised_terms()
    assert_allclose((terms["statistic"] * terms["df1"])[1:], expected["chi_square"], rtol=1e-6)
    assert_allclose(terms["df1"][1:], expected["df"], rtol=1e-6)
    effect = result.effect("age", [50, 85], reference=65)["estimate"]
    assert_allclose(effect, expected["effect"], rtol=1e-6)
    assert result.test("pspline(age, df = 4)").df1 == pytest.approx(expected["df"].sum())


def mgus_with_causes():
    mgus = ps.datasets.load("mgus2")
    cause = np.select([mgus["pstat"] == 1, mgus["death"] == 1], ["pcm", "death"], "censor")
    return mgus.assign(cause=cause, etime=mgus["ptime"].where(mgus["pstat"] == 1, mgus["futime"]))


PROGRESSION = "Surv(etime, cause) ~ age + sex + mspike"
VIGNETTES = {
    "competing": (mgus_with_causes, ps.CompetingRisks(PROGRESSION, "censor")),
    "subdistribution": (mgus_with_causes, ps.FineGray(PROGRESSION, "pcm", "censor")),
    "fading": (
        lambda: ps.datasets.load("veteran"),
        ps.Cox("Surv(time, status) ~ trt + prior + karno + tt(karno)", tt="x * log(t + 20)"),
    ),
    "infections": (
        lambda: ps.datasets.load("cgd"),
        ps.Cox("Surv(tstart, tstop, status) ~ steroids + age", id="id"),
    ),
}


@pytest.mark.parametrize("case", VIGNETTES)
def test_the_vignettes_on_competing_risks_and_time(case):
    frame, model = VIGNETTES[case][0](), VIGNETTES[case][1]
    expected = plain_r("vignettes.R", frame, case)
    assert_allclose(ps.fit(frame, model).summary()[expected.columns], expected, rtol=1e-8)
