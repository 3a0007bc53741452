import io
import json

import pandas as pd
import pytest
from support import cli

import pyrsurvimp as ps

FORMULA = "Surv(time, status) ~ age + log(marker) + site"
OPTIONS = ("--formula", FORMULA, "-m", 3, "--seed", 1, "--auxiliary", "nodes, smoker")


@pytest.fixture
def file(trial, tmp_path):
    trial.to_csv(tmp_path / "trial.csv", index=False)
    return tmp_path / "trial.csv"


@pytest.fixture
def expected(trial):
    return ps.analyze(trial, ps.Cox(FORMULA), m=3, seed=1, auxiliary=["nodes", "smoker"]).summary()


def test_analyze_as_csv_and_into_a_folder(file, expected, tmp_path):
    arguments = ("analyze", file, *OPTIONS, "--format", "csv", "--out", tmp_path / "new" / "out")
    done = cli(*arguments, "--workers", 2)
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(done.stdout)), expected, rtol=1e-12)
    assert (tmp_path / "new/out/summary.csv").read_text() == done.stdout
    assert "seed 1" in (tmp_path / "new/out/summary.txt").read_text()
    assert "Complete cases" in (tmp_path / "new/out/report.html").read_text()
    again = cli(*arguments)
    assert (again.returncode, again.stdout) == (2, "")
    assert "--force" in again.stderr


def test_analyze_as_json(file):
    done = cli("analyze", file, *OPTIONS, "--format", "json", "--method", "glm", "--single")
    content = json.loads(done.stdout, parse_constant=pytest.fail)
    assert content["provenance"]["single"]
    assert content["summary"][0]["fmi"] is None
    assert "too small" in done.stderr.replace("\n  ", " ")


def test_the_table_goes_to_standard_output_and_notes_to_standard_error():
    done = cli("analyze", "example:lung", "--formula", "Surv(time, status) ~ wt.loss", "-m", 2)
    assert "228 rows, 165 events, 14 imputed cells" in done.stdout
    assert "coded 1/2" in done.stderr
    assert "coded 1/2" not in done.stdout


def test_impute_writes_the_long_layout(file, expected, tmp_path):
    assert cli("impute", file, *OPTIONS, "--out", tmp_path / "long.csv").returncode == 0
    result = ps.Imputations.from_long(ps.read(tmp_path / "long.csv")).fit(ps.Cox(FORMULA))
    pd.testing.assert_frame_equal(result.summary(), expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("example:pbc", "--formula", "Surv(time, status) ~ age"), "status == VALUE"),
        (("absent.csv", "--formula", FORMULA), "Can't read absent.csv"),
        (("example:pbc", "--formula", FORMULA, "--single"), "--single needs a learner"),
        (("example:pbc", "--formula", FORMULA, "--out", "/dev/null/out"), "Can't write"),
    ],
)
def test_a_mistake_exits_2_with_one_line(arguments, message):
    done = cli("analyze", *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    [line] = done.stderr.splitlines()
    assert message in line
