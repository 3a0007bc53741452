"""Against a real scheduler and two workers, on loopback."""

from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from support import wait_until
from toy_study import study

import pyrsurvimp as ps


@pytest.mark.slow
def test_a_worker_killed_midway_changes_no_number(cluster, tmp_path):
    address, victim = cluster
    log = tmp_path / "dask" / "replicates.jsonl"
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(study().run, log.parent, 100, methods="slow", scheduler=address)
        wait_until(lambda: running.done() or (log.exists() and log.read_text().count("\n") > 50))
        victim.kill()
        assert log.read_text().count("\n") < 200
        on_dask = running.result(timeout=120)
    local = study().run(tmp_path / "local", 100, methods="slow", workers=2)
    assert len(on_dask.estimates()) == 200
    pd.testing.assert_frame_equal(on_dask.estimates(), local.estimates(), check_exact=True)


def test_a_replicate_that_kills_its_process_is_recorded(cluster, tmp_path):
    done = study().run(tmp_path, 5, methods="fragile", scenarios="small", scheduler=cluster[0])
    assert done.failures()["replicate"].tolist() == [2, 4]
    assert done.estimates()["replicate"].tolist() == [1, 3, 5]


def test_r_gives_the_same_numbers_on_the_cluster(cluster, tmp_path):
    cipriani = ps.studies.cipriani2024()
    done = cipriani.run(tmp_path, 1, methods="exact", scenarios="C", scheduler=cluster[0])
    replayed = cipriani.replay("C", 1, "exact")
    pd.testing.assert_frame_equal(done.estimates(), replayed, check_exact=True)


def test_a_bad_address_is_a_clear_error(tmp_path):
    with pytest.raises(ps.SetupError, match="No Dask scheduler answers"):
        study().run(tmp_path, 1, scheduler="nonsense://127.0.0.1")
