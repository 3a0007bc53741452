"""The compatible sampler against known truths, and on data that strain it."""

import numpy as np
import pandas as pd
import pytest
from hard_trials import TRIALS
from support import assert_recovers, has_note, make_trial, plain_r, with_holes

import pyrsurvimp as ps
from pyrsurvimp.methods import Compatible

PLAIN = TRIALS["One strong effect"]


def drawn(label, rows, seed=0):
    rng = np.random.default_rng(seed)
    full = TRIALS[label].draw(rng, rows)
    return full, TRIALS[label].ampute(full, rng)


@pytest.mark.parametrize("label", TRIALS)
@pytest.mark.slow
def test_the_default_recovers_a_strong_effect(label):
    full, holed = drawn(label, 6000)
    result = ps.analyze(holed, TRIALS[label].model, m=10, seed=1)
    assert_recovers(result, full)
    assert not has_note(result, "misfit")
    if isinstance(result.model, ps.Cox):
        assert [note for note in result.notes if "detection limit" not in note] == []


def test_that_check_fails_for_mice_which_says_so():
    full, holed = drawn("One strong effect", 6000)
    result = ps.analyze(holed, PLAIN.model, "mice", m=10, seed=1)
    assert has_note(result, "weakens a strong effect")
    with pytest.raises(AssertionError):
        assert_recovers(result, full)


@pytest.mark.slow
def test_every_kind_of_column_at_once_with_incomplete_strata():
    rng, rows = np.random.default_rng(0), 5000
    z = rng.normal(size=rows)
    grade, kind = (np.digitize(z + rng.normal(size=rows), [-0.6, 0.7]) for _ in range(2))
    full = pd.DataFrame(
        {
            "x": np.exp(0.4 * z + 0.5 * rng.normal(size=rows)),
            "z": z,
            "smoker": (rng.logistic(size=rows) < z).astype(int),
            "grade": pd.Categorical.from_codes(grade, ["low", "mid", "high"], ordered=True),
            "kind": np.array(["b", "a", "c"])[kind],
            "site": np.digitize(z + rng.normal(size=rows), [0]),
            "entry": rng.uniform(0, 0.1, rows),
        }
    )
    risk = np.log(full.x) * (0.5 + full.smoker) + 0.8 * grade - (kind == 1) - 1.5 * full.site
    full["time"] = full.entry + rng.exponential(np.exp(-risk))
    full["status"] = (full.time < 3).astype(int)
    full["time"] = full.time.clip(upper=3)
    holed = with_holes(full, "x", "smoker", "grade", "kind", "site")
    cox = ps.Cox("Surv(entry, time, status) ~ log(x) * smoker + grade + kind + strata(site)")
    assert_recovers(ps.analyze(holed, cox, m=10, seed=1, auxiliary=["z"]), full, within=3.5)


def test_cure_exact_recovers_a_strong_effect_too():
    full, holed = drawn("A cure model", 6000)
    assert_recovers(
        ps.analyze(holed, TRIALS["A cure model"].model, "cure-exact", m=10, seed=1), full
    )


def test_a_null_effect_stays_null_beside_a_competing_cause():
    rng, rows = np.random.default_rng(0), 6000
    x = rng.normal(size=rows)
    own, other = rng.exponential(size=rows), rng.exponential(np.exp(-1.5 * x))
    full = pd.DataFrame({"x": x, "time": np.minimum(own, other), "cause": 1 + (other < own)})
    holed = full.assign(x=full.x.mask(rng.random(rows) < np.where(full.cause == 2, 0.8, 0.2)))
    cox = ps.Cox("Surv(time, cause == 1) ~ x")
    assert_recovers(ps.analyze(holed, cox, m=10, seed=1), full)
    assert has_note(ps.analyze(holed, cox, "mice", m=2, seed=1), "competing cause cause = 2")


def test_skewed_values_and_counts_stay_possible(trial):
    cox = ps.Cox("Surv(time, status) ~ marker + nodes + age")
    for completed in ps.impute(trial, cox, m=5, seed=1):
        assert (completed["marker"] > 0).all()
        assert completed["nodes"].dtype == "Int64"
        assert completed["nodes"].min() >= 0


