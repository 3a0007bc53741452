import json
import os
import signal
import subprocess
import sys

import pytest
from matplotlib import pyplot
from support import TESTS, make_trial, wait_until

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


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A real scheduler and two workers, on loopback. The first worker has no nanny."""
    file, processes = tmp_path_factory.mktemp("dask") / "scheduler.json", []

    def start(role, *options):
        loopback = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *loopback, *options]
        environment = {**os.environ, "PYTHONPATH": str(TESTS)}
        processes.append(subprocess.Popen(command, env=environment, cwd=file.parent))

    try:
        start("scheduler", "--port", "0", "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        start("worker", address, "--nthreads", "1", "--no-nanny")
        start("worker", address, "--nthreads", "1")
        yield address, processes[1]
    finally:
        for process in reversed(processes):
            process.terminate()
            process.wait()
