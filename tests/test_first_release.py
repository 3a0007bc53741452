"""What users made with the first release still works."""

import gzip
import json
import pickle

import numpy as np
import pytest
from programs import first_release
from support import TESTS

import pyrsurvimp as ps

FOLDER = TESTS / "fixtures" / "first_release"
RECORDED = json.loads((FOLDER / "numbers.json").read_text())


def assert_as_recorded(made):
    for name, numbers in first_release.numbers(made).items():
        np.testing.assert_allclose(numbers, RECORDED["numbers"][name], rtol=1e-6, err_msg=name)


def test_its_pickles_open_whole(tmp_path):
    made = pickle.loads(gzip.decompress((FOLDER / "objects.pickle.gz").read_bytes()))
    assert_as_recorded(made)
    assert all(map(repr, made.values()))
    assert made["models"][3] == ps.Cox("Surv(time, status) ~ age + wt.loss")
    assert made["methods"][0] == ps.methods.Mice(3)
    for name in ("mice", "cure-exact", "jomo"):
        made[name].save(tmp_path / name)
        assert repr(ps.load(tmp_path / name)) == repr(made[name])


@pytest.mark.cran("smcfcs")
def test_its_program_runs_and_gives_its_numbers(tmp_path):
    made = first_release.everything(tmp_path)
    if first_release.versions(made) != RECORDED["versions"]:
        pytest.skip("it ran, but these versions of the R packages may draw other numbers")
    assert_as_recorded(made)
