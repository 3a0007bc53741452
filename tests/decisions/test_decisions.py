"""The comparison of methods, and the sensitivity analysis."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit
from support import cli, has_note, with_holes

import pyrsurvimp as ps
from pyrsurvimp.data.table import Table
from pyrsurvimp.decisions import sensitivity as shifting
from pyrsurvimp.decisions.own_data import Mechanism

COX = ps.Cox("Surv(time, status) ~ x + z")


def with_outcome(x, z, rng, effects=(0.5, 0.5)):
    time = rng.exponential(np.exp(-effects[0] * (x - x.mean()) - effects[1] * z))
    return pd.DataFrame({"x": x, "z": z, "time": np.minimum(time, 1.2), "status": time < 1.2})


def linear_trial(rows=400):
    rng = np.random.default_rng(0)
    return with_outcome(*rng.normal(size=(2, rows)), rng)


@pytest.mark.slow
def test_a_linear_imputer_loses_where_the_truth_is_not_linear():
    rng = np.random.default_rng(0)
    z = rng.normal(size=400)
    holed = with_holes(
        with_outcome(2 * np.abs(z) + 0.2 * rng.normal(size=400), z, rng, (1, 0.3)), "x", share=0.5
    )
    found = ps.compare(holed, COX, ["glm", "mars"], reps=60, m=3, seed=1, progress=False)
    assert found.best == ["mars"]
    assert found.recommendation.startswith("Use mars.")
    assert has_note(found, "complete rows stand for the rest")
    assert len(found.plot().axes) == 3


@pytest.mark.slow
def test_complete_cases_lose_where_the_holes_depend_on_the_outcome():
    full = linear_trial(800)
    chance = expit(-1.5 + 2.5 * full["status"] * (full["z"] > 0) + full["z"])
    holed = full.assign(x=full["x"].mask(np.random.default_rng(1).random(800) < chance))
    methods = {"dropping": "complete-case", "a": "glm", "b": "glm"}
    found = ps.compare(holed, COX, methods, reps=50, m=3, seed=1, progress=False)
    assert found.best == ["a", "b"]
    assert "no clear difference between a and b" in found.recommendation
    bias = found.summary().query("metric == 'bias' and parameter == 'z'").set_index("method")
    assert abs(bias.loc["dropping", "value"]) > 5 * bias.loc["dropping", "mcse"]


def test_the_holes_are_made_again_in_their_shares_and_patterns(pbc):
    columns = ["age", "chol", "copper"]
    design = ps.Cox(f"Surv(time, status == 2) ~ {' + '.join(columns)}").design(Table(pbc))
    complete = pbc[columns].notna().all(axis=1).to_numpy()
    sample = pbc[complete].reset_index(drop=True).sample(20_000, replace=True, random_state=1)
    holes = {name: pbc[name].isna().to_numpy() for name in columns}
    holed = Mechanism.learn(design, holes, complete).impose(sample, np.random.default_rng(0))
    ours, theirs = (own[columns].isna().value_counts(normalize=True) for own in (holed, pbc))
    np.testing.assert_allclose(ours[theirs.index], theirs, atol=0.02)


def test_the_command_and_its_refusals(pbc, tmp_path):
    formula = "Surv(time, status == 2) ~ age + chol"
    options = ("--methods", "complete-case,glm", "--reps", 3, "-m", 2, "--format", "json")
    done = cli(
        "compare", "example:pbc", "--formula", formula, *options, "--plot", tmp_path / "a.svg"
    )
    assert "no clear difference" in json.loads(done.stdout)["recommendation"]
    assert "<svg" in (tmp_path / "a.svg").read_text()
    for frame, methods, message in (
        (pbc.dropna(), None, "needs some missing values"),
        (pbc, ["mice"], "two or more methods"),
        (pbc, ["mice", "cure-exact"], "needs a cure model"),
    ):
        with pytest.raises(ps.InputError, match=message):
            ps.compare(frame, ps.Cox(formula), methods)


@pytest.mark.parametrize("term", ["x", "log(x)"])
def test_a_shift_equals_shifting_the_imputed_values_by_hand(term):
    holed = with_holes(linear_trial().assign(x=lambda d: np.exp(d["x"] / 2)), "x")
    model, where = ps.Cox(f"Surv(time, status) ~ {term} + z"), holed["z"] > 0
    found = ps.sensitivity(holed, model, "x", [0.5, -0.25], where=where, m=3, seed=1)
    main = ps.analyze(holed, model, m=3, seed=1)
    assert list(found.results) == [-0.25, 0, 0.5]
    assert found.results[0].summary().equals(main.summary())
    long, step = main.imputations.to_long(), 0.5 * np.tile(holed["x"].isna() & where, 4)
    long["x"] = long["x"] + step if term == "x" else long["x"] * np.exp(step)
    by_hand = ps.Imputations.from_long(long).fit(model).summary()
    pd.testing.assert_frame_equal(found.results[0.5].summary(), by_hand, rtol=1e-8)
    assert f"imputed {term}," in repr(found)


def test_a_binary_column_is_shifted_on_its_log_odds(monkeypatch):
    rng = np.random.default_rng(0)
    holed = with_holes(
        with_outcome(rng.random(3000) < 0.3, rng.normal(size=3000), rng, (0, 0.5)).astype(
            {"x": float}
        ),
        "x",
        share=0.5,
    )
    drawn, refit = {}, shifting._refit

    def watched(main, fitted, completions, shift, workers):
        drawn[shift["delta"]] = np.array([own["x"][holed["x"].isna()] for own in completions])
        return refit(main, fitted, completions, shift, workers)

    monkeypatch.setattr(shifting, "_refit", watched)
    found = ps.sensitivity(holed, COX, "x", [-1, 1e-9, 2], m=3, seed=1)
    assert found.results[1e-9].summary().equals(found.results[0].summary())
    for delta in (-1, 2):
        assert logit(drawn[delta].mean()) - logit(drawn[1e-9].mean()) == pytest.approx(
            delta, abs=0.15
        )
    assert ((drawn[-1] <= drawn[1e-9]) & (drawn[1e-9] <= drawn[2])).all()


def test_at_the_tipping_point_the_interval_touches_no_effect():
    rng = np.random.default_rng(0)
    holed = with_holes(with_outcome(*rng.normal(size=(2, 400)), rng, (1, 0.3)), "x", share=0.5)
    options = {"where": holed["z"] > 0, "m": 3, "seed": 1}
    found = ps.sensitivity(holed, COX, "x", np.arange(-0.5, 3, 0.25), **options)
    tip = found.tipping_points().set_index("term").loc["z"]
    assert tip["is_significant"]
    assert np.isnan(tip["below"])
    there = ps.sensitivity(holed, COX, "x", [tip["above"]], **options).summary().iloc[-1]
    assert there["p_value"] == pytest.approx(0.05, abs=0.01)
    assert f"tips at {tip['above']:.3g}" in found.plot().axes[1].get_title()


@pytest.mark.parametrize(
    ("column", "deltas", "message"),
    [
        ("age", [1], "no missing value"),
        ("nodes", [1], "column of the model"),
        ("site", [1], "several categories in no order"),
        ("marker", [], "deltas must be"),
        ("marker", [-50], "With a shift of -50"),
    ],
)
def test_a_shift_that_cant_be_made(trial, column, deltas, message):
    model = ps.Cox("Surv(time, status) ~ age + site + log(marker + 1)")
    with pytest.raises(ps.InputError, match=message):
        ps.sensitivity(trial, model, column, deltas, m=2)
