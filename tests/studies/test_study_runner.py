import json
import shutil
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import toy_study
from support import TESTS, has_note, make_trial, wait_until
from toy_study import study

import pyrsurvimp as ps

BOTH = ["hot_deck", "observed"]


def run(folder, reps=6, **options):
    return study().run(folder, reps, **{"methods": BOTH, "progress": False} | options)


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    return run(tmp_path_factory.mktemp("first"))


@pytest.fixture
def folder(first, tmp_path):
    return shutil.copytree(first.folder, tmp_path / "copy")


def assert_same(ours, expected):
    pd.testing.assert_frame_equal(ours, expected.reset_index(drop=True), check_exact=True)


def test_a_replicate_depends_on_neither_the_workers_nor_what_else_ran(first, tmp_path):
    alone = run(tmp_path, 4, methods="observed", scenarios="large", workers=2).estimates()
    chosen = "method == 'observed' and scenario == 'large' and replicate <= 4"
    assert_same(alone, first.estimates().query(chosen))
    assert first.estimates()["estimate"].nunique() == 2 * 2 * 6


def test_a_replicate_replays_alone(first):
    chosen = "method == 'hot_deck' and scenario == 'small' and replicate == 5"
    assert_same(study().replay("small", 5, "hot_deck"), first.estimates().query(chosen))
    other_seed = study().replay("small", 5, "hot_deck", seed=2)
    assert other_seed["estimate"].item() not in set(first.estimates()["estimate"])
    with pytest.raises(ValueError, match="no luck"):
        study().replay("small", 2, "fragile")


def test_every_method_sees_the_data_that_draw_gives(first):
    own = first.estimates().query("method == 'observed' and scenario == 'small'")
    means = [study().draw("small", number).incomplete["y"].mean() for number in range(1, 7)]
    assert own["estimate"].tolist() == means


def test_more_replicates_extend_a_run_and_fewer_lose_nothing(first, folder):
    saved = (folder / "replicates.jsonl").read_bytes()
    longer = run(folder, {"hot_deck": 9, "observed": 6})
    assert (folder / "replicates.jsonl").read_bytes().startswith(saved)
    assert len(longer.estimates()) == 2 * (9 + 6)
    shorter = run(folder)
    assert_same(shorter.estimates(), first.estimates())
    assert has_note(shorter, "6 more analyses")


def test_the_files_hold_the_tables(folder, monkeypatch):
    monkeypatch.setattr("pyrsurvimp.studies.run._ROWS_AT_ONCE", 4)
    first = run(folder)
    for name in ("estimates", "summary"):
        saved = pd.read_csv(first.folder / f"{name}.csv")
        pd.testing.assert_frame_equal(saved, getattr(first, name)(), rtol=1e-12)
    assert ",".join(first.summary()) == "scenario,method,parameter,metric,value,mcse"
    assert "hot_deck, mean" in repr(first)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seed": 2}, "seed: 1 there, but 2 here"),
        ({"methods": "observed"}, "methods: hot_deck, observed there, but observed here"),
        ({"scenarios": "small"}, "scenarios: small, large there, but small here"),
    ],
)
def test_other_settings_are_refused(folder, options, message):
    before = {file: file.read_bytes() for file in folder.iterdir()}
    with pytest.raises(ps.InputError, match=message):
        run(folder, 7, **options)
    assert before == {file: file.read_bytes() for file in folder.iterdir()}


def test_changed_code_is_refused(folder):
    changed = study(methods={"hot_deck": toy_study.observed, "observed": toy_study.observed})
    with pytest.raises(ps.InputError, match="now gives hot_deck another result"):
        changed.run(folder, 7, progress=False)


def test_a_foreign_folder_and_a_newer_format_are_refused(folder):
    with pytest.raises(ps.InputError, match="holds files, and no run"):
        run(folder.parent)
    (folder / "run.json").write_text(json.dumps({"format": 2}))
    with pytest.raises(ps.InputError, match="has format 2"):
        run(folder)


def test_damaged_and_unfinished_lines_are_run_again(first, folder):
    lines = (folder / "replicates.jsonl").read_bytes().splitlines(keepends=True)
    lines[3], lines[-1] = b"\0\0\0\n", lines[-1][:25]
    (folder / "replicates.jsonl").write_bytes(b"".join(lines))
    mended = run(folder)
    assert_same(mended.estimates(), first.estimates())
    assert has_note(mended, "Damaged lines")


def test_a_folder_of_format_1_opens_and_extends(tmp_path):
    folder = shutil.copytree(TESTS / "fixtures" / "run_format_1", tmp_path / "run")
    saved = pd.read_csv(folder / "estimates.csv")
    extended = run(folder, 4, methods=["hot_deck", "fragile"])
    kept = extended.estimates().query("replicate <= 3").reset_index(drop=True)
    pd.testing.assert_frame_equal(kept, saved, rtol=1e-12)
    assert extended.failures()["replicate"].tolist() == [2, 4, 2, 4]


