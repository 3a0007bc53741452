"""Imputation for cure models. test_contract.py has what they share with the other methods."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats
from support import FOR_CURE, has_note, make_cure_trial, plain_r

import pyrsurvimp as ps
from pyrsurvimp import bridge

CURE = ps.Cure("Surv(time, status) ~ w + z", "w + x")
# An early event, an uncured row that was censored, a cured row and a late event.
KINDS = pd.DataFrame(
    {"status": [1, 0, 0, 1], "uncured": [1, 1, 0, 1], "hazard": [0.3, 1.5, 2, 4], "x": [0, 1, 0, 1]}
)


def draws_at_known_parameters(observed, terms, sampler, effect):
    """2,000 draws of w for each kind of row, and each kind's likelihood as a function of w."""
    holes = KINDS.assign(kind=KINDS.index, w=None).loc[np.repeat(KINDS.index, 2000)]
    known = [pd.DataFrame({"w": observed, "x": x}) for x in (0, 1)]  # so w is independent of x
    known = pd.concat(known).assign(status=1, uncured=1, hazard=1, kind=-1)
    known["log_risk"] = effect(known["w"].to_numpy(), known["x"].to_numpy())
    known["log_odds"] = 0.4 - 1.5 * known["log_risk"]
    trial = pd.concat([known, holes]).assign(time=lambda d: np.arange(len(d)) + 1)

    def likelihood(kind, w):
        row = KINDS.loc[kind]
        log_risk = effect(w, row["x"])
        prior = special.expit(0.4 - 1.5 * log_risk)
        if not row["uncured"]:
            return 1 - prior
        return prior * np.exp(row["status"] * log_risk - row["hazard"] * np.exp(log_risk))

    return plain_r("cure_draws.R", trial, terms, sampler).groupby("kind")["w"], likelihood


@pytest.mark.parametrize(
    ("terms", "sampler", "effect"),
    [
        ("~ w + x", "exact", lambda w, x: 0.9 * w + 0.3 * x),
        ("~ w + x", "metropolis", lambda w, x: 0.9 * w + 0.3 * x),
        ("~ w * x", "exact", lambda w, x: 0.7 * w - 1.6 * w * x),
        ("~ w + I(w^2) + x", "exact", lambda w, x: 0.5 * w - 0.4 * w**2 + 0.3 * x),
        ("~ log(w) + x", "exact", lambda w, x: 0.9 * np.log(w) + 0.3 * x),
    ],
    ids=["rejection", "metropolis", "interaction", "square", "log"],
)
def test_draws_of_a_number_have_the_density_that_quadrature_gives(terms, sampler, effect):
    back = np.exp if "log" in terms else np.asarray
    observed = stats.norm.ppf((np.arange(30_000) + 0.5) / 30_000)
    drawn, likelihood = draws_at_known_parameters(back(observed), terms, sampler, effect)
    grid = np.linspace(-7, 7, 4001)
    for kind, draws in drawn:
        density = stats.norm.pdf(grid) * likelihood(kind, back(grid))
        cumulative = integrate.cumulative_trapezoid(density, grid, initial=0)
        uniform = np.interp(draws, back(grid), cumulative / cumulative[-1])
        assert stats.kstest(uniform, "uniform").pvalue > 1e-4, kind
    assert stats.kstest(draws, back(observed)).pvalue < 1e-4  # ignoring the outcome would fail


@pytest.mark.parametrize("shares", [(0.3, 0.7), (0.2, 0.5, 0.3)])
def test_draws_of_a_category_have_the_probabilities_of_bayes_rule(shares):
    levels = np.array(["a", "b", "c"])[: len(shares)]
    observed = np.repeat(levels, np.multiply(shares, 30_000).astype(int))
    drawn, likelihood = draws_at_known_parameters(
        observed, "~ w * x", "exact", lambda w, x: (w == "b") * (1 - 2 * x) - 0.8 * (w == "c")
    )
    for kind, draws in drawn:
        weights = shares * likelihood(kind, levels)
        counts = [(draws == level).sum() for level in levels]
        assert stats.chisquare(counts, 2000 * weights / weights.sum()).pvalue > 1e-4


def with_holes(trial, *columns):
    """About 40% of each, more often after an event."""
    rng = np.random.default_rng(1)
    chance = 0.25 + 0.3 * trial["status"]
    return trial.assign(**{c: trial[c].mask(rng.random(len(trial)) < chance) for c in columns})


def assert_recovers_the_full_data_fit(full, columns, model, method, **options):
    """Within three of the standard errors that the missing values add."""
    result = ps.analyze(with_holes(full, *columns), model, method, m=20, seed=1, **options)
    ours, target = result.summary(), ps.fit(full, model).summary()
    gap = (ours["estimate"] - target["estimate"]).abs() / ours["std_error"]
    assert (gap < 3 * np.sqrt(ours["fmi"]) + 0.3).all(), gap
    return result


