import pytest
from matplotlib import pyplot
from support import make_trial

import pyrsurvimp as ps
from pyrsurvimp import bridge

pyplot.switch_backend("agg")


def pytest_runtest_setup(item):
    for marker in item.iter_markers("cran"):
        [package] = marker.args
        if bridge.versions([package])[package] is None:
            pytest.skip(f"the R package {package} is not installed (it is on CRAN only)")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture
def pbc():
    return ps.datasets.load("pbc")


@pytest.fixture
def trial():
    return make_trial()
