"""Validation by the bootstrap and in other patients, with the imputation inside."""

import pickle

import numpy as np
import pandas as pd
import pytest
from support import cli, has_note, make_cure_trial, make_rich_trial, with_holes

import pyrsurvimp as ps
from pyrsurvimp.validation.resample import Plan

pytestmark = pytest.mark.filterwarnings("ignore:Column .* is far outside")
TRIAL, OTHER = (make_rich_trial(200, seed) for seed in (0, 1))
COX = ps.Cox("Surv(time, status) ~ x + group")


def split(frame):
    frame = frame.assign(id=range(len(frame)))
    middle = (frame.entry + frame.time) / 2
    return pd.concat([frame.assign(time=middle, status=0, cause=0), frame.assign(entry=middle)])


@pytest.fixture(scope="module")
def result():
    return ps.analyze(with_holes(TRIAL, "x"), COX, m=2, seed=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        ps.Cox("Surv(entry, time, status) ~ x + strata(arm) + cluster(site)", weights="w"),
        ps.CompetingRisks("Surv(entry, time, cause) ~ x + group", id="id"),
        ps.FineGray("Surv(time, cause) ~ x + group", weights="w"),
        ps.Parametric("Surv(time, status) ~ x + group", "loglogistic"),
        ps.Cure("Surv(time, status) ~ w + group", "w + x"),
    ],
    ids=lambda model: type(model).__name__,
)
def test_every_family_is_selected_and_validated_both_ways(model):
    is_cure = isinstance(model, ps.Cure)
    frames = [make_cure_trial(250, seed) for seed in (0, 1)] if is_cure else [TRIAL, OTHER]
    own, other = (with_holes(frame, "w" if is_cure else "x") for frame in frames)
    own, other = map(split, (own, other)) if getattr(model, "id", None) else (own, other)
    imputed = ps.impute(own, model, m=2, seed=1)
    result = imputed.fit(imputed.select(method="backward").model)
    options = {"times": [0.6], "seed": 1, "m": 2}
    for checked in (
        result.validate(resamples=1, **options),
        result.validate(other, **options),
        result.validate(other, pragmatic=True, **options),
    ):
        found = checked.summary()
        assert ((found.ci_low <= found.estimate) & (found.estimate <= found.ci_high)).all()
        assert found.query("measure == 'auc'").estimate.iloc[0] > 0.55
    assert checked.risk_groups().observed.between(0, 1).all()
    apparent = result.validate(own, pragmatic=True, **options).summary().query("measure == 'auc'")
    assert result.auc(0.6).auc.tolist() == pytest.approx(apparent.estimate.tolist(), abs=0.08)
    assert np.all(result.concordance()["std_error"] > 0)


def test_splitting_the_follow_up_changes_nothing():
    model = ps.CompetingRisks("Surv(entry, time, cause) ~ x + group", id="id")
    whole, pieces = (
        ps.fit(frame, model).validate(times=[0.6], resamples=2, seed=1).summary()
        for frame in (TRIAL.assign(id=range(200)), split(TRIAL))
    )
    pd.testing.assert_frame_equal(whole, pieces, atol=1e-6)


def test_a_resample_is_of_the_incomplete_patients_and_repeats_the_selection(monkeypatch, tmp_path):
    rng, seen = np.random.default_rng(0), []
    noise = pd.DataFrame(rng.normal(size=(120, 8)), columns=list("abcdefgh"))
    noise = with_holes(noise.assign(time=rng.exponential(size=120), status=1), "a")
    imputed = ps.impute(noise, ps.Cox("Surv(time, status) ~ ."), m=2, seed=1)
    imputed.fit(imputed.select(alpha=0.5).model).save(tmp_path / "saved")
    complete = Plan._completed
    monkeypatch.setattr(Plan, "_completed", lambda *x: seen.append(complete(*x)) or seen[-1])
    checked = ps.load(tmp_path / "saved").validate(times=[1], resamples=6, seed=1)
    copies = seen[0].frame(0)[seen[0].original["a"].isna()].groupby("time")["a"]
    assert copies.nunique().max() > 1  # so each copy was imputed on its own
    assert any(0 < share < 1 for share in checked.provenance["selected_in"].values())
    row = checked.summary().iloc[0]
    assert row.estimate < row.apparent - 0.02
    assert has_note(checked, "so weak a model")


@pytest.mark.slow
def test_workers_a_cluster_and_a_resumed_run_give_the_same_numbers(result, cluster, tmp_path):
    options = {"times": [0.6], "resamples": 3, "seed": 1}
    alone = result.validate(**options)
    expected = alone.summary()
    assert alone.notes == []
    result.validate(**options | {"resamples": 2}, workers=2, out=tmp_path)
    with (tmp_path / "resamples.jsonl").open("a") as file:
        file.write('{"number": 2, "optim')
    resumed = result.validate(times=[0.6], resamples=3, out=tmp_path, scheduler=cluster[0])
    pd.testing.assert_frame_equal(resumed.summary(), expected, atol=1e-10)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "validation.csv"), expected)
    with pytest.raises(ps.InputError, match="another model, other times"):
        result.validate(times=[0.7], out=tmp_path)


