"""A patient is counted once, whatever her rows."""

import re

import numpy as np
import pandas as pd
import pytest
from support import make_rich_trial, plain_r

import pyrsurvimp as ps

TRIAL = make_rich_trial(120).assign(days=lambda d: np.ceil(365 * d.time), age=lambda d: d.x // 0.1)
TRIAL = TRIAL[["days", "status", "age", "arm"]]
COPIES = TRIAL.loc[TRIAL.index.repeat(1 + TRIAL.index % 4)]
COX = ps.Cox("Surv(days, status) ~ age + arm")


def kinds(result):
    return [note.kind for note in result.notes]


@pytest.mark.parametrize("terms", ["age + arm", "arm"])
def test_repeated_patients_are_noticed_under_any_name(terms):
    frame = COPIES.assign(specimen=[f"S-{k}" for k in COPIES.index], drug=range(len(COPIES)))
    formula = f"Surv(days, status) ~ {terms}"
    [note] = ps.fit(frame, ps.Cox(formula)).notes
    assert "'specimen' has 120 values in 300 rows" in note
    numbered = frame.assign(id=frame.drug, centre=frame.index % 20)
    assert ps.fit(numbered, ps.Cox(f"{formula} + cluster(centre)")).notes == [note]
    frame = frame.assign(arm=frame.arm.mask(frame.drug == 1))  # in one of a patient's two rows
    named = ps.fit(frame, ps.Cox(formula, id="specimen"))
    assert (named.n_rows, kinds(named)) == (120, ["copies"])
    pd.testing.assert_frame_equal(named.summary(), ps.fit(TRIAL, ps.Cox(formula)).summary())
    assert kinds(ps.kaplan_meier(frame, "Surv(days, status) ~ 1")) == ["repeats"]


def test_repeated_patients_are_noticed_without_a_column_of_their_own():
    [note] = ps.fit(COPIES, COX).notes
    advised = eval(note[note.index("df.drop") : -1], {"df": COPIES})
    assert len(advised) == len(TRIAL.drop_duplicates())


@pytest.mark.parametrize("terms", ["sex", "sex + factor(ph.ecog)", "age + sex"])
@pytest.mark.parametrize("days", [1, 30, 365])
def test_coarse_values_are_not_taken_for_repeats(terms, days):
    lung = ps.datasets.load("lung").dropna(subset="ph.ecog").query("`ph.ecog` < 3")
    lung = lung.assign(time=np.ceil(lung.time / days), old=lung.age // 5, late=lung.time // days)
    assert "repeats" not in kinds(ps.fit(lung, ps.Cox(f"Surv(time, status) ~ {terms}")))


def test_a_rare_event_is_not_taken_for_repeats():
    """Nearly all are censored on one day, so any column seems to bring the same outcome."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"area_id": rng.integers(0, 900, 3000), "arm": rng.integers(0, 2, 3000)})
    frame["status"] = rng.random(3000) < 0.015
    frame["days"] = np.where(frame.status, rng.integers(1, 30, 3000), 30)
    assert ps.fit(frame, ps.Cox("Surv(days, status) ~ arm")).notes == []


def test_a_row_for_each_visit_is_noticed_and_an_id_refuses_it():
    visits = ps.datasets.load("pbcseq").rename(columns={"id": "MRN"})
    formula = "Surv(futime, status == 2) ~ log(bili)"
    [note] = ps.fit(visits, ps.Cox(formula)).notes
    assert "'MRN' has 312 values" in note and "baseline row" in note
    with pytest.raises(ps.InputError, match="repeat her outcome, but differ in bili"):
        ps.fit(visits, ps.Cox(formula, id="MRN"))


def illness_then_death():
    frame = ps.datasets.load("mgus2").head(500)
    state = np.select([frame.pstat == 1, frame.death == 1], ["pcm", "death"], "none")
    ill = frame.query("pstat == 1 & futime > ptime")
    later = ill.assign(start=ill.ptime, stop=ill.futime, state=np.where(ill.death, "death", "none"))
    return pd.concat([frame.assign(start=0, stop=frame.ptime, state=state), later])


def test_a_multi_state_history_is_refused_and_one_kind_of_event_is_not():
    frame, formula = illness_then_death(), "Surv(start, stop, state) ~ age"
    with pytest.raises(ps.InputError, match="multi-state"):
        ps.fit(frame, ps.CompetingRisks(formula, "none", id="id"))
    with pytest.raises(ps.InputError, match="multi-state"):
        ps.fit(frame, ps.FineGray(formula, "death", "none"))
    with pytest.raises(ps.InputError, match="multi-state"):
        ps.cumulative_incidence(frame, "Surv(stop, state) ~ 1", "none", id="id")
    deaths = ps.kaplan_meier(frame, 'Surv(start, stop, state == "death") ~ 1', id="id")
    assert deaths.notes == []


def test_a_curve_of_recurrent_events_is_the_mean_count(tmp_path):
    cgd, formula = ps.datasets.load("cgd"), "Surv(tstart, tstop, status) ~ treat"
    curves = ps.kaplan_meier(cgd, formula, id="id")
    expected = plain_r("mean_count.R", cgd)
    np.testing.assert_allclose(curves.summary([300])[expected.columns], expected, rtol=1e-8)
    assert "urvival" not in str(curves)
    with pytest.raises(ps.InputError, match="no median"):
        curves.median()
    assert kinds(ps.kaplan_meier(cgd.assign(tstart=cgd.tstart + 0.1), formula)) == ["repeats"]
    assert str(ps.kaplan_meier(ps.fit(cgd, ps.Cox(formula, id="id")), formula)) == str(curves)

    # With a hazard for each arm, the model's mean count is that one too.
    fit = ps.fit(cgd, ps.Cox(formula.replace("treat", "strata(treat)"), id="id", ties="breslow"))
    standardised = fit.standardize("treat").summary([300])
    np.testing.assert_allclose(standardised[expected.columns], expected, rtol=1e-8)
    predicted = fit.predict_survival({"treat": ["placebo", "rIFN-g"]}, [300])
    np.testing.assert_allclose(predicted["mean_count"], expected["estimate"], rtol=1e-8)
    ps.fit(cgd, ps.Cox(formula, id="id")).report(tmp_path / "a.html", by="treat")
    page = (tmp_path / "a.html").read_text()
    assert "128 patients in 203 rows" in page and "Kaplan" not in page


def test_an_event_among_the_first_to_enter_gets_advice_that_mends_the_curve():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"entry": rng.uniform(50, 52, 200), "died": 1})
    frame["exit"] = frame.entry + 3 + rng.exponential(25, 200)
    formula = "Surv(entry, exit, died) ~ 1"
    right = ps.kaplan_meier(frame, formula)
    frame.loc[200] = [45.0, 1, 46.0]
    [note] = ps.kaplan_meier(frame, formula).notes
    entry, where = re.search(r'use (.*) as the entry, with where="(.*)"', note).groups()
    mended = ps.kaplan_meier(frame, formula.replace("entry", entry), where=where)
    assert right.notes == []
    pd.testing.assert_frame_equal(mended.summary([65]), right.summary([65]))
