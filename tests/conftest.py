import os
import signal

import pytest
from matplotlib import pyplot
from support import make_trial

import pyrsurvimp as ps
from pyrsurvimp import bridge
from pyrsurvimp.bridge import locate
from pyrsurvimp.bridge.packages import OPTIONAL

pyplot.switch_backend("agg")
# A shell starts a background job with Ctrl-C ignored, which the tests' children would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)
# The plain R of the tests is the package's R, also in a conda environment that is not activated.
os.environ["PATH"] = f"{locate.r_home() / 'bin'}{os.pathsep}{os.environ['PATH']}"


def pytest_runtest_setup(item):
    for marker in item.iter_markers("cran"):
        [package] = marker.args
        if bridge.versions([package])[package] is None:
            pytest.skip(f"the R package {package} is not installed")


def pytest_terminal_summary(terminalreporter):
    absent = [name for name, version in bridge.versions(list(OPTIONAL)).items() if version is None]
    if absent:
        terminalreporter.write_line(f"Engines that are absent, and untested: {', '.join(absent)}")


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
