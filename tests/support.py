"""Data, and runners for plain R and for separate Python processes."""

import io
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

import pyrsurvimp as ps
from pyrsurvimp.methods import Compatible, CureApprox, CureExact, Jomo, Mice, Regression, Smcfcs

TESTS = Path(__file__).parent
PBC_FORMULA = "Surv(time, status == 2) ~ age + edema + log(bili) + log(copper) + chol"
NEEDS_SMCFCS = pytest.mark.cran("smcfcs")
NEEDS_RFSRC = pytest.mark.cran("randomForestSRC")


def learners(**options):
    suffix = "-single" if options.get("single") else ""
    plain = ("glm", "lasso", "mars", "svm")
    return [
        *(pytest.param(Regression(name, **options), id=name + suffix) for name in plain),
        pytest.param(Regression("rf", engine="ranger", **options), id="ranger" + suffix),
        pytest.param(
            Regression("rf", engine="randomForestSRC", **options),
            id="rfsrc" + suffix,
            marks=NEEDS_RFSRC,
        ),
    ]


MULTIPLE = [
    pytest.param(Compatible(), id="compatible"),
    pytest.param(Mice(2), id="mice"),
    pytest.param(Smcfcs(2), id="smcfcs", marks=NEEDS_SMCFCS),
    pytest.param(Jomo(burn_in=100, spacing=30), id="jomo"),
    *learners(iterations=2),
]
FOR_CURE = [
    pytest.param(CureExact(), id="cure-exact"),
    pytest.param(CureExact(sampler="metropolis", steps=50), id="cure-metropolis"),
    pytest.param(CureApprox(), id="cure-approx"),
    pytest.param(CureApprox(draw="pmm"), id="cure-pmm"),
]
EVERY_METHOD = [*MULTIPLE, *learners(single=True), *FOR_CURE]


def model_for(method, formula):
    return (ps.Cure if method.name.startswith("cure-") else ps.Cox)(formula)


def make_cure_trial(rows=500, seed=0, log_odds=None, log_risk=None):
    """By default w has the effect 0.5 in both parts, x in the incidence and z in the latency."""
    rng = np.random.default_rng(seed)
    x, z = rng.integers(0, 2, (2, rows))
    frame = pd.DataFrame({"w": rng.normal(size=rows), "x": x, "z": z})
    frame["group"] = rng.choice(["a", "b", "c"], rows)
    log_odds = log_odds or (lambda d: 0.3 + 0.5 * d.w + 0.5 * d.x)
    log_risk = log_risk or (lambda d: 0.5 * d.w + 0.5 * d.z)
    latency = np.sqrt(rng.exponential(size=rows) / np.exp(log_risk(frame)))
    event = np.where(rng.logistic(size=rows) < log_odds(frame), latency, np.inf)
    censoring = rng.uniform(0.5, 12, rows)
    return frame.assign(time=np.minimum(event, censoring), status=(event < censoring).astype(int))


def make_trial(rows=160, seed=0, missing=0.15):
    """A trial with an incomplete column of every kind."""
    rng = np.random.default_rng(seed)
    age, noise = rng.normal(size=(2, rows))
    marker = np.exp(0.6 * age + 0.8 * noise)
    grade = np.digitize(age + rng.normal(size=rows), [-0.5, 0.6])
    frame = pd.DataFrame(
        {
            "age": 60 + 8 * age,
            "arm": rng.integers(0, 2, rows),
            "marker": marker,
            "nodes": pd.array(rng.poisson(np.exp(1 + 0.3 * age)), dtype="Int64"),
            "smoker": pd.array(rng.random(rows) < 0.4, dtype="boolean"),
            "grade": pd.Categorical.from_codes(grade, ["low", "mid", "high"], ordered=True),
            "site": rng.choice(["colon", "liver", "lung"], rows),
            "unused": np.where(rng.random(rows) < 0.3, np.nan, 1.5),
        }
    )
    death = rng.exponential(np.exp(-0.5 * np.log(marker) + 0.4 * frame["arm"]))
    censoring = rng.exponential(2.5, rows)
    frame["time"], frame["status"] = np.minimum(death, censoring), (death < censoring).astype(int)
    for column in ("marker", "nodes", "smoker", "grade", "site"):
        frame[column] = frame[column].mask(rng.random(rows) < missing)
    return frame


