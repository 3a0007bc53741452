"""The models beyond the plain Cox model: their imputation, their combinations and their errors."""

import numpy as np
import pandas as pd
import pytest
from family_trials import TRIALS
from numpy.testing import assert_allclose
from support import assert_recovers, cli, has_note, make_rich_trial, with_holes

import pyrsurvimp as ps

TRIAL = make_rich_trial(150)
HOLED = with_holes(TRIAL, "x")
ONE, SEVERAL, LATE = "Surv(time, status) ~ ", "Surv(time, cause) ~ ", "Surv(entry, time, cause) ~ "


@pytest.mark.parametrize("label", TRIALS)
@pytest.mark.slow
def test_the_default_recovers_a_strong_effect(label):
    trial, rng = TRIALS[label], np.random.default_rng(0)
    # R's own fit with tt() or of Fine and Gray's model has a row for each patient and event.
    full = trial.draw(rng, 3 * trial.rows if trial.m == 10 else 800)
    result = ps.analyze(trial.ampute(full, rng), trial.model, m=trial.m, seed=1)
    assert_recovers(result, full)
    assert result.notes == []


COMBINED = [
    ps.CompetingRisks(SEVERAL + "x + tt(x) + strata(arm)", tt="x * (t > 0.5)", weights="w"),
    ps.CompetingRisks(SEVERAL + "x * arm + frailty(site)"),
    ps.CompetingRisks(LATE + "pspline(x) + strata(group)"),
    ps.FineGray(SEVERAL + "x + tt(x)", tt="x * t"),
    ps.FineGray(SEVERAL + "ns(x, df = 2) + strata(arm) + cluster(site)", weights="w"),
    ps.FineGray(LATE + "x * arm + strata(group)"),
    ps.Parametric(ONE + "ns(x, df = 2) * arm + strata(group)", "loglogistic", weights="w"),
    ps.Cox(ONE + 'x + tt(x) * arm + group + tt(group == "b")', tt="x * t"),
    ps.Cox(ONE + "x + frailty(site)", weights="w"),
    ps.Cox(ONE + "pspline(x) + frailty(site)"),
]


@pytest.mark.parametrize("model", COMBINED, ids=lambda model: model.heading())
def test_the_terms_combine(model):
    result = ps.analyze(HOLED, model, m=3, seed=1)
    assert result.converged
    assert_recovers(result, TRIAL, within=4)
    assert not has_note(result, "R warned")
    predict = result.predict_incidence if "cause" in model.formula else result.predict_survival
    curves = predict(TRIAL[:2], 0.5)
    assert (curves["ci_low"] < curves["ci_high"]).all()
    if not isinstance(model, ps.Parametric) and model.tt is None:
        assert result.test_proportional_hazards()["p_value"].between(0, 1).all()


def test_the_causes_may_be_numbers_text_or_a_factor():
    names = TRIAL["cause"].map({0: "alive", 1: "relapse", 2: "death"})
    expected = ps.fit(TRIAL, ps.CompetingRisks(SEVERAL + "x")).summary()["estimate"]
    for column in (names, names.astype("category")):
        for status in ("cause", "factor(cause)"):
            model = ps.CompetingRisks(f"Surv(time, {status}) ~ x", censored="alive")
            found = ps.fit(TRIAL.assign(cause=column), model).summary().set_index("part")
            assert_allclose(found.loc[["relapse", "death"], "estimate"], expected)


def test_the_incidences_and_the_event_free_share_make_one():
    result = ps.fit(TRIAL, ps.CompetingRisks(SEVERAL + "x"))
    incidence = result.predict_incidence(TRIAL[:1], 0.8)["incidence"].sum()
    assert incidence + result.predict_survival(TRIAL[:1], 0.8)["survival"][0] == pytest.approx(1)


def test_the_hazard_ratio_over_time_is_the_formulas():
    result = ps.analyze(HOLED, ps.Cox(ONE + "x + tt(x)", tt="x * log(t)"), m=2, seed=1)
    constant, slope = result.summary()["estimate"]
    times = np.array([0.1, 1, 2])
    assert_allclose(result.effect("x", times)["estimate"], constant + slope * np.log(times))
    assert result.plot_effect("x").axes[0].get_xlabel().startswith("Time")


def test_a_parametric_model_predicts_beyond_the_follow_up():
    result, late = ps.fit(TRIAL, ps.Parametric(ONE + "x", "exponential")), TRIAL["time"].max() + 3
    expected = np.exp(-late / np.exp(result.summary()["estimate"][0]))
    assert result.predict_survival({"x": [0]}, late)["survival"][0] == pytest.approx(expected)


def test_a_patients_other_visits_inform_a_hole():
    rng = np.random.default_rng(0)
    trial = TRIALS["A time-varying covariate"]
    full = trial.draw(rng, 600)
    holed = trial.ampute(full, rng)
    has_neighbour = holed.groupby("patient")["x"].transform("count") >= 2
    holes = holed["x"].isna() & has_neighbour
    drawn = np.mean([own["x"][holes] for own in ps.impute(holed, trial.model, m=5, seed=1)], axis=0)
    assert np.corrcoef(drawn, full["x"][holes])[0, 1] > 0.65


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (ps.Cox(ONE + "x + tt(x)", tt="x * t"), "the time function x * t"),
        (ps.Cox(ONE + "x + frailty(site)"), "the frailty of site"),
        (ps.Cox(ONE + "x", weights="w"), "the weights w"),
    ],
)
def test_another_method_says_what_it_left_out_or_refuses(model, words):
    assert has_note(ps.analyze(HOLED, model, "mice", m=2, seed=1), words)
    plain = ps.impute(HOLED, ps.Cox(ONE + "x"), m=2, seed=1)
    assert has_note(plain.fit(model), words)
    with pytest.raises(ps.InputError, match="Use compatible"):
        ps.analyze(HOLED, model, "smcfcs", m=2)


