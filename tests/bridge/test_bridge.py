import importlib.util
import json
import os
import re
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from support import TESTS, cli, python

import pyrsurvimp as ps
from pyrsurvimp import bridge
from pyrsurvimp.bridge import packages

PROGRAMS = TESTS / "programs"
texts = st.text(st.characters(codec="utf-8", min_codepoint=1))
plain_values = st.recursive(
    st.none()
    | st.lists(texts)
    | arrays(st.sampled_from([float, np.int16, bool]), array_shapes(min_side=0, max_dims=3)),
    lambda inner: st.dictionaries(texts, inner, min_size=1, max_size=3),
)


def run_analysis(workers=1, methods=("mice",), **environment):
    done = python(PROGRAMS / "analysis.py", workers, *methods, **environment)
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def usual():
    return run_analysis(PYRSURVIMP_BRIDGE="rpy2")


@pytest.fixture
def broken_rpy2(tmp_path):
    (tmp_path / "rpy2.py").write_text("raise OSError('symbol R_getVar not found')")
    return {"PYTHONPATH": str(tmp_path), "PYRSURVIMP_BRIDGE": "rpy2"}


@settings(derandomize=True, deadline=None, database=None)
@given(plain_values)
def test_values_round_trip(value):
    np.testing.assert_equal(bridge.call("identity", x=value).value, value)


def test_r_sees_what_was_meant():
    holed = np.array([1, np.nan, 0])
    assert list(bridge.call("is.nan", x=holed).value) == [False] * 3
    assert bridge.call("as.character", x=bridge.Logical(holed)).value == ["TRUE", None, "FALSE"]
    factor = bridge.Factor(holed + 1, ["a", "b"])
    assert bridge.call("as.character", x=factor).value == ["b", None, "a"]
    assert list(bridge.call("rowSums", x=np.array([[1, 2], [30, 40]])).value) == [3, 70]


def test_warnings_become_notes_and_errors_become_ours():
    assert bridge.call("log", x=-1).notes == ["R warned: NaNs produced"]
    with pytest.raises(ps.RError, match="non-numeric"):
        bridge.call("log", x="a")
    with pytest.raises(ps.SetupError, match=r'install.packages\(c\("absentPackage'):
        bridge.call("loadNamespace", package="absentPackage")


def test_calls_from_many_threads(trial):
    def estimates(seed):
        cox = ps.Cox("Surv(time, status) ~ age + marker")
        result = ps.analyze(trial, cox, m=3, seed=seed, workers=1 + seed % 2)
        return list(result.summary()["estimate"])

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(estimates, range(8))) == list(map(estimates, range(8)))


def test_workers_are_reused_and_a_dead_one_is_an_error_and_is_replaced():
    def process_ids():
        return [int(r.value[0]) for r in bridge.run([bridge.Call("Sys.getpid")] * 2, workers=2)]

    first = process_ids()
    assert first == process_ids() != first[::-1]
    crash = bridge.Call("quit", {"save": "no", "status": 3})
    with pytest.raises(ps.RError, match=r"ended unexpectedly \(status 3\)"):
        bridge.run([bridge.Call("Sys.getpid"), crash], workers=2)
    assert process_ids()[1] not in first


def test_the_usual_route_is_rpy2(usual):
    assert usual["bridge"] == "rpy2"


def test_a_forest_then_workers_in_a_script_without_a_guard(usual):
    assert run_analysis(2, ("rf", "mice"))["estimates"] == usual["estimates"]


def test_rscript_stands_in_for_a_broken_rpy2(usual, broken_rpy2):
    fallen_back = run_analysis(**broken_rpy2)
    assert (fallen_back["bridge"], fallen_back["estimates"]) == ("Rscript", usual["estimates"])
    [note] = set(fallen_back["notes"]) - set(usual["notes"])
    assert "R_getVar" in note
    assert "pip install --force-reinstall" in note


def test_the_locale_does_not_matter(usual):
    assert run_analysis(LC_ALL="C", LANGUAGE="de")["estimates"] == usual["estimates"]


