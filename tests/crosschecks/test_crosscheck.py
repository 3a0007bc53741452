import numpy as np
import pytest
from support import PBC_FORMULA, cli, python

import pyrsurvimp as ps
from pyrsurvimp.bridge import versions
from pyrsurvimp.crosschecks import run
from pyrsurvimp.crosschecks.check import CantRunError, Trial

OPTIONAL = {"randomForestSRC", "smcure", "curephEM"}


@pytest.fixture(scope="module")
def example():
    return Trial(ps.datasets.load(run.EXAMPLE[0]), run.EXAMPLE[1], seed=1)


@pytest.mark.parametrize("check", run.CHECKS, ids=lambda check: f"{check.name}, {check.twin}")
def test_each_check_passes_and_fails_on_a_perturbed_result(example, check):
    try:
        pair = check.run(example)
    except CantRunError as reason:
        assert {check.name, check.twin} & OPTIONAL
        pytest.skip(str(reason))
    assert run.judge(check, pair)[4] == "passed"
    is_forest = np.ndim(pair.r) == 0
    for factor in (1.15 if is_forest else 1.02, np.nan):
        assert run.judge(check, pair._replace(r=np.asarray(pair.r) * factor))[4] == "failed"


def skipped(result):
    rows = result.summary().query("verdict == 'skipped'")
    return {
        row.check: row.reason
        for row in rows.itertuples()
        if not {row.check, row.against} & OPTIONAL
    }


def test_a_model_with_strata_entry_and_clusters_says_what_it_skips(trial):
    frame = trial.assign(start=trial["time"] / 4, id=trial.index // 2)
    result = ps.crosscheck(
        frame, "Surv(start, time, status) ~ age * strata(arm) + grade + cluster(id)"
    )
    assert result.passed
    reasons = skipped(result)
    assert {"Cox standard errors", "Cox baseline hazard", "Cure fit"} <= reasons.keys()
    assert "Cox coefficients" not in reasons
    assert "no delayed entry" in reasons["Cure fit"]


def test_the_command_passes_on_pbc_and_exits_1_on_a_failure():
    done = cli("crosscheck", "example:pbc", "--formula", f"{PBC_FORMULA} + strata(sex)")
    assert (done.returncode, ", 0 failed" in done.stdout) == (0, True), done.stdout
    assert ("smcure is not installed" in done.stdout) == (versions(["smcure"])["smcure"] is None)
    wrong_twin = (
        "from pyrsurvimp.crosschecks import cure, run; from pyrsurvimp.cli import main;"
        "run.CHECKS[:] = cure.CHECKS[:1]; right = cure.maximum_likelihood;"
        "cure.maximum_likelihood = lambda *data: 1.01 * right(*data); main()"
    )
    done = python("-c", wrong_twin, "crosscheck")
    assert (done.returncode, "1 failed" in done.stdout) == (1, True)


def test_doctor_reports_drift_from_pins(tmp_path):
    installed = versions(["mice"])
    pins = {
        "r-packages.txt": f"R=={installed['R']}\nmice=={installed['mice']}\nsurvival==0.1\n",
        "cran.txt": "# optional\nnot.here==1.0\n",
        "python.txt": "Python==2.7.18\n",
        "requirements.txt": f"numpy=={np.__version__}\nnot-here==1.0\n",
    }
    for name, text in pins.items():
        (tmp_path / name).write_text(text)
    done = cli("doctor", PYRSURVIMP_PINS=str(tmp_path))
    faults = [line.split()[1] for line in done.stdout.splitlines() if line.startswith("FAULT")]
    assert (done.returncode, faults) == (1, ["survival", "Python", "not-here"])
