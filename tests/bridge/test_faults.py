import contextlib
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support import wait_until

ENDLESS = [
    "analyze",
    "example:pbc",
    "--formula",
    "Surv(time, status == 2) ~ chol + copper",
    "-m",
    "10000",
]
COMMAND = [sys.executable, "-m", "pyrsurvimp", *ENDLESS]


def r_children(process):
    tasks = Path(f"/proc/{process.pid}/task").glob("*/children")
    children = [Path("/proc", child) for task in tasks for child in task.read_text().split()]
    return [int(each.name) for each in children if b"serve.R" in (each / "cmdline").read_bytes()]


@pytest.fixture
def running():
    with subprocess.Popen(
        [*COMMAND, "--workers", "3"], stderr=subprocess.PIPE, text=True
    ) as process:

        def has_workers():
            try:
                return len(r_children(process)) == 2
            except OSError:  # a short-lived child has just ended
                return False

        wait_until(has_workers)
        yield process, r_children(process)
        process.kill()


def test_ctrl_c_leaves_no_r_behind(running):
    process, workers = running
    process.send_signal(signal.SIGINT)
    assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert not any(Path("/proc", str(worker)).exists() for worker in workers)


def test_a_dead_worker_ends_the_command_with_a_clear_error(running):
    process, _ = running

    def has_ended():  # a worker that dies while idle is only replaced
        with contextlib.suppress(OSError):
            for worker in r_children(process)[:1]:
                os.kill(worker, signal.SIGKILL)
        return process.poll() is not None

    wait_until(has_ended)
    assert "An R process ended unexpectedly" in process.communicate(timeout=60)[1]
    assert process.returncode == 1


def test_no_room_is_found_before_the_work(tmp_path):
    limited = ["bash", "-c", 'trap "" XFSZ; ulimit -f 100; exec "$@"', "-", *COMMAND]
    done = subprocess.run(
        [*limited, "--out", tmp_path / "out"], capture_output=True, text=True, timeout=60
    )
    assert (done.returncode, "Can't write" in done.stderr) == (2, True)
    assert not any(tmp_path.iterdir())


def test_a_full_standard_output_is_one_line():
    with Path("/dev/full").open("w") as full:
        command = [*COMMAND, "--method", "complete-case"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr.count("\n"), "No space left" in done.stderr) == (
        1,
        1,
        True,
    )
