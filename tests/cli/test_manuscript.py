"""The commands for curves, tables and checks give Python's numbers, from a file or a folder."""

import io
import json
import os
import signal
import subprocess
import sys

import docx
import pandas as pd
import pytest
from support import make_rich_trial, wait_until, with_holes
from typer.testing import CliRunner

import pyrsurvimp as ps
from pyrsurvimp.cli import app

FORMULA, CAUSES = "Surv(time, status) ~ arm + x + group", "Surv(time, cause) ~ group"
IMPUTING = ["-m", "3", "--seed", "1"]


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    folder = tmp_path_factory.mktemp("work")
    with_holes(make_rich_trial(), "x", "group").to_csv(folder / "trial.csv", index=False)
    make_rich_trial(2).to_csv(folder / "new.csv", index=False)
    frame = ps.read(folder / "trial.csv")
    result = ps.analyze(frame, ps.Cox(FORMULA), m=3, seed=1)
    result.save(folder / "saved")
    return folder, frame, result


def run(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def printed(*arguments):
    return pd.DataFrame(json.loads(run(*arguments, "--format", "json"))["summary"])


def assert_same(ours, expected):
    numbers = expected.select_dtypes("number").reset_index(drop=True).replace(float("inf"), None)
    pd.testing.assert_frame_equal(ours[numbers.columns].astype(float), numbers.astype(float))


@pytest.mark.parametrize(
    ("command", "ask"),
    [
        ("curves --standardize arm --times 0.5", lambda r, _: r.standardize("arm").summary([0.5])),
        ("table", lambda r, _: r.table().summary()),
        ("subgroups --treatment arm --by x>0", lambda r, _: r.subgroups("arm", "x>0").summary()),
        ("hazards", lambda r, _: r.test_proportional_hazards()),
        (
            "predict --new new.csv --times 0.5",
            lambda r, _: r.predict_survival(ps.read("new.csv"), 0.5),
        ),
        (
            "sensitivity --column group --level b --deltas=-1,2",
            lambda r, frame: ps.sensitivity(
                frame, r.model, "group", [-1, 2], level="b", m=3, seed=1
            ).summary(),
        ),
    ],
)
def test_from_a_file_and_from_a_folder(work, command, ask, monkeypatch):
    folder, frame, result = work
    monkeypatch.chdir(folder)
    (name, *flags), expected = command.split(), ask(result, frame)
    assert_same(printed(name, "saved", *flags), expected)
    assert_same(printed(name, "trial.csv", "--formula", FORMULA, *IMPUTING, *flags), expected)
    assert "3 imputations" in " ".join(run(name, "saved", *flags).split())


def test_curves_and_files(work, tmp_path):
    folder, frame, result = work
    flags = ["--formula", CAUSES, "--censored", "0", *IMPUTING, "--times", "0.2,0.5"]
    text = run(
        "curves", folder / "trial.csv", *flags, "--format", "csv", "--plot", tmp_path / "a.png"
    )
    expected = ps.cumulative_incidence(frame, CAUSES, m=3, seed=1).summary([0.2, 0.5])
    assert_same(pd.read_csv(io.StringIO(text)), expected)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    saved, word = folder / "saved", tmp_path / "a.docx"
    run("table-one", saved, "--columns", "x", "--by", "arm", "--label", "x=Marker", "--out", word)
    assert docx.Document(word).tables[0].cell(3, 0).text == "Marker"
    run(
        "report",
        saved,
        "--by",
        "arm",
        "--subgroups",
        "cut(x, c(-9, 0, 9))",
        "--out",
        word,
        "--force",
    )
    assert "Subgroups" in [own.text for own in docx.Document(word).paragraphs]
    run("missing", folder / "trial.csv", "--formula", FORMULA, "--out", tmp_path / "a.html")
    assert "follow_up" in (tmp_path / "a.html").read_text()
    other = "Surv(time, status) ~ x"
    assert_same(
        printed("analyze", saved, "--formula", other),
        result.imputations.fit(ps.Cox(other)).summary(),
    )
    with pytest.raises(ps.InputError, match="leave out --seed"):
        run("table", saved, "--seed", "0")


LONG = "['compare', 'example:pbc', '--formula', 'Surv(time, status == 2) ~ chol', '--reps', '9999']"


@pytest.mark.parametrize(
    ("program", "status"),
    [
        (
            f"import sys, pyrsurvimp.cli as c; sys.argv[1:] = {LONG} + ['--workers=2']; c.main()",
            143,
        ),
        (
            "import pyrsurvimp as ps; cox = ps.Cox('Surv(time, status == 2) ~ chol');"
            "ps.analyze(ps.datasets.load('pbc'), cox, m=9999, workers=3)",
            -signal.SIGTERM,
        ),
    ],
)
@pytest.mark.slow
def test_sigterm_leaves_no_folder(program, status, tmp_path):
    options = {"env": os.environ | {"TMPDIR": str(tmp_path)}, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program], **options) as process:
        if status > 0:
            said = process.stderr.readline()
            assert said.startswith(b"Estimated time") and b"resumes" not in said
        else:
            wait_until(lambda: len(list(tmp_path.glob("pyrsurvimp-*/Rtmp*"))) == 2)
        process.terminate()
        assert process.wait(60) == status
    assert list(tmp_path.iterdir()) == []
