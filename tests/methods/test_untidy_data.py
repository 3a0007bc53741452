"""The default method on data that linear covariate models and independent censoring get wrong."""

import family_trials
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special
from support import assert_recovers, assert_repeated, has_note, with_holes
from untidy import WithoutRemedies
from untidy_trials import FORMULA, SOUND, TRIALS

import pyrsurvimp as ps

COX = ps.Cox(FORMULA)


def drawn(label, rows):
    return (TRIALS | SOUND)[label].draw(np.random.default_rng(0), rows)


@pytest.mark.parametrize("label", TRIALS)
@pytest.mark.slow
def test_every_coefficient_is_recovered(label):
    full, holed = drawn(label, 3000)
    # The tolerance rests on the variance between imputations, which fewer would estimate badly.
    result = ps.analyze(holed, TRIALS[label].model, m=8, seed=1, auxiliary=TRIALS[label].auxiliary)
    assert_recovers(result, full)


@pytest.mark.parametrize(
    "label", ["A therapy of recent years", "A marker that rises with age in men"]
)
def test_that_check_fails_without_the_remedies_and_misfit_says_by_how_much(label):
    full, holed = drawn(label, 3000)
    result = ps.analyze(holed, COX, WithoutRemedies(), m=4, seed=1)
    with pytest.raises(AssertionError):
        assert_recovers(result, full)
    gaps = result.summary()["estimate"] - ps.fit(full, COX).summary()["estimate"]
    worst = result.misfit().loc[gaps.abs().idxmax()]
    assert worst["is_flagged"]
    assert 0.5 < worst["bias"] / gaps[worst.name] < 1.7
    assert has_note(result, f"{worst['term']} by {worst['bias']:+.2g}")


@pytest.mark.parametrize(
    ("label", "sentence"),
    [
        ("A therapy of recent years", "hazard of censoring that depended on x"),
        ("The same, with sex incomplete too", "The model of x had the product of age and male"),
        ("A marker that is U-shaped in age", "The model of x had a curve in age"),
        ("Twice the spread in men", "a spread that varied with male"),
        ("Holes that follow the weight", "predicted by the weight"),
        ("An auxiliary count of visits", "visits was modelled given the outcome"),
    ],
)
def test_the_methods_say_what_was_used_and_plain_r_repeats_it(label, sentence, tmp_path):
    trial = TRIALS[label]
    holed = drawn(label, 1000)[1]
    method = ps.methods.Compatible(8)
    result = ps.analyze(holed, trial.model, method, m=2, seed=1, auxiliary=trial.auxiliary)
    assert sentence in " ".join(method.describe_columns(result.provenance))
    if trial.auxiliary:
        assert_repeated(result, tmp_path)


def test_the_weights_scale_changes_nothing():
    holed, model = drawn("Weights that follow the outcome", 500)[1], ps.Cox(FORMULA, weights="w")
    first, second = (
        ps.analyze(holed.assign(w=holed.w * scale), model, m=2, seed=1) for scale in (1, 64)
    )
    pd.testing.assert_frame_equal(first.summary(), second.summary())
    pd.testing.assert_frame_equal(first.misfit(), second.misfit())


def test_an_incomplete_column_from_the_follow_up_is_filled_and_does_no_harm():
    full, holed = drawn("An auxiliary count of visits", 3000)
    result = ps.analyze(with_holes(holed, "visits"), COX, m=4, seed=1, auxiliary=["visits"])
    assert_recovers(result, full)
    assert result.imputations[0]["visits"].corr(full["visits"]) > 0.9


def test_a_category_that_the_time_settles_is_no_obstacle():
    full, holed = drawn("An auxiliary response to treatment", 5000)
    stage = full.response.map({0: "stable", 1: "better"}).mask(full.time < 2, "not assessed")
    result = ps.analyze(holed.assign(stage=stage), COX, m=4, seed=1, auxiliary=["stage"])
    assert_recovers(result, full)


def test_a_very_strong_effect_is_not_shrunk():
    rng, rows = np.random.default_rng(0), 1500
    full = pd.DataFrame(rng.normal(size=(rows, 8))).add_prefix("x")
    full = full.assign(time=rng.exponential(np.exp(-2.5 * full.x0)), status=1)
    cox = ps.Cox("Surv(time, status) ~ .")
    estimate = ps.analyze(with_holes(full, "x0"), cox, m=5, seed=1).summary()["estimate"][0]
    assert estimate == pytest.approx(ps.fit(full, cox).summary()["estimate"][0], rel=0.05)