def test_failures_and_dead_workers_are_recorded_and_never_redrawn(first, tmp_path, capsys):
    done = run(tmp_path, methods=["observed", "fragile"], scenarios="small", progress=True)
    failures = done.failures().set_index("replicate")["reason"]
    assert failures.to_dict() == {2: "ValueError: no luck", 4: "It killed its worker: SIGKILL(-9)."}
    survivors = done.estimates().groupby("method")["replicate"].agg(list).to_dict()
    assert survivors == {"fragile": [1, 3, 5, 6], "observed": [1, 2, 3, 4, 5, 6]}
    assert has_note(done, "fragile failed in 2 of 6")
    assert "The first failure of fragile, in replicate 2" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_resumes_to_identical_numbers(how, tmp_path):
    command = [sys.executable, TESTS / "toy_study.py", tmp_path, "60", "2"]
    process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True)
    log = tmp_path / "replicates.jsonl"
    wait_until(lambda: log.exists() and log.read_text().count("\n") >= 20)
    process.send_signal(signal.SIGSTOP)
    with pytest.raises(ps.InputError, match="Another run is using"):
        run(tmp_path, 60, methods="slow")
    process.send_signal(how)
    process.send_signal(signal.SIGCONT)
    said = process.communicate(timeout=60)[1]  # which ends once no worker holds the pipe
    assert "Estimated time: about" in said
    assert log.read_text().count("\n") < 120

    resumed = run(tmp_path, 60, methods="slow")
    assert log.read_text().count("\n") == 120
    replayed = [study().replay(s, k + 1, "slow") for s in ("small", "large") for k in range(60)]
    assert_same(resumed.estimates(), pd.concat(replayed))


def test_a_suspended_replicate_does_not_swell_the_time_left(folder, capsys):
    log = folder / "replicates.jsonl"
    records = [json.loads(line) for line in log.read_text().splitlines()]
    for record in records:
        record["seconds"] = 36_000 if record["replicate"] == 3 else 60
    log.write_text("".join(json.dumps(record) + "\n" for record in records))
    run(folder, 11, progress=True)
    assert "about 20 minutes on 1 worker" in capsys.readouterr().err  # 5 more of each of 4 cells


def test_a_notebook_without_widgets_gets_its_progress_as_lines(folder, monkeypatch, capsys):
    monkeypatch.setattr("rich.console._is_jupyter", lambda: True)
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    run(folder, 7, progress=True)
    assert "Resuming: 24 of 28 analyses done." in capsys.readouterr().err


def test_a_study_of_the_library_needs_no_seeds_and_keeps_its_notes(tmp_path):
    cox = ps.Cox("Surv(time, status) ~ arm + log(marker)")
    own = ps.studies.Study(
        generate=lambda rng: make_trial(seed=rng, missing=0).rename(index="P{}".format),
        ampute=lambda full, rng: full.assign(marker=full["marker"].mask(rng.random(160) < 0.2)),
        methods={
            "glm": lambda draw: ps.analyze(draw.incomplete, cox, "glm", m=2),
            "complete": lambda draw: ps.fit(draw.incomplete, cox),
        },
        truth={"log(marker)": 0.5, "arm": -0.4},
    )
    done = own.run(tmp_path, 3, progress=False)
    chosen = done.estimates().query("method == 'glm' and replicate == 2")
    assert_same(own.replay("default", 2, "glm"), chosen)
    direct = ps.fit(own.draw("default", 3).incomplete, cox).summary().set_index("term")
    chosen = done.estimates().query("method == 'complete' and replicate == 3")
    np.testing.assert_array_equal(chosen["ci_low"], direct.loc[chosen["parameter"], "ci_low"])
    assert has_note(done, "complete: Complete cases: dropped 29–38 rows with missing")
    assert "survival" in done.provenance["versions"]


def test_a_warning_is_one_note_however_many_imputations_gave_it(tmp_path):
    def separated(rng):
        trial = make_trial(seed=rng, missing=0)
        return trial.assign(
            old=(trial["age"] + rng.normal(0, 0.7, 160) > trial["age"].median()) * 1
        )

    cox = ps.Cox("Surv(time, status) ~ age + old")
    own = ps.studies.Study(
        generate=separated,
        ampute=lambda full, rng: full.assign(old=full["old"].mask(rng.random(160) < 0.2)),
        methods={"glm": lambda draw: ps.analyze(draw.incomplete, cox, "glm", m=6)},
        truth={"old": 0},
    )
    notes = own.run(tmp_path, 6, progress=False).notes
    [warning] = [note for note in notes if "did not converge" in note]
    assert warning.endswith("glm.fit: algorithm did not converge")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda out: study(truth=[2]), "truth must map names to numbers"),
        (lambda out: study(methods=["observed"]), "methods must be a dict"),
        (lambda out: study(ampute=None), "ampute must be a function"),
        (lambda out: study(truth={"mu": 2}).replay("small", 1, "observed"), "one estimate of mu"),
        (lambda out: study(generate=lambda rng, n: 1).draw("small", 1), "must return a DataFrame"),
        (lambda out: run(out, 0), "reps"),
        (lambda out: run(out, {"observed": 2}), "reps names observed"),
        (lambda out: run(out, methods="obsreved"), "observed"),
        (lambda out: run(out, workers=2, scheduler="tcp://127.0.0.1:1"), "not both"),
    ],
)
def test_a_mistake_is_named_before_a_folder_is_made(call, message, tmp_path):
    with pytest.raises(ps.InputError, match=message):
        call(tmp_path / "out")
    assert not (tmp_path / "out").exists()
