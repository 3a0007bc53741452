"""What users made with an earlier release still works."""

import gzip
import json
import pickle

import numpy as np
import pytest
from programs import first_release, second_release, third_release
from support import TESTS

import pyrsurvimp as ps


def folder_of(program):
    return TESTS / "fixtures" / program.__name__.removeprefix("programs.")


def recorded(program):
    return json.loads((folder_of(program) / "numbers.json").read_text())


def assert_as_recorded(program, made, names=None):
    expected, found = recorded(program)["numbers"], program.numbers(made)
    assert {name: len(own) for name, own in found.items()} == {
        name: len(own) for name, own in expected.items()
    }
    for name in found if names is None else names:
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-6, err_msg=name)


def unpickled(program):
    return pickle.loads(gzip.decompress((folder_of(program) / "objects.pickle.gz").read_bytes()))


@pytest.mark.parametrize(
    ("program", "to_save"),
    [
        (first_release, ("mice", "cure-exact", "jomo")),
        (second_release, ("causes", "visits")),
        (third_release, ("cox", "fine_gray", "cure")),
    ],
)
def test_its_pickles_open_whole(program, to_save, tmp_path):
    made = unpickled(program)
    assert_as_recorded(program, made)
    assert all(map(repr, made.values()))
    for name in to_save:
        made[name].save(tmp_path / name)
        assert repr(ps.load(tmp_path / name)) == repr(made[name])


def test_its_models_and_methods_equal_new_ones():
    made = unpickled(first_release)
    assert made["models"][3] == ps.Cox("Surv(time, status) ~ age + wt.loss")
    assert made["methods"][0] == ps.methods.Mice(3)


def test_a_saved_default_analysis_keeps_its_numbers_and_its_methods(tmp_path):
    result = ps.load(folder_of(third_release) / "saved")
    assert_as_recorded(third_release, unpickled(third_release) | {"cox": result})
    result.report(tmp_path / "report.html")
    assert "score test" not in (tmp_path / "report.html").read_text()
    with pytest.raises(ps.InputError, match="kept no record"):
        result.misfit()


@pytest.mark.parametrize(
    ("program", "unchanged"),  # the others are of compatible: see docs/upgrading.md
    [
        pytest.param(first_release, None, marks=pytest.mark.cran("smcfcs")),
        (second_release, []),
        (third_release, ["cure-exact", "mice", "complete"]),
    ],
)
def test_its_program_runs_and_gives_its_numbers(program, unchanged, tmp_path):
    made = program.everything(tmp_path)
    if program.versions(made) != recorded(program)["versions"]:
        pytest.skip("it ran, but these versions of the R packages may draw other numbers")
    assert_as_recorded(program, made, unchanged)