@pytest.mark.parametrize("starter", ["user", "pyrsurvimp"])
def test_a_users_own_r_session_is_left_alone(usual, starter):
    done = python(PROGRAMS / "beside_rpy2.py", starter, PYRSURVIMP_BRIDGE="rpy2")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == usual["estimates"]


@pytest.mark.parametrize(("workers", "route"), [(1, "rpy2"), (1, "rscript"), (2, "rpy2")])
def test_ctrl_c_stops_r_and_leaves_it_usable(workers, route):
    done = python(PROGRAMS / "interrupted.py", workers, PYRSURVIMP_BRIDGE=route)
    assert done.stdout == "True\n", done.stderr


def test_a_fork_can_use_r():
    assert python(PROGRAMS / "forked.py").stdout == "True\n"


def test_no_temporary_file_is_left(tmp_path):
    run_analysis(2, TMPDIR=str(tmp_path))
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("environment", "fix"),
    [({"R_HOME": "/nowhere"}, "Unset R_HOME"), ({"R_HOME": "", "PATH": ""}, "Install R")],
)
def test_without_r_import_works_and_first_use_names_the_fix(environment, fix):
    if "PATH" in environment and packages.locate.r_home().is_relative_to(sys.prefix):
        pytest.skip("a conda environment finds its own R without the PATH")
    assert (
        python("-c", "from pyrsurvimp import *; pool([1, 2], [1, 1])", **environment).returncode
        == 0
    )
    assert cli("--help", **environment).returncode == 0
    first_use = cli("analyze", "example:pbc", "--formula", "Surv(a, b) ~ c", **environment)
    assert first_use.returncode == 2
    assert fix in first_use.stderr
    doctor = cli("doctor", **environment)
    assert doctor.returncode == 1
    assert fix in doctor.stdout


def test_import_and_help_load_neither_rpy2_nor_pandas():
    imported = python("-X", "importtime", "-m", "pyrsurvimp", "analyze", "--help").stderr
    assert "typer" in imported
    assert "rpy2" not in imported
    assert "pandas" not in imported


def test_doctor_lists_versions_and_the_fix_for_rpy2(broken_rpy2):
    done = cli("doctor", **broken_rpy2)
    assert done.returncode == 0
    lines = [line.split() for line in done.stdout.splitlines()]
    assert ["ok", "mice", bridge.versions(["mice"])["mice"]] in lines
    assert "To restore rpy2: pip install" in done.stdout


def test_with_survival_alone_the_default_works_and_others_name_the_command(tmp_path):
    alone = {"R_PROFILE_USER": str(TESTS / "r" / "survival_only.R")}
    done = cli("doctor", **alone)
    assert done.returncode == 0
    assert ["absent", "mice"] in [line.split()[:2] for line in done.stdout.splitlines()]
    arguments = ("analyze", "example:lung", "--formula", "Surv(time, status) ~ wt.loss")
    default = cli(*arguments, "--out", tmp_path, **alone)
    assert default.returncode == 0, default.stderr
    assert "not installed" not in (tmp_path / "report.html").read_text()
    first_use = cli(*arguments, "--method", "mice", **alone)
    assert first_use.returncode == 2
    assert "The R package mice is not installed. Run `" in first_use.stderr


@pytest.mark.parametrize(
    ("marker", "advice"),
    [
        ("conda-meta", r"install -p \S+ -c conda-forge r-mice`; and for the rest.*c\(.smcfcs.\)"),
        ("other", r'^Run `pyrsurvimp doctor --install`.*packages\(c\("mice", "smcfcs"\)\)$'),
    ],
)
def test_the_advice_suits_the_kind_of_r(tmp_path, monkeypatch, marker, advice):
    (tmp_path / marker).mkdir()
    monkeypatch.setattr(packages.locate, "r_home", lambda: tmp_path / "lib" / "R")
    assert re.search(advice, packages.install_advice(["mice", "smcfcs"]))


