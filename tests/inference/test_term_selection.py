"""Stepwise selection, the stacked lasso, and the test of a curve."""

import numpy as np
import pytest
from support import has_note, make_rich_trial, plain_r, with_holes

import pyrsurvimp as ps


@pytest.fixture(scope="module")
def trial():
    rng = np.random.default_rng(0)
    frame = make_rich_trial(300)
    return frame.assign(weak=0.35 * frame.status + rng.normal(size=300), noise=rng.normal(size=300))


@pytest.mark.slow
def test_backward_is_mitmls_and_the_lasso_is_glmnets(trial):
    terms = ["x", "w", "group", "weak", "noise"]
    model = ps.Cox(f"Surv(time, status) ~ {' + '.join(terms)} + strata(arm)")
    imputed = ps.impute(with_holes(trial, "x", "noise", "group"), model, m=6, seed=1)
    expected, selection = plain_r("stepwise.R", imputed.to_long(), *terms), imputed.select()
    np.testing.assert_allclose(selection.summary()["step"].astype(float), expected["step"])
    np.testing.assert_allclose(selection.summary()["p_value"], expected["p_value"], atol=1e-6)
    assert selection.model.formula.endswith("+ strata(arm)")
    assert has_note(imputed.fit(selection.model), "ignore the selection")
    lasso = imputed.select(method="lasso", tuning="bic").summary()
    assert lasso["selected"].tolist() == expected["lasso"].tolist()
    assert 0 < lasso["selected"].sum() < len(terms)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["backward", "forward", "lasso"])
@pytest.mark.parametrize("family", [ps.Cox, ps.CompetingRisks, ps.FineGray])
def test_a_term_keeps_those_that_it_needs(trial, family, method):
    """Only a square and a product have an effect."""
    rng = np.random.default_rng(1)
    time = rng.exponential(np.exp(-0.8 * trial.x**2 - trial.weak * trial.noise))
    status = "status" if family is ps.Cox else "cause"
    model = family(f"Surv(time, {status}) ~ x + I(x^2) + weak * noise + ns(w, 3) + group")
    imputed = ps.impute(trial.assign(time=time), model, m=1, seed=1)
    keep = ["w", "x", "weak", "noise"] if method == "forward" else "w"
    found = imputed.select(method=method, keep=keep).summary().set_index("term")["selected"]
    assert found.drop("group").all()


def test_the_test_of_a_curve_is_that_of_its_nonlinear_coefficients(trial):
    model = ps.Cox("Surv(time, status) ~ rcs(x, 4) * arm + w + I(w^2)")
    imputed = ps.impute(with_holes(trial, "x"), model, m=3, seed=1)
    result = imputed.fit()
    curved = [name for name in result.summary()["term"] if "x'" in name]
    for term, names in (("x", curved), ("rcs(x, 4)", curved), ("w", ["I(w^2)"])):
        ours, theirs = result.test(term, nonlinear=True), result.test(names)
        assert (ours.df1, ours.p_value) == (len(names), pytest.approx(theirs.p_value))
    same = ("rcs(w, c(0.5, 1, 2, 2.8))", "ns(w, knots = c(1, 2), Boundary.knots = c(0.5, 2.8))")
    tests = [
        imputed.fit(ps.Cox(f"Surv(time, status) ~ x + {x}")).test("w", nonlinear=True) for x in same
    ]
    assert tests[0].statistic == pytest.approx(tests[1].statistic)
    for term, message in (("arm", "no curve"), ("ww", "Did you mean 'w'")):
        with pytest.raises(ps.InputError, match=message):
            result.test(term, nonlinear=True)


def test_an_interaction_keeps_a_main_effect_of_another_form(trial):
    terms = "rcs(noise, 3) + w + w:noise + group + tt(group == 'b') + I(weak^2)"
    imputed = ps.impute(trial, ps.Cox(f"Surv(time, status) ~ {terms}", tt="x * t"), m=1, seed=1)
    found = imputed.select(alpha=1e-9, keep=["w:noise", "tt(group == 'b')"]).summary()
    assert found.query("not selected")["term"].tolist() == ["I(weak^2)"]


def test_a_validation_repeats_each_of_two_selections(trial):
    imputed = ps.impute(trial, ps.Cox("Surv(time, status) ~ x + w + noise + weak"), m=1, seed=1)
    second = imputed.select(imputed.select(alpha=0.01).model, alpha=0.9, keep="weak")
    checked = imputed.fit(second.model).validate(times=[0.5], resamples=3, seed=1)
    assert list(checked.provenance["selected_in"]) == ["x", "w", "noise", "weak"]
    assert checked.provenance["failed"] == 0
