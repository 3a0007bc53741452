"""Where R's survival is wrong in some version, the fits keep laws that it breaks."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import has_note, make_rich_trial

import pyrsurvimp as ps

TRIAL = make_rich_trial(200)
ONE, SEVERAL = "Surv(time, status) ~ ", "Surv(time, cause) ~ "


def numbers(frame, model):
    return ps.fit(frame, model).summary()[["estimate", "std_error"]]


@pytest.mark.parametrize("scale", [1e-6, 50])
@pytest.mark.parametrize(
    "model",
    [
        ps.Parametric(ONE + "x + strata(arm)", "lognormal", weights="w"),
        ps.Parametric(ONE + "x + cluster(site)", weights="w"),
        ps.FineGray(SEVERAL + "x + strata(arm)", weights="w"),
    ],
    ids=lambda model: model.heading(),
)
def test_the_weights_scale_changes_no_fit(model, scale):
    assert_allclose(numbers(TRIAL.assign(w=scale * TRIAL.w), model), numbers(TRIAL, model), 1e-5)


def test_a_weighted_exponential_model_has_the_sandwich_of_its_closed_form():
    def variance(arm):
        events = arm.w @ arm.status
        scores = arm.w * (arm.status - arm.time * events / (arm.w @ arm.time))
        return scores @ scores / events**2

    expected = np.sqrt(sum(variance(arm) for _, arm in TRIAL.groupby("arm")))
    found = numbers(TRIAL, ps.Parametric(ONE + "arm", "exponential", weights="w"))
    assert found["std_error"][1] == pytest.approx(expected, rel=1e-6)


def test_in_fine_gray_a_weight_of_ten_is_ten_rows():
    weighted = TRIAL.assign(w=np.where(TRIAL.cause == 0, 10, 1))
    repeated = weighted.loc[weighted.index.repeat(weighted.w)].reset_index(drop=True)
    found = numbers(weighted, ps.FineGray(SEVERAL + "x", weights="w"))
    assert_allclose(found["estimate"], numbers(repeated, ps.FineGray(SEVERAL + "x"))["estimate"])


def test_fine_gray_takes_a_gap_and_a_stratum_without_the_cause():
    whole = TRIAL.assign(id=TRIAL.index, start=0.0, time=TRIAL.time + 1)
    early = whole.assign(time=np.where(whole.id == 7, 0.9, 1), cause=0)
    model = ps.FineGray("Surv(start, time, cause) ~ x", id="id")
    split = pd.concat([early, whole.assign(start=1.0)], ignore_index=True)
    assert_allclose(numbers(split, model), numbers(whole, model))

    quiet = TRIAL.assign(cause=TRIAL.cause.mask((TRIAL.group == "c") & (TRIAL.cause == 1), 0))
    result = ps.fit(quiet, ps.FineGray(SEVERAL + "arm + strata(group)"))
    others = ps.fit(quiet[quiet.group != "c"], result.model)
    found, expected = (x.standardize("arm").summary([0.5])["estimate"] for x in (result, others))
    assert_allclose(found, expected * (quiet.group != "c").mean())


def test_with_strata_and_late_entry_a_step_in_time_is_that_of_split_rows():
    before = TRIAL.assign(status=TRIAL.status * (TRIAL.time <= 0.3), time=TRIAL.time.clip(0, 0.3))
    after = TRIAL.assign(entry=TRIAL.entry.clip(0.3))
    split = pd.concat([before.assign(late=0.0), after.assign(late=after.x)]).query("entry < time")
    terms = "Surv(entry, time, status) ~ x + {} + strata(group)"
    result = ps.fit(TRIAL, ps.Cox(terms.format("tt(x)"), tt="x * (t > 0.3)"))
    assert result.summary()["term"].tolist() == ["x", "tt(x)"]
    expected = numbers(split, ps.Cox(terms.format("late")))
    assert_allclose(result.summary()[list(expected)], expected, 1e-6)


def test_a_time_that_only_the_dead_have_is_refused_and_the_advice_mends_it():
    dead = TRIAL.status == 1
    frame = TRIAL.assign(dead=dead, death=TRIAL.time.where(dead), seen=TRIAL.time.mask(dead))
    with pytest.raises(ps.InputError, match=r"every censored patient.*ifelse"):
        ps.fit(frame, ps.Cox("Surv(death, dead) ~ x"))
    mended = numbers(frame, ps.Cox("Surv(ifelse(dead, death, seen), dead) ~ x"))
    assert_allclose(mended, numbers(TRIAL, ps.Cox(ONE + "x")))


def test_a_time_of_one_makes_no_column_a_product_with_it():
    sets = TRIAL.assign(time=1.0, set=TRIAL.index // 4, status=1 * (TRIAL.index % 4 == 0))
    assert not has_note(ps.fit(sets, ps.Cox(ONE + "x + strata(set)")), "tt(")


@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize("family", [ps.Parametric, ps.Cox])
@pytest.mark.parametrize("terms", ["strata(arm) + x:z + exp(x)", "x:z + strata(arm) + exp(x)"])
def test_a_product_beside_strata_predicts_as_its_column_does(terms, family, weights):
    trial = TRIAL.assign(z=np.sin(TRIAL.index), power=np.exp(TRIAL.x)).eval("product = x * z")

    def predicted(terms):
        result = ps.fit(trial, family(ONE + terms, weights=weights))
        return result.predict_survival(trial.head(3), [0.5])[["survival", "ci_low", "ci_high"]]

    assert_allclose(predicted(terms), predicted("product + power + strata(arm)"), rtol=1e-6)


@pytest.mark.parametrize(
    "measure",
    [
        lambda rows, formula: numbers(rows, ps.Cox(formula + " + age", id="id")),
        lambda rows, formula: ps.kaplan_meier(rows, formula).test().statistic,
        lambda rows, formula: ps.kaplan_meier(rows, formula).summary([100])["estimate"],
        lambda rows, formula: ps.analyze(
            rows.assign(age=rows.age.where(rows.id % 5 > 0)),
            ps.Cox(formula + " + age + height"),
            ps.methods.Regression("glm"),
            m=2,
            seed=1,
        ).summary()["estimate"],
    ],
)
def test_a_row_that_lasts_an_instant_counts_as_one_that_lasts_a_little_longer(measure):
    def with_second_row_lasting(span):
        rows = ps.datasets.load("cgd").astype({"tstart": float, "tstop": float})
        rows.loc[1, "tstop"] = rows.loc[2, "tstart"] = rows.tstart[1] + span
        return measure(rows, "Surv(tstart, tstop, status) ~ treat")

    assert_allclose(with_second_row_lasting(1e-9), with_second_row_lasting(1e-3), 1e-5)


def test_an_event_an_instant_after_entry_leaves_the_auc_as_it_is():
    frame = TRIAL.assign(start=0.0)
    frame.loc[0, ["time", "status"]] = 1e-9, 1
    late, plain = (
        ps.fit(frame, ps.Cox(f"Surv({times}, status) ~ x")).auc(0.5)["auc"]
        for times in ("start, time", "time")
    )
    assert_allclose(late, plain, 1e-8)


def test_a_censored_row_of_an_instant_leaves_the_others_tied():
    rows = [
        (0, 0.3, 1, 1),
        (0, 0.1 + 0.2, 1, 0),
        (0, 1, 0, 0),
        (0, 1, 0, 1),
        (0.3, 0.1 + 0.2, 0, 1),
    ]
    frame = pd.DataFrame(rows, columns=["start", "time", "status", "x"])
    found = numbers(frame, ps.Cox("Surv(start, time, status) ~ x"))
    assert found["estimate"][0] == pytest.approx(0, abs=1e-9)  # the arms mirror each other
