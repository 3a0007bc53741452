"""Each method against plain R or a known truth."""

import resource

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import NEEDS_RFSRC, has_note, learners, make_trial, plain_r

import pyrsurvimp as ps
from pyrsurvimp import bridge
from pyrsurvimp.methods import Mice, Regression, Smcfcs
from pyrsurvimp.support.seeds import r_seeds

MARKER = ps.Cox("Surv(time, status) ~ age + arm + marker")
FIRST_R_SEED = r_seeds(1, 2)[1]


def hazard(time, event, stratum=None, **start):
    columns = {
        name: np.array(v, float) for name, v in {**start, "time": time, "event": event}.items()
    }
    outcome = bridge.Frame(columns, len(time))
    return bridge.call("cumulative_hazard", outcome=outcome, stratum=stratum).value


@pytest.mark.parametrize("time", [[1, 1, 2, 3], [0.1 + 0.2, 0.3, 1, 2]])
def test_nelson_aalen_with_ties_by_hand(time):
    assert_allclose(hazard(time, [1, 1, 1, 1])[:, 0], [2 / 4, 2 / 4, 2 / 4 + 1 / 2, 2])


def test_nelson_aalen_with_strata_and_delayed_entry_equals_survfit():
    rng = np.random.default_rng(0)
    start, length, event, stratum = rng.integers([0, 1, 0, 0], [6, 9, 2, 3], (120, 4)).T
    frame = pd.DataFrame(
        {"start": start, "time": start + length, "event": event, "stratum": stratum}
    )
    ours = hazard(start + length, event, stratum, start=start)
    assert_allclose(ours, plain_r("hazard.R", frame), atol=1e-12)


def test_mice_gives_the_very_draws_of_mice_in_plain_r(trial):
    cox = ps.Cox("Surv(time, status) ~ log(marker) + smoker + grade + site + age")
    ours = ps.impute(trial, cox, Mice(iterations=4), m=1, seed=1)[0]
    theirs = plain_r("mice.R", trial, FIRST_R_SEED)
    assert_allclose(ours["marker"], theirs["marker"], rtol=1e-12)
    for column in ("smoker", "grade", "site"):
        assert list(ours[column]) == list(theirs[column])


def test_what_mice_logs_becomes_a_note(trial):
    trial["in the lab"] = np.where(trial["marker"].notna(), "yes", "no")
    imputed = ps.impute(trial, MARKER, "mice", m=2, seed=1, auxiliary=["in the lab"])
    assert has_note(imputed, "imputing marker: it dropped predictors")
    assert has_note(imputed, "`in the lab`")


def test_the_r_scripts_work_without_python(trial):
    cox = ps.Cox("Surv(time, status) ~ age + log(marker)")
    ours = ps.analyze(trial, cox, "mice", m=1, seed=1)
    theirs = plain_r("colleague.R", trial, FIRST_R_SEED)
    assert_allclose(ours.summary()["estimate"], theirs["estimate"], rtol=1e-8)


@pytest.mark.parametrize("learner", ["glm", "mars"])
def test_single_imputation_is_the_papers_procedure(trial, learner):
    imputed = ps.impute(trial, MARKER, Regression(learner, single=True), seed=1)
    theirs = plain_r("single.R", trial, FIRST_R_SEED, learner)
    assert_allclose(imputed[0]["marker"][trial["marker"].isna()], theirs["marker"], rtol=1e-6)
    result = imputed.fit()
    assert has_note(result, "standard errors are too small")
    assert result.summary()["fmi"].isna().all()


@pytest.mark.parametrize("curvature", [0, 1])
def test_svm_tuning_chooses_as_tune_svm_does(curvature):
    a, b, noise = np.random.default_rng(0).normal(size=(3, 50))
    frame = pd.DataFrame({"y": 0.3 * a + curvature * b**2 + noise, "a": a, "b": b})
    chosen = plain_r("tune_svm.R", frame)
    assert chosen.iloc[0].equals(chosen.iloc[1])


