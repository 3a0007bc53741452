"""The cure model's engines."""

import io

import numpy as np
import pandas as pd
import pytest
from cure_likelihood import gradient, profile_log_likelihood
from support import TESTS, cli, has_note, make_cure_trial, plain_r

import pyrsurvimp as ps
from pyrsurvimp import bridge

REFERENCE = pd.read_csv(TESTS / "fixtures" / "cure_fits.csv")
LATENCY, INCIDENCE = "Surv(time, status) ~ w + z", "w + x"
CURE = ps.Cure(LATENCY, INCIDENCE)
PACKAGES = [pytest.param(name, marks=pytest.mark.cran(name)) for name in ("smcure", "curephEM")]


def fit_case(case, **options):
    if case == "kmsurv_bmt":
        model = ps.Cure("Surv(t2, d3) ~ z1 + z10", "factor(group) + z8", **options)
        return ps.fit(plain_r("bmt.R", pd.DataFrame({"unused": [1]})), model, seed=1)
    colon = ps.datasets.load("colon_recurrence").dropna(subset="nodes")
    if case == "colon_untied":
        colon = colon.assign(time=colon["time"] + np.arange(1, len(colon) + 1) / 1000)
    model = ps.Cure("Surv(time, status) ~ rx + nodes", "rx + nodes + sex", **options)
    return ps.fit(colon, model, seed=1)


@pytest.mark.parametrize("case", ["colon", "colon_untied", "kmsurv_bmt"])
def test_builtin_equals_smcure(case):
    ours, theirs = fit_case(case).summary(), REFERENCE[REFERENCE["case"] == case]
    assert (
        ours[["part", "term"]].to_numpy().tolist() == theirs[["part", "term"]].to_numpy().tolist()
    )
    np.testing.assert_allclose(ours["estimate"], theirs["smcure_estimate"], atol=1e-6, rtol=0)


def test_builtin_has_the_standard_errors_of_curephem():
    theirs = REFERENCE.query("case == 'colon_untied'")["curephem_std_error"]
    ours = fit_case("colon_untied").summary()["std_error"]
    np.testing.assert_allclose(ours, theirs, atol=1e-6, rtol=0)


def test_the_full_covariance_is_the_curvature_of_the_profile_likelihood():
    trial = make_cure_trial(120)
    trial["time"] = trial["time"].round(1)  # ties, and a censoring time among the events'
    result = ps.fit(trial, CURE)
    estimate = result.summary()["estimate"].to_numpy()

    def profile(b):
        log_odds, log_risk = b[0] + trial[["w", "x"]] @ b[1:3], trial[["w", "z"]] @ b[3:]
        return profile_log_likelihood(trial["time"], trial["status"], log_odds, log_risk)

    np.testing.assert_allclose(gradient(profile, estimate), 0, atol=1e-5)
    curvature = gradient(lambda b: gradient(profile, b, 1e-3), estimate, 1e-3)
    np.testing.assert_allclose(result.covariance, np.linalg.inv(-curvature), atol=1e-5)
    assert list(result.covariance.index[-2:]) == [("latency", "w"), ("latency", "z")]


def test_without_covariates_the_cured_share_is_the_plateau_when_nobody_is_lost_early():
    trial = pd.DataFrame({"time": [1, 2, 2, 3, 4, 5, *[9] * 14], "status": [1] * 6 + [0] * 14})
    [row] = ps.fit(trial, ps.Cure("Surv(time, status) ~ 1")).summary().itertuples()
    assert row.ratio == pytest.approx(6 / 14)
    assert row.std_error == pytest.approx(np.sqrt(1 / 6 + 1 / 14))


@pytest.mark.cran("smcure")
def test_the_smcure_adapter_with_a_factor_and_unused_holes():
    result = fit_case("kmsurv_bmt", engine="smcure", resamples=10)
    theirs = REFERENCE.query("case == 'kmsurv_bmt'")["smcure_estimate"]
    np.testing.assert_allclose(result.summary()["estimate"], theirs, atol=1e-6, rtol=0)
    assert result.converged
    assert result.provenance["versions"]["smcure"]


@pytest.mark.cran("curephEM")
def test_the_curephem_adapter():
    result = fit_case("kmsurv_bmt", engine="curephEM")
    theirs = REFERENCE.query("case == 'kmsurv_bmt'")[["curephem_estimate", "curephem_std_error"]]
    np.testing.assert_allclose(result.summary()[["estimate", "std_error"]], theirs, atol=1e-6)
    assert result.converged


@pytest.mark.parametrize("engine", PACKAGES)
def test_the_packages_take_transforms_and_the_same_bootstrap(engine):
    trial = make_cure_trial(120).assign(unused=np.nan)
    ours, theirs = (
        ps.fit(
            trial,
            ps.Cure(LATENCY, "w + I(w^2)", engine=name, variance="bootstrap", resamples=10),
            seed=1,
        ).summary()
        for name in ("builtin", engine)
    )
    np.testing.assert_allclose(theirs["estimate"], ours["estimate"], atol=1e-5)
    # A resample has ties, which curephEM takes by Efron's rule.
    np.testing.assert_allclose(theirs["std_error"], ours["std_error"], rtol=0.1)


