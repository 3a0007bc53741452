"""What users made with an earlier release still works."""

import gzip
import json
import pickle

import numpy as np
import pytest
from programs import first_release, second_release
from support import TESTS

import pyrsurvimp as ps


def folder_of(program):
    return TESTS / "fixtures" / program.__name__.removeprefix("programs.")


def recorded(program):
    return json.loads((folder_of(program) / "numbers.json").read_text())


def assert_as_recorded(program, made):
    expected = recorded(program)["numbers"]
    for name, numbers in program.numbers(made).items():
        np.testing.assert_allclose(numbers, expected[name], rtol=1e-6, err_msg=name)


def unpickled(program):
    return pickle.loads(gzip.decompress((folder_of(program) / "objects.pickle.gz").read_bytes()))


@pytest.mark.parametrize(
    ("program", "to_save"),
    [(first_release, ("mice", "cure-exact", "jomo")), (second_release, ("causes", "visits"))],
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


@pytest.mark.parametrize(
    "program", [pytest.param(first_release, marks=pytest.mark.cran("smcfcs")), second_release]
)
def test_its_program_runs_and_gives_its_numbers(program, tmp_path):
    made = program.everything(tmp_path)
    if program.versions(made) != recorded(program)["versions"]:
        pytest.skip("it ran, but these versions of the R packages may draw other numbers")
    assert_as_recorded(program, made)