@pytest.mark.parametrize("method", learners()[2:])
def test_flexible_learners_find_a_curve_that_glm_misses(method):
    full = make_trial(400, missing=0)
    full["marker"] = ((full["age"] - 60) / 8) ** 2 + np.random.default_rng(1).normal(0, 0.3, 400)
    holes = full.index % 3 == 0
    holed = full.assign(marker=full["marker"].mask(holes))

    def error(chosen):
        drawn = ps.impute(holed, MARKER, chosen, m=5, seed=1)
        return np.mean([(each["marker"] - full["marker"])[holes] ** 2 for each in drawn])

    assert error(method) < error("glm") / 2


def test_rf_takes_the_forest_that_is_installed(trial):
    imputed = ps.impute(trial, MARKER, "rf", m=1, seed=1)
    is_absent = bridge.versions(["randomForestSRC"])["randomForestSRC"] is None
    engine = imputed.provenance["engines"]["imputation"]
    assert engine == ("ranger" if is_absent else "randomForestSRC")
    assert has_note(imputed, "so ranger grew the forests") == is_absent


@NEEDS_RFSRC
def test_rfsrc_forks_no_processes_of_its_own(trial):
    forest = Regression("rf", single=True, engine="randomForestSRC")
    model = ps.Cox("Surv(time, status) ~ age + smoker")  # it would fork for a category
    ps.impute(trial, model, forest, seed=1)  # starting R does run other programs
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_minflt
    ps.impute(trial, model, forest, seed=1)
    assert resource.getrusage(resource.RUSAGE_CHILDREN).ru_minflt == before


@NEEDS_RFSRC
def test_impute_rfsrc_gives_probabilities_and_not_the_likeliest_level():
    frame = make_trial(600, missing=0)
    holes = frame.index % 2 == 0
    frame["rare"] = pd.Series(frame.index % 10 == 1, dtype="boolean").mask(holes)  # 20% of the rest
    cox = ps.Cox("Surv(time, status) ~ age + rare")
    drawn = ps.impute(frame, cox, Regression("rf", single=True), seed=1)[0]["rare"][holes]
    assert 0.12 < drawn.mean() < 0.28


@pytest.mark.cran("smcfcs")
def test_smcfcs_keeps_a_quadratic_effect_that_mice_loses():
    rng = np.random.default_rng(0)
    x = rng.normal(size=800)
    time = rng.exponential(np.exp(-0.5 * x**2))
    frame = pd.DataFrame({"x": np.where(rng.random(800) < 0.5, np.nan, x), "t": time, "d": 1})
    cox = ps.Cox("Surv(t, d) ~ x + I(x^2)")
    compatible, chained = (ps.analyze(frame, cox, name, m=3, seed=1) for name in ("smcfcs", "mice"))
    assert compatible.summary()["estimate"][1] == pytest.approx(0.5, abs=0.12)
    assert chained.summary()["estimate"][1] < 0.3
    assert has_note(chained, "I(x^2). To respect them")


@pytest.mark.cran("smcfcs")
def test_smcfcs_takes_splines_interactions_and_a_far_origin(trial):
    trial["year"] = 1e5 + trial["age"] / 8
    formula = "Surv(time, status) ~ ns(marker, 2) * arm + factor(smoker) + year + cluster(age)"
    assert ps.analyze(trial, ps.Cox(formula), Smcfcs(2), m=2, seed=1).converged