def test_an_rpy2_of_another_r_is_found_before_it_ends_the_process(usual, tmp_path):
    """The other R is this one with a copy of its library, to which rpy2 is not linked."""
    if not importlib.util.find_spec("_rinterface_cffi_api"):
        pytest.skip("this rpy2 is linked to no R")
    home = packages.locate.r_home()
    for entry in home.iterdir():
        if entry.name != "lib":
            (tmp_path / entry.name).symlink_to(entry)
    shutil.copytree(home / "lib", tmp_path / "lib", ignore_dangling_symlinks=True)
    found = run_analysis(R_HOME=str(tmp_path))
    assert (found["bridge"], found["estimates"]) == ("Rscript", usual["estimates"])
    assert any("it was built for" in note for note in found["notes"])


def test_a_named_engine_that_is_absent_is_an_error():
    program = (
        "import pyrsurvimp as ps; ps.impute(ps.datasets.load('lung'), "
        "ps.Cox('Surv(time, status) ~ wt.loss'), ps.methods.Regression('rf', engine='ranger'))"
    )
    done = python("-c", program, R_PROFILE_USER=str(TESTS / "r" / "survival_only.R"))
    assert "SetupError: The R package ranger is not installed" in done.stderr


@pytest.mark.parametrize("route", ["rpy2", "rscript"])
def test_matrix_is_loaded_only_when_survival_uses_it(route, tmp_path):
    (script := tmp_path / "uses.R").write_text("""local({
      stopifnot(!isNamespaceLoaded("Matrix"))
      rates <- matrix(c(-2, 0, 2, 0), 2)
      chances <- eval(bquote(expm(.(rates))), asNamespace("survival"))
      stopifnot(abs(chances[1, 1] - exp(-2)) < 1e-12, isNamespaceLoaded("Matrix"))
    })""")
    program = f"""
import pyrsurvimp as ps; from pyrsurvimp import bridge
result = ps.analyze(ps.datasets.load("lung"), ps.Cox("Surv(time, status) ~ wt.loss + sex"), m=2)
result.test_proportional_hazards(), result.standardize("sex").rmst(300)
bridge.call("sys.source", file={str(script)!r})
"""
    done = python("-c", program, PYRSURVIMP_BRIDGE=route)
    assert done.returncode == 0, done.stderr


def test_memory_that_runs_out_in_r_is_said_plainly():
    with pytest.raises(ps.RError, match=r"^Memory ran out \(.*Gb\)\. Use fewer rows"):
        bridge.call("numeric", length=1e14)


def test_starting_r_leaves_the_library_path_of_child_processes_alone():
    program = (
        "import os, pyrsurvimp as ps; ps.datasets.load('lung'); os.system('echo $LD_LIBRARY_PATH')"
    )
    before = os.environ.get("LD_LIBRARY_PATH", "") + ":/mine"
    assert python("-c", program, LD_LIBRARY_PATH=before).stdout.strip() == before


def test_python_outlives_an_r_that_is_starting_and_clears_up_after_it(tmp_path):
    """Or R calls back into a Python that has ended, which is a segmentation fault."""
    begun, finished, scratch = (tmp_path / name for name in ("begun", "finished", "scratch"))
    scratch.mkdir()
    profile = tmp_path / "slow.R"
    slow_start = f'file.create("{begun}"); system("sleep 1"); file.create("{finished}")'
    profile.write_text(f'if (commandArgs()[1] == "rpy2") invisible({{ {slow_start} }})\n')
    script = (
        "import os, time; from pyrsurvimp import bridge; bridge.warm_up()\n"
        f"while not os.path.exists('{begun}'): time.sleep(0.01)"
    )
    environment = {"R_PROFILE_USER": str(profile), "TMPDIR": str(scratch)}
    done = python("-c", script, PYRSURVIMP_BRIDGE="rpy2", **environment)
    assert (done.returncode, done.stderr) == (0, "")
    assert finished.exists()
    assert not list(scratch.iterdir())