def test_a_patient_gets_one_value_and_coxphs_variance():
    full, holed = drawn("Split rows", 200)
    holed["dose"] = np.where(holed.index % 4 == 0, np.nan, np.cos(holed.index))
    formula = "Surv(start, time, status) ~ x + dose"
    for cox in (ps.Cox(formula, id="patient"), ps.Cox(f"{formula} + cluster(patient)")):
        imputed = ps.impute(holed, cox, m=2, seed=1)
        values = imputed[0].groupby("patient")[["x", "dose"]].nunique().max()
        assert values["x"] == 1 < values["dose"]
    assert has_note(ps.impute(holed, ps.Cox(formula), m=2, seed=1), 'id="patient"')

    recurrent = full.assign(status=np.maximum(full.status, full.index % 3 == 0))
    for frame in (full, recurrent):
        ours = ps.fit(frame, ps.Cox("Surv(start, time, status) ~ x + z", id="patient")).summary()
        theirs = plain_r("coxph_id.R", frame)
        np.testing.assert_allclose(ours["std_error"], theirs["std_error"], rtol=1e-8)


def test_delayed_entry_alone_does_not_look_split():
    _, holed = drawn("Delayed entry", 300)
    assert ps.impute(holed, TRIALS["Delayed entry"].model, m=2, seed=1).notes == []


def level_without_events(frame):
    return frame.assign(g=np.where((frame.status == 0) & (frame.index % 3 == 0), "b", "a"))


def separated(frame):
    return frame.assign(g=(frame.z > 0).astype(float))


def stratum_of_one(frame):
    return frame.assign(g=np.where(frame.index == 0, 9, frame.index % 2))


def many_levels(frame):
    return frame.assign(g=[f"g{k % 25}" for k in frame.index], site=frame.index % 65)


@pytest.mark.parametrize(
    ("spoil", "terms", "holes", "note"),
    [
        (level_without_events, "x + g", ["x"], "gb may be infinite"),
        (level_without_events, "x + g", ["x", "g"], ""),
        (separated, "x + z + g", ["x", "g"], ""),
        (stratum_of_one, "x + z + strata(g)", ["x"], ""),
        (stratum_of_one, "x + z + strata(g)", ["x", "g"], ""),
        (many_levels, "x + g + strata(site)", ["x", "g"], ""),
    ],
)
def test_awkward_data_give_a_finite_result(spoil, terms, holes, note):
    full, cox = spoil(drawn("One strong effect", 400)[0]), ps.Cox(f"Surv(time, status) ~ {terms}")
    result = ps.analyze(with_holes(full, *holes), cox, m=3, seed=1)
    assert np.isfinite(result.summary()[["estimate", "std_error"]]).all(axis=None)
    of_x, target = result.summary().iloc[0], ps.fit(full, cox).summary()["estimate"][0]
    assert of_x["ci_low"] < target < of_x["ci_high"]
    assert has_note(result, note) or not note


def test_with_most_missing_the_chains_run_longer():
    full = drawn("One strong effect", 3000)[0]
    holed = with_holes(full, "x", share=0.8)
    result = ps.analyze(holed, PLAIN.model, m=10, seed=1)
    assert result.provenance["method_options"]["iterations"] >= 30
    assert_recovers(result, full)
    assert has_note(ps.impute(holed, PLAIN.model, Compatible(3), m=2, seed=1), "near their start")


def test_its_traces_and_rhat():
    imputed = ps.impute(make_trial(), ps.Cox("Surv(time, status) ~ marker + site"), m=5, seed=1)
    assert list(imputed.rhat()["column"]) == ["marker", "marker", "site", "site"]
    assert imputed.rhat()["rhat"].max() < 1.3
    assert [len(line.get_xdata()) for line in imputed.plot_trace().axes[0].lines] == [10] * 5


def test_it_needs_a_survival_model(trial):
    with pytest.raises(ps.InputError, match="needs a survival model"):
        ps.impute(trial, method="compatible")
