"""The compiled kernels, and the R functions that run without them."""

import hashlib
import pickle
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from support import TESTS, cli, python

import pyrsurvimp as ps
from pyrsurvimp.bridge import kernels

needs_kernels = pytest.mark.skipif(not kernels.library_for_r(), reason="no kernels are compiled")
ANALYSIS = """
import pyrsurvimp as ps
cox = ps.Cox("Surv(time, status) ~ wt.loss + meal.cal")
result = ps.analyze(ps.datasets.load("lung"), cox, m=3, seed=1, workers=2)
print(result.provenance["kernels"], result.summary().estimate.tolist(), result.notes)
"""


def kernels_line(done):
    assert done.returncode == 0, done.stdout + done.stderr
    return next(line for line in done.stdout.splitlines() if line.split()[1:2] == ["kernels"])


@pytest.mark.skipif(not shutil.which("gcc"), reason="there is no compiler")
def test_the_setup_compiles_them_where_it_can():
    assert kernels.library_path().is_file(), "run scripts/setup"


@needs_kernels
def test_both_give_the_same_imputations_for_every_family(tmp_path):
    def imputed_by(language):
        file = tmp_path / language
        done = python(TESTS / "programs" / "imputed_trials.py", file, PYRSURVIMP_KERNELS=language)
        assert done.returncode == 0, done.stderr
        return pickle.loads(file.read_bytes())

    with ThreadPoolExecutor(2) as threads:
        in_c, in_r = threads.map(imputed_by, "cr")
    assert len(in_c) > 70
    for label, (language, notes, frame) in in_c.items():
        assert (language, in_r[label][0], notes) == ("C", "R", in_r[label][1]), label
        # A value from the normal model is not one of the observed, so it shows the rounding.
        pd.testing.assert_frame_equal(frame, in_r[label][2], rtol=1e-11, atol=1e-11, obj=label)


@needs_kernels
def test_each_equals_its_function_refuses_wrong_sizes_and_takes_ctrl_c():
    command = ["Rscript", "tests/r/kernels.R", kernels.library_for_r()]
    done = subprocess.run(command, capture_output=True, text=True, cwd=TESTS.parent)
    assert (done.returncode, done.stdout.split()[1:]) == (0, ["kernels", "hold"]), done.stderr


@pytest.fixture
def copy(tmp_path):
    """Runs Python on a copy of the package that has no compiled kernels."""
    for folder in ("pyrsurvimp", "r_scripts"):
        ignored = shutil.ignore_patterns("compiled")
        shutil.copytree(TESTS.parent / folder, tmp_path / folder, ignore=ignored)
    return lambda *arguments, **more: python("-P", *arguments, PYTHONPATH=str(tmp_path), **more)


@pytest.mark.slow
@needs_kernels
def test_without_them_r_runs_with_no_note_and_doctor_says_so(copy, tmp_path):
    language, expected = python("-c", ANALYSIS).stdout.split(" ", 1)
    assert (language, kernels_line(cli("doctor")).split()[:3]) == ("C", ["ok", "kernels", "C:"])
    assert copy("-c", ANALYSIS).stdout == f"R {expected}"
    assert "they are not compiled" in kernels_line(copy("-m", "pyrsurvimp", "doctor"))

    library = kernels.library_path(tmp_path / "pyrsurvimp" / "bridge" / "kernels")
    library.parent.mkdir(parents=True)
    whole = kernels.library_path()
    shutil.copy(whole.with_suffix(".sha256"), library.parent)
    library.write_bytes(whole.read_bytes()[:20_000])
    assert copy("-c", ANALYSIS).stdout == f"R {expected}"
    assert "damaged" in kernels_line(copy("-m", "pyrsurvimp", "doctor"))

    library.write_bytes(foreign := b"from another kind of machine")
    library.with_suffix(".sha256").write_text(hashlib.sha256(foreign).hexdigest())
    assert copy("-c", ANALYSIS).stdout == f"R {expected}"
    assert "R can't load them" in kernels_line(copy("-m", "pyrsurvimp", "doctor"))

    install = "from pyrsurvimp.bridge import health; print(health.install_kernels())"
    failed = copy("-c", install, MAKEFLAGS="CC=no-such-compiler").stdout
    assert "could not be compiled" in failed
    assert "no-such-compiler" in failed
    assert copy("-c", install).stdout == "Compiled the kernels.\n"
    assert copy("-c", ANALYSIS).stdout == f"C {expected}"

    with (library.parents[2] / "latent.c").open("a") as source:
        source.write("/* a later version */\n")
    assert copy("-c", ANALYSIS).stdout == f"R {expected}"


@needs_kernels
def test_an_analysis_that_resumes_in_the_other_language_names_both(tmp_path):
    program = f"""
import pathlib, sys, pyrsurvimp as ps
from pyrsurvimp import bridge
with bridge.batches_with(None, bridge.Checkpoints(pathlib.Path({str(tmp_path)!r}))):
    lung, cox = ps.datasets.load("lung"), ps.Cox("Surv(time, status) ~ wt.loss")
    print(ps.impute(lung, cox, m=int(sys.argv[1]), seed=1).provenance["kernels"])
"""
    assert python("-c", program, 2, PYRSURVIMP_KERNELS="r").stdout == "R\n"
    assert python("-c", program, 3).stdout == "C and R\n"


def test_only_the_default_method_says_which_ran(pbc):
    cox = ps.Cox("Surv(time, status == 2) ~ chol")
    assert "kernels" not in ps.analyze(pbc, cox, "glm", m=2).provenance
    language = "C" if kernels.library_for_r() else "R"
    assert ps.analyze(pbc, cox, m=2).provenance["kernels"] == language


def test_a_wrong_setting_is_named():
    formula = ("--formula", "Surv(time, status) ~ wt.loss")
    done = cli("analyze", "example:lung", *formula, PYRSURVIMP_KERNELS="fast")
    assert done.returncode == 2
    assert done.stderr == "Error: PYRSURVIMP_KERNELS is 'fast'. Set it to c or r.\n"