@pytest.mark.parametrize("method", FOR_CURE)
def test_columns_in_the_incidence_the_latency_and_both(method):
    full = make_cure_trial(3000)
    assert_recovers_the_full_data_fit(full, ["w", "x", "z"], CURE, method)
    biased = ps.fit(with_holes(full, "w", "x", "z"), CURE).summary()["estimate"][0]
    assert biased < -0.5  # the truth is 0.3, so the test above can fail


@pytest.mark.parametrize("method", FOR_CURE)
@pytest.mark.slow
def test_an_interaction_with_an_incomplete_category(method):
    def effect(d):
        return (d.group == "b") * (1.6 * d.x - 0.8) + 0.5 * (d.group == "c")

    full = make_cure_trial(3000, log_odds=effect, log_risk=effect)
    model = ps.Cure("Surv(time, status) ~ x * group")
    result = assert_recovers_the_full_data_fit(full, ["group"], model, method)
    assert result.test("x:group").p_value < 1e-6


@pytest.mark.parametrize("method", ["cure-exact", "cure-approx"])
@pytest.mark.slow
def test_a_square_of_an_incomplete_number(method):
    full = make_cure_trial(2000, log_odds=lambda d: 0.8 * d.w**2 - 0.8)
    model = ps.Cure("Surv(time, status) ~ w + z", "w + I(w^2)")
    chosen = ps.methods.CureExact(steps=30) if method == "cure-exact" else ps.methods.CureApprox(6)
    result = assert_recovers_the_full_data_fit(full, ["w"], model, chosen)
    assert has_note(result, "exact conditional") == (method == "cure-approx")


@pytest.mark.parametrize("method", FOR_CURE)
def test_an_incomplete_auxiliary_column_sharpens_the_draws(method):
    full = make_cure_trial()
    full["proxy"] = full["w"] + np.random.default_rng(5).normal(0, 0.3, len(full))
    holed = with_holes(full, "w", "proxy")
    rows = holed["w"].isna() & holed["proxy"].notna()
    completed = ps.impute(holed, CURE, method, m=1, seed=1, auxiliary=["proxy"])[0]
    assert completed["proxy"].notna().all()
    assert completed["w"][rows].corr(full["w"][rows]) > 0.8


@pytest.mark.parametrize("method", FOR_CURE)
def test_shifting_and_rescaling_changes_no_conclusion(method):
    holed = with_holes(make_cure_trial(), "w")
    moved = holed.assign(w=1000 + 50 * holed["w"], z=holed["z"] + 10, time=holed["time"] * 365)
    plain, other = (ps.analyze(d, CURE, method, m=3, seed=1).summary()[1:] for d in (holed, moved))
    np.testing.assert_allclose(other["estimate"] * [50, 1, 50, 1], plain["estimate"], rtol=1e-6)
    np.testing.assert_allclose(other["p_value"], plain["p_value"], rtol=1e-5)


def test_the_least_missing_column_goes_first():
    trial = make_cure_trial(100)
    trial.loc[:30, "w"], trial.loc[:5, "x"], trial.loc[:15, "z"] = np.nan, np.nan, np.nan
    columns = {name: trial[name].to_numpy() for name in "wxz"}
    outcome = {"time": trial["time"].to_numpy(), "event": trial["status"].to_numpy()}
    data = {"data": bridge.Frame(columns, 100), "outcome": bridge.Frame(outcome, 100)}
    drawn = bridge.call("impute_cure", **data, incidence="~ w + x", latency="~ w + z").value
    assert list(drawn) == ["x", "z", "w", ".trace"]


def test_matching_gives_observed_values_only():
    holed = with_holes(make_cure_trial(), "w")
    completed = ps.impute(holed, CURE, ps.methods.CureApprox(draw="pmm"), m=1, seed=1)[0]
    assert completed["w"].isin(holed["w"]).all()


@pytest.mark.parametrize("method", FOR_CURE)
def test_no_complete_case_at_all(method):
    holed = make_cure_trial()
    holed.loc[:249, "w"], holed.loc[250:, "x"] = np.nan, np.nan
    result = ps.analyze(holed, CURE, method, m=2, seed=1)
    assert result.converged
    assert has_note(result, "no finite fit to the complete cases")


def test_methods_and_models_of_the_other_family():
    holed = with_holes(make_cure_trial(), "w")
    with pytest.raises(ps.InputError, match="needs a cure model"):
        ps.analyze(holed, ps.Cox(CURE.formula), "cure-exact")
    with pytest.raises(ps.InputError, match="use compatible"):
        ps.analyze(holed, CURE, "smcfcs")
    assert has_note(ps.analyze(holed, CURE, "mice", m=2, seed=1), "It ignores cure")