@pytest.mark.slow
def test_other_patients_are_not_imputed_to_agree_with_the_model():
    """In them, x has no effect at all."""
    predictor = ps.fit(make_rich_trial(1000), ps.Cox("Surv(time, status) ~ x")).predictor()
    other = make_rich_trial(1500, seed=1).assign(x=np.random.default_rng(0).normal(size=1500))
    checked = predictor.validate(with_holes(other, "x", share=0.6), times=[1], m=5, seed=1)
    assert abs(checked.summary().set_index("measure").loc["slope", "estimate"]) < 0.25
    assert checked.provenance["m"] == 5


def test_other_patients_may_lack_a_level_or_the_weights(result):
    weighted = result.imputations.fit(ps.Cox("Surv(time, status) ~ x + group", weights="w"))
    other = with_holes(OTHER, "x").query("group == 'b'").drop(columns="w")
    checked = weighted.validate(other, times=[0.5], m=2, seed=1)
    assert has_note(checked, "no column 'w'")
    assert checked.summary().estimate.notna().all()


@pytest.mark.slow
def test_failed_resamples_are_counted():
    trial = TRIAL.assign(group=["rare", "rare", *TRIAL.arm.astype(str)[2:]], status=1)
    checked = ps.fit(trial, COX).validate(times=[0.5], resamples=25, seed=1)
    assert 0 < checked.provenance["failed"] < 10
    assert has_note(checked, f"Of 25 resamples, {checked.provenance['failed']} failed")
    assert has_note(checked, "'rare'")


@pytest.mark.slow
def test_a_selection_that_keeps_nothing():
    imputed = ps.impute(TRIAL, ps.Cox("Surv(time, status) ~ w + arm"), m=1, seed=1)
    selection = imputed.select(alpha=1e-6)
    assert has_note(selection, "kept no term")
    with pytest.raises(ps.InputError, match="kept no term"):
        imputed.fit(selection.model)
    alpha = imputed.select(alpha=1).summary()["p_value"].min() * 1.5
    checked = imputed.fit(imputed.select(alpha=alpha).model).validate(times=1, resamples=12, seed=1)
    assert checked.provenance["failed"] == 0
    assert has_note(checked, "gave no slope")


@pytest.mark.parametrize(
    ("other", "options", "message"),
    [
        (None, {"times": None}, "Give the times"),
        (None, {"times": [99]}, "follow-up ends"),
        (None, {"times": [1e-9]}, "no event by the time"),
        (None, {"resamples": 0}, "whole number"),
        (OTHER.query("time < 0.4"), {}, "follow-up ends"),
        (OTHER.assign(time=OTHER.time * 99), {"times": [50]}, "beyond the follow-up"),
        (OTHER.assign(status=0), {}, "no events"),
        (OTHER.drop(columns="x"), {}, "lack the column 'x'"),
        (OTHER.drop(columns="status"), {}, "Unknown column 'status'"),
        (OTHER.assign(group="z"), {}, "has not seen"),
        (OTHER.assign(x=np.nan), {}, "pragmatic=True"),
        ([0.5], {}, "must be a pandas"),
    ],
)
def test_bad_input(result, other, options, message):
    with pytest.raises(ps.InputError, match=message):
        result.validate(other, **{"times": [0.5]} | options)


def test_imputations_from_elsewhere_cant_be_repeated(result):
    imported = ps.Imputations.from_long(result.imputations.to_long()).fit(COX)
    with pytest.raises(ps.InputError, match="made elsewhere"):
        imported.validate(times=[0.5])


@pytest.mark.slow
def test_the_plots_and_the_report(result, tmp_path):
    internal = result.validate(times=[0.4, 0.8], resamples=2, seed=1, pragmatic=True)
    external = pickle.loads(pickle.dumps(result.validate(OTHER, times=[0.5])))
    assert len(internal.plot_calibration().axes) == len(internal.plot_decision_curve().axes) == 2
    [line, *_] = external.plot_decision_curve([0.2, 0.3]).axes[0].lines
    assert line.get_ydata().tolist() == external.net_benefit([0.2, 0.3])["net_benefit"].tolist()
    result.report(tmp_path / "report.html", internal, external)
    text = (tmp_path / "report.html").read_text()
    for words in (
        "2 bootstrap resamples",
        "did not use her outcome",
        "without refitting",
        "S0(0.5)",
    ):
        assert words in text
    with pytest.raises(ps.InputError, match="another model"):
        ps.fit(TRIAL, COX).report(tmp_path / "other.html", external)


@pytest.mark.slow
def test_the_commands(tmp_path):
    own, other, saved, model = (tmp_path / x for x in ("own.csv", "other.csv", "run", "model.json"))
    with_holes(TRIAL, "x").to_csv(own, index=False)
    with_holes(OTHER, "x").to_csv(other, index=False)
    commands = {
        "Backward": ["select", own, "--formula", COX.formula, "-m", 2, "--seed", 1, "--out", saved],
        "selected and fitted afresh": ["validate", saved, "--times", 0.5, "--resamples", 2],
        "S0(0.5)": ["predictor", saved, "--out", model, "--times", 0.5],
        "missing": ["predict", model, "--new", other, "--times", 0.5],
        "2 imputations": ["validate", model, "--other", other, "--times", 0.5, "-m", 2],
    }
    for words, command in commands.items():
        done = cli(*command)
        assert words in done.stdout, done.stderr
    done = cli("validate", model, "--times", 0.5)
    assert (done.returncode, "holds no patients" in done.stderr) == (2, True)