def errors_by_likelihood(holed):
    """Of an exponential model with a logistic one of x, in which a hole is summed over."""
    levels = np.array([[0.0], [1.0]])
    is_possible = holed.x.isna().to_numpy() | (holed.x.to_numpy() == levels)
    z, time, status = holed[["z", "time", "status"]].to_numpy().T

    def cost(theta):
        log_rate, log_odds = theta[2] + theta[0] * levels + theta[1] * z, theta[3] + theta[4] * z
        terms = status * log_rate - time * np.exp(log_rate) + levels * log_odds
        return -(special.logsumexp(terms, 0, is_possible) - np.logaddexp(0, log_odds)).sum()

    mode, steps = optimize.minimize(cost, np.zeros(5)).x, 1e-3 * np.eye(5)
    curvature = [
        [sum(s * t * cost(mode + s * a + t * b) for s in (1, -1) for t in (1, -1)) for a in steps]
        for b in steps
    ]
    return np.sqrt(np.diag(np.linalg.inv(np.array(curvature) / 4e-6)))[:2]


@pytest.mark.parametrize("family", [ps.Cox, lambda text: ps.Parametric(text, "exponential")])
def test_its_standard_errors_are_those_of_maximum_likelihood(family):
    rng, rows = np.random.default_rng(0), 800
    full = pd.DataFrame({"z": rng.normal(size=rows)})
    full["x"] = 1.0 * (rng.logistic(size=rows) < full.z)
    death = rng.exponential(np.exp(-0.7 * full.x - 0.3 * full.z))
    full = full.assign(time=np.minimum(death, 0.5), status=1 * (death < 0.5))
    holed = with_holes(full, "x", share=0.5)
    result = ps.analyze(holed, family("Surv(time, status) ~ x + z"), m=150, seed=1)
    expected = errors_by_likelihood(holed)
    assert expected[0] > 1.3 * errors_by_likelihood(full)[0]  # so the holes' part is tested
    # With 150 imputations, the Monte Carlo error is 3%.
    found = result.summary().set_index("term").loc[["x", "z"], "std_error"]
    np.testing.assert_allclose(found, expected, rtol=0.1)


def test_recovery_fails_for_inflated_errors():
    full, holed = drawn("A linear marker", 500)
    result = ps.analyze(holed, COX, m=5, seed=1)
    assert_recovers(result, full)
    result._record.covariances *= 9
    with pytest.raises(AssertionError):
        assert_recovers(result, full)


def sixty_columns(frame):
    noise = np.random.default_rng(1).normal(size=(len(frame), 57))
    frame = frame.join(pd.DataFrame(noise).add_prefix("v"))
    return with_holes(frame, *frame.columns[-57::6], share=0.1)


AWKWARD = {
    "nobody censored": lambda d: d.assign(status=1),
    "censored at one time": lambda d: d.assign(time=d.time.where(d.status == 1, 4)),
    "five censored": lambda d: d.assign(status=1 * (d.index >= 5)),
    "sixty columns": sixty_columns,
    "a determined column": lambda d: d.assign(x=d.x.mask(d.x.notna(), d.age**3 + d.male)),
    "a copied column": lambda d: d.assign(copy=d.x[::-1].to_numpy() * 0 + 2 * d.age),
}


@pytest.mark.parametrize("kind", AWKWARD)
@pytest.mark.parametrize("family", [ps.Cox, ps.FineGray, ps.Parametric])
def test_awkward_data_give_a_finite_result_and_check(kind, family):
    frame = AWKWARD[kind](drawn("A linear marker", 300)[1])
    if family is ps.FineGray:
        frame = frame.assign(status=frame.status * (1 + (frame.index % 4 == 0)))
    options = {"censored": None} if family is ps.FineGray and frame.status.all() else {}
    terms = " + ".join(frame.columns.difference(["time", "status", "copy"]))
    model = family(f"Surv(time, status) ~ {terms}", **options)
    result = ps.analyze(frame, model, m=2, seed=1, auxiliary=frame.columns.intersection(["copy"]))
    assert np.isfinite(result.summary()[["estimate", "std_error"]]).all(axis=None)
    assert np.isfinite(result.misfit()[["bias", "std_error"]]).all(axis=None)
    assert not has_note(result, "R warned")


def test_cure_exact_has_a_note_on_a_skewed_column_alone():
    full, holed = drawn("A cure model with a skewed marker", 1500)
    cure, on_logarithm = ps.Cure(FORMULA), ps.Cure(FORMULA.replace("x", "log(x)"))
    assert has_note(ps.analyze(holed, cure, "cure-exact", m=2, seed=1), "skewed one")
    assert not has_note(ps.analyze(holed, on_logarithm, "cure-exact", m=2, seed=1), "skewed one")
    advised = ps.analyze(holed, cure, "compatible", m=4, seed=1)
    assert_recovers(advised, full)


def test_a_weight_that_is_a_sharp_function_of_the_covariate_and_the_outcome():
    trial, rng = family_trials.TRIALS["Weights"], np.random.default_rng(0)
    full = trial.draw(rng, 12_000)
    result = ps.analyze(trial.ampute(full, rng), trial.model, m=3, seed=1)
    gaps = result.summary()["estimate"] - ps.fit(full, trial.model).summary()["estimate"]
    assert (gaps.abs() < 0.04).all()
