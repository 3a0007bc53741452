"""Standardised curves, beside riskRegression, the predictions and the jackknife."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import make_cure_trial, make_rich_trial, plain_r, with_holes

import pyrsurvimp as ps

TRIAL, TIMES = make_rich_trial(), [0.1, 0.4, 0.9]
BOTH, CAUSES = "Surv(time, status) ~ arm + x", "Surv(time, cause) ~ arm + x"
CURED = make_cure_trial(300).rename(columns={"x": "arm", "w": "x"}).assign(site=TRIAL["site"])
MODELS = {
    "cox": ps.Cox(BOTH),
    "strata": ps.Cox("Surv(time, status) ~ x + strata(arm)"),
    "entry": ps.Cox("Surv(entry, time, status) ~ arm * x", weights="w"),
    "tt": ps.Cox(f"{BOTH} + tt(arm)", tt="x * log(t)"),
    "causes": ps.CompetingRisks(CAUSES),
    "fine-gray": ps.FineGray(CAUSES),
    "weibull": ps.Parametric(BOTH, weights="w"),
    "lognormal": ps.Parametric(f"{BOTH} + strata(group)", "lognormal"),
    "cure": ps.Cure(BOTH),
}


def data_for(name):
    return CURED if name == "cure" else TRIAL


def risks(curves, times):
    found = curves.summary(times)
    return found["estimate"] if "cause" in found else 1 - found["estimate"]


@pytest.mark.parametrize(
    ("case", "model", "tolerance"),
    [
        ("ate", ps.Cox("Surv(time, status) ~ group * x + strata(arm)"), 1e-6),
        # It multiplies one less each step's hazard, where survfit takes the exponential.
        ("ate_causes", ps.CompetingRisks("Surv(time, cause) ~ group + x"), 0.01),
    ],
)
def test_beside_ate(case, model, tolerance):
    theirs = dict(list(plain_r("curves.R", TRIAL, case).groupby("what")))
    curves = ps.fit(TRIAL, model).standardize("group")
    values, gaps = curves.summary(TIMES), curves.difference(TIMES)
    if case == "ate":
        values["estimate"], gaps["estimate"] = 1 - values["estimate"], -gaps["estimate"]
    else:
        values, gaps = values[values["cause"] == "1"], gaps[gaps["cause"] == "1"]
    for ours, name in ((values, "values"), (gaps, "gaps")):
        assert_allclose(ours["estimate"], theirs[name]["estimate"], tolerance, tolerance / 20)
        assert_allclose(ours["std_error"], theirs[name]["std_error"], 2 * tolerance)


@pytest.mark.parametrize("name", MODELS)
def test_it_is_the_mean_of_the_predictions(name):
    frame = data_for(name)[:120]
    result = ps.fit(frame, MODELS[name])
    curves, expected = result.standardize("arm"), []
    weights = frame["w"] if getattr(result.model, "weights", None) else None
    for arm in (0, 1):
        if name in ("causes", "fine-gray"):
            each = result.predict_incidence(frame.assign(arm=arm), TIMES)["incidence"]
        else:
            each = 1 - result.predict_survival(frame.assign(arm=arm), TIMES)["survival"]
        expected += list(np.average(each.to_numpy().reshape(120, -1), 0, weights))
    assert_allclose(risks(curves, TIMES), expected, 1e-8)

    edges = np.unique([0, *frame["time"][frame["time"] < 0.9], 0.9])
    edges = np.linspace(0, 0.9, 400) if isinstance(result.model, ps.Parametric) else edges
    heights = curves.summary(edges[1:] - np.diff(edges) / 2)["estimate"].to_numpy()
    areas = heights.reshape(-1, len(edges) - 1) @ np.diff(edges)
    assert_allclose(curves.rmst(0.9)["estimate"], areas, 1e-4)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.slow
def test_the_errors_are_the_jackknifes(name):
    """Each of 60 clusters is left out in turn, as the model's variance is by them too."""
    frame = data_for(name).assign(five=np.arange(300) // 5)
    model = MODELS[name]
    if name != "cure":
        own = {
            "time" if isinstance(model, ps.Parametric) else "hazard": model.formula.split("~")[1]
        }
        model = model.with_terms({part: f"{text} + cluster(five)" for part, text in own.items()})

    def measures(rows):
        curves = ps.fit(rows, model).standardize("arm")
        curves._record.measures([0.4], [0.9])  # in one pass
        return pd.concat([curves.rmst(0.9), curves.difference([0.4], tau=0.9)])

    left_out = [measures(frame[frame["five"] != k])["estimate"] for k in range(60)]
    # The cure model has no clusters, and 60 groups estimate its variance to about 10%.
    tolerance = 0.2 if name == "cure" else 0.08
    assert_allclose(measures(frame)["std_error"], np.sqrt(59) * np.std(left_out, axis=0), tolerance)


def test_a_confounder_with_holes():
    rng = np.random.default_rng(3)
    x = rng.normal(size=3000)
    full = pd.DataFrame({"x": x, "arm": 1 * (rng.logistic(size=3000) < x)})
    death = rng.exponential(np.exp(0.7 * full["arm"] - x))
    full = full.assign(time=np.minimum(death, 2), status=death < 2)
    curves = ps.analyze(with_holes(full, "x", share=0.4), ps.Cox(BOTH), m=5, seed=1).standardize(
        "arm"
    )
    truth = np.mean(np.exp(-np.exp(x - 0.7)) - np.exp(-np.exp(x)))
    [gap] = curves.difference([1]).itertuples()
    assert abs(gap.estimate - truth) < 2.5 * gap.std_error < 0.06
    assert (
        ps.kaplan_meier(full, "Surv(time, status) ~ arm").difference([1])["estimate"][0] < truth / 2
    )


@pytest.mark.parametrize("name", ["cox", "weibull"])
def test_a_median_is_where_the_curve_passes_one_half(name):
    curves = ps.fit(TRIAL, MODELS[name]).standardize("x", [0, 1])
    for place, row in enumerate(curves.median().itertuples()):
        for edge in ("estimate", "ci_low", "ci_high"):
            times = getattr(row, edge) * np.array([1 - 1e-4, 1])
            before, after = curves.summary(times)[edge].to_numpy().reshape(2, 2)[place]
            assert before > 0.5 >= after - 1e-7


def test_derived_columns_follow_and_split_rows_count_once():
    frame = TRIAL.assign(product=TRIAL["arm"] * TRIAL["x"], patient=TRIAL.index)
    expected = (
        ps.fit(frame, ps.Cox("Surv(time, status) ~ arm * x")).standardize("arm").summary(TIMES)
    )
    stored = ps.analyze(frame, ps.Cox(f"{BOTH} + product"), derived={"product": "arm * x"})
    pd.testing.assert_frame_equal(stored.standardize("arm").summary(TIMES), expected)
    early = frame[:150].assign(start=0.0, time=frame["time"] / 2, status=0)
    split = pd.concat([early, frame.assign(start=early["time"]).fillna({"start": 0})])
    model = ps.Cox("Surv(start, time, status) ~ arm * x", id="patient")
    pd.testing.assert_frame_equal(ps.fit(split, model).standardize("arm").summary(TIMES), expected)
    with pytest.raises(ps.InputError, match="'x' changes within patients"):
        ps.fit(split.assign(x=split["x"] + split["start"]), model).standardize("arm")


def test_a_frailty_keeps_each_patient_in_her_centre():
    curves = ps.fit(TRIAL, ps.Cox(f"{BOTH} + frailty(site)")).standardize("arm")
    plain = ps.fit(TRIAL, ps.Cox(f"{BOTH} + cluster(site)")).standardize("arm")
    ours, theirs = curves.summary(TIMES), plain.summary(TIMES)
    assert_allclose(ours["estimate"], theirs["estimate"], atol=0.03)
    assert_allclose(ours["std_error"], theirs["std_error"], rtol=0.3)


def test_mistakes():
    result = ps.fit(TRIAL.assign(dose=TRIAL["w"]), ps.Cox(f"{BOTH} + log(dose)"))
    for ask, message in (
        (lambda: result.standardize("x"), "many values"),
        (lambda: result.standardize("site"), "Unknown covariate"),
        (lambda: result.standardize("dose", [-1, 1]).summary([0.5]), "undefined"),
        (lambda: result.standardize("arm").rmst(100), "beyond the follow-up"),
    ):
        with pytest.raises(ps.InputError, match=message):
            ask()


def test_what_was_declared_holds_when_a_column_is_set():
    frame = TRIAL.assign(dose=TRIAL.arm * TRIAL.w)
    model = ps.Cox("Surv(time, status) ~ arm + dose")
    result = ps.analyze(frame, model, "complete-case", applies={"dose": "arm == 1"})
    untreated, treated = result.standardize("arm").summary([0.5])["estimate"]
    expected = result.predict_survival(frame, [0.5])["survival"].groupby(frame.arm).mean()
    assert untreated == pytest.approx(expected[0], rel=1e-9)
    assert treated == pytest.approx(expected[1], abs=0.002)

    stored = ps.Cox("Surv(time, status) ~ w + logarithm")
    results = (
        ps.analyze(TRIAL, stored, "complete-case", derived={"logarithm": "log(w)"}),
        ps.fit(TRIAL, ps.Cox("Surv(time, status) ~ w + log(w)")),
    )
    assert_allclose(*(own.standardize("w", [1, 2]).summary([0.5])["estimate"] for own in results))


@pytest.mark.parametrize("name", ["entry", "fine-gray", "causes", "weibull", "cure", "plain"])
def test_a_time_gives_the_same_alone_and_among_many(name):
    def curves():
        if name == "plain":
            return ps.cumulative_incidence(TRIAL, "Surv(time, cause) ~ arm + cluster(site)")
        return ps.fit(data_for(name), MODELS[name]).standardize("arm")

    times = np.linspace(0.05, 0.9, 1100)
    for table in (lambda at: curves().summary(at), lambda at: curves().difference(at, tau=0.5)):
        few, many = table(times[[0, 499, 500, 1099]]), table(times)
        many = many[many["time"].isin(few["time"])].reset_index(drop=True)
        pd.testing.assert_frame_equal(many, few, rtol=1e-6)