@pytest.mark.parametrize("model", [*COMBINED[1:2], *COMBINED[4:5], ps.Parametric(ONE + "x")])
def test_compare_and_sensitivity_take_it(model):
    shifted = ps.sensitivity(HOLED, model, "x", [0, 2], m=2, seed=1).summary()
    expected = ps.analyze(HOLED, model, m=2, seed=1).summary()["estimate"]
    assert_allclose(shifted.query("delta == 0")["estimate"], expected)
    compared = ps.compare(HOLED, model, reps=2, m=2, seed=1, progress=False).summary()
    assert {"compatible", "mice"} <= set(compared["method"])


def test_a_stored_product_with_the_follow_up_time_gets_a_note():
    stored = TRIAL.assign(late=(TRIAL["arm"] * np.log(TRIAL["time"])).round(4))
    assert has_note(ps.fit(stored, ps.Cox(ONE + "arm + late")), 'tt(arm) instead, with tt="x * log')


def changed(column, value, rows=slice(3)):
    frame = TRIAL.astype({column: float})
    frame.loc[rows, column] = value
    return frame


UNUSED = TRIAL.assign(cause=pd.Categorical(TRIAL["cause"], [0, 1, 2, 3]))
WEIGHTED = ps.Cox(ONE + "x", weights="w")


@pytest.mark.parametrize(
    ("frame", "model", "words"),
    [
        (UNUSED, ps.CompetingRisks(SEVERAL + "x"), "The cause '3' of 'cause' has no events"),
        (TRIAL, ps.FineGray(SEVERAL + "x", cause=3), "that cause has no events"),
        (TRIAL, ps.CompetingRisks(SEVERAL + "x", censored=9), "value of censored=9"),
        (TRIAL, ps.CompetingRisks(ONE + "x"), "only one cause"),
        (TRIAL, ps.Cox("Surv(time, factor(cause)) ~ x"), "ps.CompetingRisks"),
        (changed("w", -1), WEIGHTED, "'w' is negative in 4 rows"),
        (changed("w", np.nan), WEIGHTED, "'w' is missing in 4 rows"),
        (changed("w", 0, slice(None)), WEIGHTED, "zero in every row"),
        (TRIAL, ps.Cox("Surv(entry, time, status) ~ x", id="site"), "overlap"),
        (TRIAL.assign(site=1), ps.Cox(ONE + "x + frailty(site)"), "'site'"),
        (changed("time", 0), ps.Parametric(ONE + "x"), "is zero in 4 rows"),
        (TRIAL, ps.Parametric("Surv(entry, time, status) ~ x"), "delayed entry"),
        (TRIAL, ps.Cox(ONE + "x + tt(x)", tt="x * arm"), "only x, t, numbers"),
        (TRIAL, ps.Cox(ONE + "x + tt(x)", tt="x * system(t)"), "only x, t, numbers"),
        (TRIAL, ps.Cox(ONE + "x + tt(x)"), "Say how the effect"),
        (TRIAL, ps.Cox(ONE + "x", tt="x * t"), "no term is in tt"),
        (TRIAL, ps.Cox(ONE + "x + tt(x):arm", tt="x * t"), "needs its own term"),
        (TRIAL, ps.Cox(ONE + "tt(group)", tt="x * t"), 'tt(group == "b") + tt(group == "c")'),
        (TRIAL, ps.Cox(ONE + "x + x:log(time)"), 'x + tt(x) in its place, with tt="x * log(t)"'),
        (TRIAL, ps.FineGray(SEVERAL + "x + frailty(site)"), "Use cluster()"),
    ],
)
def test_bad_input_gets_one_plain_message(frame, model, words):
    with pytest.raises(ps.InputError) as caught:
        ps.analyze(with_holes(frame, "x"), model, m=2)
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("flags", "model"),
    [
        (["--censored", "0"], ps.CompetingRisks(SEVERAL + "x")),
        (["--cause", "2", "--weights", "w"], ps.FineGray(SEVERAL + "x", 2, weights="w")),
        (["--distribution", "lognormal"], ps.Parametric(ONE + "x", "lognormal")),
        (["--tt", "x * t"], ps.Cox(ONE + "x + tt(x)", tt="x * t")),
    ],
)
def test_the_command_gives_the_same(tmp_path, flags, model):
    HOLED.to_csv(tmp_path / "trial.csv", index=False)
    flags = [*flags, "-m", "2", "--seed", "1", "--out", tmp_path / "saved"]
    done = cli("analyze", tmp_path / "trial.csv", "--formula", model.formula, *flags)
    assert done.returncode == 0, done.stderr
    expected = ps.analyze(HOLED, model, m=2, seed=1).summary()
    pd.testing.assert_frame_equal(ps.load(tmp_path / "saved").summary(), expected)