@pytest.mark.cran("smcfcs")
def test_smcfcs_recodes_status_one_two(trial):
    plain, shifted = (
        ps.impute(data, MARKER, Smcfcs(2), m=1, seed=1)[0]["marker"]
        for data in (trial, trial.assign(status=trial["status"] + 1))
    )
    assert plain.equals(shifted)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("Surv(time, status) ~ marker + strata(arm)", "strata"),
        ("Surv(time / 2, time, status) ~ marker", "delayed entry"),
        ("Surv(time, status) ~ log(age - marker)", "log.age - marker. defined"),
    ],
)
@pytest.mark.cran("smcfcs")
def test_smcfcs_refuses_what_it_cannot_do(trial, formula, message):
    with pytest.raises(ps.InputError, match=message):
        ps.impute(trial, ps.Cox(formula), "smcfcs", m=1)


@pytest.mark.cran("smcfcs")
def test_smcfcs_counts_its_failed_draws():
    imputed = ps.impute(
        make_trial(600, missing=0.5), MARKER, Smcfcs(2, rejection_limit=2), m=2, seed=1
    )
    [note] = [note for note in imputed.notes if "rejection sampler" in note]
    assert int(note.rsplit("Count: ")[1].rstrip(".")) > 0


@pytest.mark.parametrize("method", ["mice", "glm", Regression("glm", single=True)])
@pytest.mark.parametrize(
    "formula",
    [
        "Surv(time / 2, time, status) ~ marker + strata(arm)",
        "Surv(time, status) ~ marker + strata(site, arm)",
        "Surv(time, status) ~ marker:arm + ns(age, 2) + I(age > 60)",
    ],
)
def test_strata_delayed_entry_and_interactions_are_imputed_for(trial, method, formula):
    result = ps.analyze(trial, ps.Cox(formula), method, m=2, seed=1)
    assert result.n_rows == len(trial)
    assert result.converged


@pytest.mark.parametrize("method", ["mice", "compatible"])
def test_a_term_of_two_columns_stays_defined(trial, method):
    trial["floor"] = np.random.default_rng(1).uniform(0, 5, len(trial))
    trial["top"] = trial["floor"] + trial["marker"] / 5
    imputed = ps.impute(trial, ps.Cox("Surv(time, status) ~ log(top - floor)"), method, m=5, seed=1)
    assert all((completed["top"] > completed["floor"]).all() for completed in imputed)
    assert has_note(imputed, "nearest observed value") == (method == "mice")


def test_splines_have_the_observed_knots_in_every_imputation(trial):
    imputed = ps.impute(trial, ps.Cox("Surv(time, status) ~ ns(marker, df = 2)"), m=3, seed=1)
    low, middle, high = trial["marker"].quantile([0, 0.5, 1])
    basis = f"ns(marker, knots = {middle!r}, Boundary.knots = c({low!r}, {high!r}))"
    theirs = plain_r("pool.R", imputed.to_long(), f"Surv(time, status) ~ {basis}")
    assert_allclose(imputed.fit().summary()["estimate"], theirs["estimate"], rtol=1e-8)


def test_an_auxiliary_column_sharpens_the_draws():
    full = make_trial(300, missing=0)
    full["proxy"] = full["marker"] + np.random.default_rng(1).normal(0, 0.4, 300)
    holed = full.assign(marker=full["marker"].mask(full.index % 3 == 0))

    def error(auxiliary):
        completed = ps.impute(holed, MARKER, m=1, seed=1, auxiliary=auxiliary)[0]
        return np.mean((completed["marker"] - full["marker"]) ** 2)

    assert error(["proxy"]) < error([]) / 3


def test_a_score_with_more_than_nine_levels_keeps_its_order():
    full = make_trial(600, missing=0)
    blurred = full["age"] + np.random.default_rng(1).normal(0, 2, 600)
    full["score"] = pd.qcut(blurred, 12, labels=list("lkjihgfedcba"))
    holes = full.index % 2 == 0
    holed = full.assign(score=full["score"].mask(holes))
    drawn = ps.impute(holed, ps.Cox("Surv(time, status) ~ age + score"), Mice(1), m=1, seed=1)[0]
    assert drawn["score"].cat.codes[holes].corr(full["score"].cat.codes[holes]) > 0.85
