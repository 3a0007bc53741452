"""The notes on what some imputations did not respect, by every route to a fit."""

import numpy as np
import pytest
from hard_trials import TRIALS
from support import has_note, with_holes

import pyrsurvimp as ps

PLAIN = ps.Cox("Surv(time, status == 1) ~ x + z")


@pytest.fixture(scope="module")
def frame():
    full = TRIALS["A competing event"].draw(np.random.default_rng(0), 600)
    return with_holes(full.assign(site=full.index % 3, other=full.time[::-1].to_numpy()), "x")


@pytest.fixture(scope="module")
def imputed(frame):
    return ps.impute(frame, PLAIN, m=2, seed=1)


@pytest.mark.parametrize(
    ("formula", "named"),
    [
        ("Surv(time, status == 1) ~ x * z", "x:z"),
        ("Surv(time, status == 1) ~ x + I(x^2) + z", "I(x^2)"),
        ("Surv(time, status == 1) ~ x + z + strata(site)", "strata(site)"),
        ("Surv(other, status == 1) ~ x + z", "Surv(other, status == 1)"),
    ],
)
def test_each_route_names_what_was_not_respected(frame, imputed, formula, named, tmp_path):
    model = ps.Cox(formula)
    imputed.save(tmp_path / "saved")
    for route in (imputed, ps.load(tmp_path / "saved")):
        [note] = [note for note in route.fit(model).notes if named in note]
        assert 'method="compatible"' in note
    assert ps.analyze(frame, model, "compatible", m=2, seed=1).notes == []
    if "other" not in formula:
        assert has_note(ps.Imputations.from_long(imputed.to_long()).fit(model), named)


@pytest.mark.parametrize(
    "formula",
    [
        "Surv(time, status == 1) ~ x",
        "Surv(time * 12, status == 1) ~ I(x / 10) + z",
        "Surv(time, status == 2) ~ x + z",
    ],
)
def test_a_model_that_the_imputation_contains_has_no_note(imputed, formula):
    assert imputed.fit(ps.Cox(formula)).notes == []


def test_the_other_cause_after_mice(frame):
    result = ps.impute(frame, PLAIN, "mice", m=2, seed=1).fit(ps.Cox("Surv(time, status == 2) ~ x"))
    assert has_note(result, "not made for the outcome Surv(time, status == 2)")


@pytest.mark.parametrize(
    ("effect", "share", "is_noted"), [(1, 0.5, True), (0.2, 0.5, False), (1, 0.03, False)]
)
@pytest.mark.parametrize("method", ["mice", "glm"])
def test_an_approximation_is_noted_only_where_it_matters(method, effect, share, is_noted):
    rng = np.random.default_rng(0)
    full = TRIALS["One strong effect"].draw(rng, 1000)
    full = full.assign(time=rng.exponential(np.exp(-effect * full.x)), status=1)
    result = ps.analyze(with_holes(full, "x", share=share), PLAIN, method, m=3, seed=1)
    assert has_note(result, "weakens a strong effect") == is_noted