@pytest.mark.parametrize("engine", ["smcure", "curephEM"])
def test_an_engine_runs_or_names_its_installation(engine):
    model, trial = ps.Cure(LATENCY, engine=engine, resamples=10), make_cure_trial(100)
    if bridge.versions([engine])[engine]:
        assert ps.fit(trial, model, seed=1).provenance["engines"]["fit"] == engine
    else:
        with pytest.raises(ps.SetupError, match=f'install.packages.*"{engine}"'):
            ps.fit(trial, model)


def test_the_bootstrap_agrees_with_the_formula_on_any_number_of_workers():
    trial, model = make_cure_trial(), ps.Cure(LATENCY, INCIDENCE, variance="bootstrap")
    one, two = (ps.fit(trial, model, seed=1, workers=workers) for workers in (1, 2))
    pd.testing.assert_frame_equal(one.covariance, two.covariance, check_exact=True)
    ratios = one.summary()["std_error"] / ps.fit(trial, CURE).summary()["std_error"]
    assert ratios.between(0.8, 1.2).all()  # four Monte Carlo errors of 200 resamples
    assert not one.covariance.equals(ps.fit(trial, model, seed=2).covariance)


def test_the_bootstrap_counts_its_failures_and_is_bounded():
    trial = make_cure_trial(100).sort_values("time").assign(rare=0)
    trial.iloc[[5, 6, 7, 8, 9, -1], -1] = 1  # a resample without the last row separates
    model = ps.Cure(LATENCY, "rare", variance="bootstrap", resamples=60)
    assert has_note(ps.fit(trial, model, seed=1), "of 60 bootstrap samples had no finite fit")
    trial.iloc[-1, -1] = 0
    with pytest.raises(ps.InputError, match="Only 0 of 60 bootstrap samples"):
        ps.fit(trial, model, seed=1)


def test_separation_is_flagged_in_each_part():
    nobody_cured = make_cure_trial(300, log_odds=lambda d: 50 * d.x)
    result = ps.fit(nobody_cured, CURE)
    assert not result.converged
    assert has_note(result, "incidence coefficient of x may be infinite")
    assert "WARNING" in str(result)
    early = make_cure_trial(300, log_risk=lambda d: 40 * d.z)
    result = ps.fit(early, CURE)
    assert not result.converged
    assert has_note(result, "latency coefficient of z may be infinite")


def test_a_missing_plateau_is_flagged():
    trial = make_cure_trial()
    assert not ps.fit(trial, CURE).notes
    times = trial["time"]
    plateau = times[times > times[trial["status"] == 1].max()].index
    assert has_note(ps.fit(trial.drop(plateau), CURE), "has no plateau")
    assert has_note(ps.fit(trial.drop(plateau[2:]), CURE), "almost no plateau: only 2 of")


def test_units_origins_and_row_order_change_nothing():
    trial = make_cure_trial()
    moved = trial.assign(w=1e6 + 1000 * trial["w"], time=trial["time"] * 365).iloc[::-1]
    plain, other = (ps.fit(frame, CURE).summary()[1:] for frame in (trial, moved))
    np.testing.assert_allclose(other["estimate"] * [1000, 1, 1000, 1], plain["estimate"], rtol=1e-7)
    np.testing.assert_allclose(other["p_value"], plain["p_value"], rtol=1e-6)


def test_a_term_is_tested_in_one_part_or_both():
    result = ps.fit(make_cure_trial(), ps.Cure("Surv(time, status) ~ w + group"))
    assert [result.test("group", part=part).df1 for part in (None, "latency")] == [4, 2]
    row = result.summary().query("part == 'latency' and term == 'w'").iloc[0]
    assert result.test("w", part="latency").p_value == pytest.approx(row["p_value"])
    assert "the odds of being uncured" in str(result)


def test_a_collinear_term_is_left_out_with_a_note():
    trial = make_cure_trial().assign(copy=lambda d: 2 * d.w)
    result = ps.fit(trial, ps.Cure(f"{LATENCY} + copy", INCIDENCE))
    assert has_note(result, "collinear: copy (latency)")
    pd.testing.assert_frame_equal(result.summary(), ps.fit(trial, CURE).summary())


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((f"{LATENCY} + w:strata(x)", "w"), {}, "interaction"),
        ((LATENCY, "w + strata(x)"), {}, "main formula"),
        ((LATENCY, "w - 1"), {}, "intercept"),
        ((LATENCY, "status ~ w"), {}, "terms alone"),
        ((LATENCY, "grop"), {}, "Did you mean 'group'"),
        ((LATENCY, "system('true')"), {}, "system"),
        ((LATENCY,), {"engine": "curephem"}, "Did you mean 'curephEM'"),
        ((LATENCY,), {"engine": "smcure", "variance": "analytic"}, "no analytic"),
        ((LATENCY,), {"resamples": 1}, "resamples"),
    ],
)
def test_bad_models_are_refused(arguments, options, message):
    with pytest.raises(ps.InputError, match=message):
        ps.fit(make_cure_trial(60), ps.Cure(*arguments, **options))


def test_the_command_equals_the_library():
    formula, incidence = "Surv(time, status) ~ rx + nodes", "rx + factor(differ)"
    options = ("--formula", formula, "--incidence", incidence, "-m", 2, "--seed", 1)
    done = cli("analyze", "example:colon_recurrence", *options, "--format", "csv")
    colon = ps.datasets.load("colon_recurrence")
    expected = ps.analyze(colon, ps.Cure(formula, incidence), m=2, seed=1)
    assert expected.provenance["method"] == "compatible"
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(done.stdout)), expected.summary())