def make_rich_trial(rows=300, seed=0):
    """Two causes, entry times, weights and sites, for any survival model."""
    rng = np.random.default_rng(seed)
    x, site = rng.normal(size=rows), rng.integers(0, 20, rows)
    frame = pd.DataFrame({"x": x, "site": site, "arm": rng.integers(0, 2, rows)})
    frame["group"], frame["w"] = rng.choice(["a", "b", "c"], rows), rng.uniform(0.3, 3, rows)
    risks = np.exp([0 * x - 1, 0.7 * x + 0.6 * rng.normal(size=20)[site], -0.3 * x - 0.5])
    times = rng.exponential(1 / risks)
    frame["time"], frame["cause"] = times.min(axis=0), times.argmin(axis=0)
    frame["entry"] = frame["time"] * rng.uniform(0, 0.6, rows) * (rng.random(rows) < 0.5)
    return frame.assign(status=(frame["cause"] == 1).astype(int))


def make_cluster_trial(clusters=30, size=10, seed=0, icc=0.3, slope_sd=0.0):
    """y has the effects 0.5 of arm, 0.4 of x and 0.3 of w, which describes a site."""
    rng = np.random.default_rng(seed)
    site = np.repeat(np.arange(clusters), size)
    intercepts, slopes, w = rng.normal(size=(3, clusters))[:, site]
    x, noise = rng.normal(size=(2, len(site)))
    arm = rng.integers(0, 2, len(site))
    y = (0.5 + slope_sd * slopes) * arm + 0.4 * x + 0.3 * w
    y += np.sqrt(icc) * intercepts + np.sqrt(1 - icc) * noise
    labels = {"site": [f"s{k:03}" for k in site], "country": [f"c{k % 5}" for k in site]}
    frame = pd.DataFrame({**labels, "arm": arm, "x": x, "w": w, "y": y})
    return frame.assign(grade=rng.choice(["a", "b", "c"], len(site))).sample(frac=1, random_state=1)


def make_families(seed, count=100, size=6):
    """Relatives' times are correlated, and across them all the hazards are proportional."""
    rng, family = np.random.default_rng(seed), np.arange(count * size) // size
    x, luck = 0.8 * rng.normal(size=(2, count))[:, family] + 0.6 * rng.normal(size=(2, len(family)))
    arm, end = family % 2, rng.uniform(0, 3, len(family))
    time = -np.log(ndtr(luck)) / np.exp(0.5 * x + 0.4 * arm)
    columns = {"time": np.minimum(time, end), "status": time < end}
    return pd.DataFrame(columns | {"x": x, "arm": arm, "family": family})


def with_holes(frame, *columns, share=0.3):
    rng = np.random.default_rng(7)
    return frame.assign(**{c: frame[c].mask(rng.random(len(frame)) < share) for c in columns})


def plain_r(script, frame, *arguments):
    """Run a script of tests/r, which uses nothing of ours unless it says so, on a frame."""
    with tempfile.TemporaryDirectory() as folder:
        given, result = Path(folder, "given.csv"), Path(folder, "result.csv")
        frame.to_csv(given, index=False, na_rep="NA")
        command = ["Rscript", TESTS / "r" / script, given, result, *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, cwd=TESTS.parent)
        assert done.returncode == 0, done.stderr
        return pd.read_csv(result)


def python(*arguments, **environment):
    return subprocess.run(
        [sys.executable, *map(str, arguments)],
        capture_output=True,
        text=True,
        env={**os.environ, **environment},
        timeout=300,
    )


def cli(*arguments, **environment):
    return python("-m", "pyrsurvimp", *arguments, **environment)


def has_note(result, text):
    return any(text in note for note in result.notes)


def assert_recovers(result, full, *, within=3):
    """The gap from the full-data fit has the variance that the holes add.

    That is at most what dropping the incomplete rows would add, so inflated errors don't help.
    """
    ours, target = result.summary(), ps.fit(full, result.model).summary()
    holed = result.imputations.to_long().query("`.imp` == 0")[list(result.imputed_cells)]
    most = target["std_error"] ** 2 / holed.notna().all(axis=1).mean()
    assert (ours["std_error"] < 2 * np.sqrt(most)).all()
    added = (
        np.clip(ours["std_error"] ** 2, target["std_error"] ** 2, most) - target["std_error"] ** 2
    )
    error = np.sqrt(added + 0.2 * target["std_error"] ** 2)
    assert ((ours["estimate"] - target["estimate"]).abs() < within * error).all()


def wait_until(is_ready):
    deadline = time.monotonic() + 120
    while not is_ready():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


def run_script(folder, **environment):
    command = ["Rscript", "--vanilla", folder / "analysis.R"]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)
    assert done.returncode == 0, done.stderr
    return pd.read_csv(io.StringIO(done.stdout), dtype={"part": str})


def assert_repeated(result, folder):
    result.export_r(folder)
    expected = result.summary()
    pd.testing.assert_frame_equal(
        run_script(folder), expected, check_dtype=False, rtol=1e-8, atol=1e-12
    )
    return (folder / "analysis.R").read_text()
