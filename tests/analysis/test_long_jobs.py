"""Analyses that are large, spread over Dask, or stopped and resumed."""

import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import distributed
import numpy as np
import pandas as pd
import pytest
from registry import registry
from support import cli, make_trial, wait_until

import pyrsurvimp as ps
from pyrsurvimp.records import completed
from pyrsurvimp.support import limits

FORMULA = "Surv(time, status) ~ age + log(marker) + smoker + site"
COX, TRIAL = ps.Cox(FORMULA), make_trial(400)


def assert_same(result, other):
    pd.testing.assert_frame_equal(result.summary(), other.summary(), check_exact=True)
    assert result.notes == other.notes


@pytest.mark.parametrize(
    ("model", "method"), [(COX, None), (COX, "glm"), (ps.Cure("Surv(time, status) ~ marker"), None)]
)
def test_a_cluster_gives_the_numbers_of_one_worker(cluster, model, method):
    spread = ps.analyze(TRIAL, model, method, m=4, seed=1, scheduler=cluster[0])
    assert_same(spread, ps.analyze(TRIAL, model, method, m=4, seed=1))


def test_a_long_job_on_two_workers_gives_the_numbers_of_a_short_one(monkeypatch):
    short = ps.analyze(TRIAL, COX, m=4, seed=1)
    monkeypatch.setattr(limits, "_QUICK_CELLS", 0)
    assert_same(ps.analyze(TRIAL, COX, m=4, seed=1, workers=2), short)


def test_each_column_goes_to_the_cluster_once(cluster):
    with distributed.Client(cluster[0]) as client, distributed.get_task_stream(client) as stream:
        ps.impute(TRIAL, COX, m=8, seed=2, scheduler=cluster[0])
    kinds = [task["key"].partition("-")[0] for task in stream.data]
    assert kinds.count("_answer") == 8
    assert 6 <= kinds.count("column") <= 7  # four covariates, the outcome and the row names


def test_the_commands_scheduler_and_its_mistakes(cluster):
    arguments = ("analyze", "example:lung", "--formula", "Surv(time, status) ~ wt.loss", "-m", 3)
    spread = cli(*arguments, "--seed", 1, "--scheduler", cluster[0])
    assert (spread.returncode, spread.stdout) == (0, cli(*arguments, "--seed", 1).stdout)
    with pytest.raises(ps.InputError, match="workers or scheduler"):
        ps.analyze(TRIAL, COX, workers=2, scheduler=cluster[0])
    with pytest.raises(ps.InputError, match="at most 50 categories"):  # which R says on a worker
        many = TRIAL.assign(site=pd.Series(np.arange(400) % 60).map("s{}".format).shift())
        ps.impute(many, COX, "mice", m=2, scheduler=cluster[0])


def test_a_worker_killed_midway_changes_no_number(cluster, tmp_path):
    address, victim = cluster
    options = {"method": ps.methods.Compatible(30), "m": 12, "seed": 1}
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(ps.analyze, TRIAL, COX, **options, scheduler=address, out=tmp_path)
        wait_until(lambda: running.done() or len(list(tmp_path.glob("*/*.reply"))) >= 2)
        victim.kill()
        assert len(list(tmp_path.glob("*/*.reply"))) in range(2, 12)
        assert_same(running.result(timeout=120), ps.analyze(TRIAL, COX, **options))


def test_a_killed_command_resumes_with_its_seed_to_the_same_numbers(tmp_path):
    TRIAL.to_csv(tmp_path / "trial.csv", index=False)
    out = tmp_path / "out"
    arguments = ["analyze", tmp_path / "trial.csv", "--formula", FORMULA, "-m", "30", "--out", out]
    with subprocess.Popen([sys.executable, "-m", "pyrsurvimp", *arguments]) as process:
        wait_until(lambda: len(list(out.glob("*/*.reply"))) >= 4)
        process.kill()
    seed = int((out / "unfinished" / "seed").read_text())
    damaged = min(out.glob("*/*.reply"))
    damaged.write_bytes(damaged.read_bytes()[:-20])
    assert cli(*arguments).returncode == 0
    assert not (out / "unfinished").exists()
    assert_same(ps.load(out), ps.analyze(ps.read(tmp_path / "trial.csv"), COX, m=30, seed=seed))


def test_what_is_done_is_not_done_again_and_serves_no_other_analysis(tmp_path, monkeypatch):
    from pyrsurvimp.bridge import batches

    asked, answers = [], batches.answers
    monkeypatch.setattr(batches, "answers", lambda c, *x: asked.append(len(c)) or answers(c, *x))
    with monkeypatch.context() as stopped, pytest.raises(KeyboardInterrupt):
        stopped.setattr(ps.Result, "save", lambda *_, **__: exec("raise KeyboardInterrupt"))
        ps.analyze(TRIAL, COX, m=3, seed=1, out=tmp_path)
    ps.analyze(TRIAL, COX, m=5, seed=1, out=tmp_path)
    assert asked == [3, 3, 2, 2]
    with pytest.raises(ps.InputError, match="force"):
        ps.analyze(TRIAL[1:], COX, m=5, seed=1, out=tmp_path)
    other = ps.analyze(TRIAL[1:], COX, m=5, seed=1, out=tmp_path, force=True)
    assert_same(ps.load(tmp_path), other)


def test_data_sets_that_are_built_on_demand_give_the_same_results(monkeypatch):
    def everything():
        result = ps.analyze(TRIAL, COX, m=3, seed=1)
        return result.summary(), result.standardize("site").difference([1])

    kept = everything()
    for module in (limits, completed):
        monkeypatch.setattr(module, "KEPT_CELLS", 0)
    for ours, theirs in zip(everything(), kept, strict=True):
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)


def test_more_imputations_add_only_their_cells():
    frame = registry(2000, 4, 4)
    model = ps.Cox("Surv(time, status) ~ x0 + x1 + x2 + b3")
    # The first six have the redrawn cells of the check too.
    few, many = (len(pickle.dumps(ps.impute(frame, model, m=m, seed=1))) for m in (6, 16))
    assert (many - few) / 10 < 1.2 * 8 * frame.isna().sum().sum()


@pytest.mark.slow
def test_a_large_model_recovers_a_strong_effect_with_honest_errors():
    """Large enough for the kept information and the grid of candidates, with half missing."""
    rng = np.random.default_rng(1)
    x = rng.normal(size=(20_000, 18)) + 0.5 * rng.normal(size=(20_000, 1))
    x[:, 1] = x[:, 1] > 0
    full = pd.DataFrame(x).add_prefix("x")
    model = ps.Cox(f"Surv(time, status) ~ {' + '.join(full)}")
    event, censoring = rng.exponential(np.exp(-x[:, :3].sum(axis=1))), rng.exponential(1, 20_000)
    full = full.assign(time=np.minimum(event, censoring), status=event < censoring)
    holes = rng.logistic(size=(20_000, 2)) < (x[:, 2] + full["status"].to_numpy() - 0.6)[:, None]
    holed = full.assign(x0=full["x0"].mask(holes[:, 0]), x1=full["x1"].mask(holes[:, 1]))
    found = ps.analyze(holed, model, m=5, seed=1).summary()[:3]
    assert (abs(found["estimate"] - 1) < 3 * found["std_error"]).all()
    assert (found["std_error"] < ps.fit(holed, model).summary()["std_error"][:3] * 1.2).all()
