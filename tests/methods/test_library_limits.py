"""Data at which the R packages stop, when they are called plainly."""

import numpy as np
import pandas as pd
import pytest

import pyrsurvimp as ps


def survival_frame(rng, rows, **columns):
    return pd.DataFrame(
        {"time": rng.exponential(size=rows), "status": rng.random(rows) < 0.7, **columns}
    )


def with_sites(levels, predictors):
    rng, rows = np.random.default_rng(1), 8 * levels
    others = {f"v{k}": rng.normal(size=rows) for k in range(predictors)}
    site = pd.Series([f"s{k % levels}" for k in range(rows)]).mask(np.arange(rows) < 10)
    return survival_frame(rng, rows, site=site, **others), list(others)


@pytest.mark.cran("smcfcs")
@pytest.mark.parametrize("seed", range(4))
def test_smcfcs_imputes_a_five_value_score_of_fifty_patients(seed):
    rng = np.random.default_rng(seed)
    score = rng.choice([0, 1, 2, 3, 4], 50, p=[0.3, 0.08, 0.3, 0.08, 0.24]).astype(float)
    frame = survival_frame(rng, 50, age=rng.normal(size=50), score=score)
    frame.loc[:11, "score"] = np.nan
    model = ps.Cox("Surv(time, status) ~ age + score")
    for completed in ps.impute(frame, model, "smcfcs", m=4, seed=1):
        assert set(completed["score"]) == set(score[12:])


def test_mice_imputes_thirty_categories_from_fifty_predictors():
    frame, others = with_sites(30, 50)
    model = ps.Cox(f"Surv(time, status) ~ site + {' + '.join(others)}")
    for completed in ps.impute(frame, model, ps.methods.Mice(iterations=1), m=2, seed=1):
        assert set(completed["site"]) == set(frame["site"].dropna())


def test_past_fifty_categories_mice_names_the_column_and_the_default_works():
    frame, _ = with_sites(60, 1)
    model = ps.Cox("Surv(time, status) ~ site + v0")
    with pytest.raises(ps.InputError, match=r"at most 50 categories, and site has 60.*default"):
        ps.impute(frame, model, "mice", m=2, seed=1)
    for completed in ps.impute(frame, model, m=2, seed=1):
        assert set(completed["site"]) == set(frame["site"].dropna())


def cure_frame(earliest_censoring):
    rng = np.random.default_rng(1)
    x = rng.normal(size=200)
    time = np.where(rng.random(200) < 0.6, np.minimum(rng.exponential(np.exp(-x / 2)), 4), np.inf)
    censoring = rng.uniform(earliest_censoring, 8, 200)
    return pd.DataFrame({"x": x, "time": np.minimum(time, censoring), "status": time < censoring})


@pytest.mark.cran("curephEM")
def test_curephem_without_early_censoring_names_the_builtin_engine():
    frame, formula = cure_frame(5), "Surv(time, status) ~ x"
    with pytest.raises(ps.InputError, match=r"censored before the last event.*builtin"):
        ps.fit(frame, ps.Cure(formula, engine="curephEM"))
    assert ps.fit(frame, ps.Cure(formula, engine="builtin")).converged


@pytest.mark.cran("curephEM")
def test_curephem_says_when_ties_are_heavy():
    frame, model = cure_frame(0), ps.Cure("Surv(time, status) ~ x", engine="curephEM")
    assert "tied" not in " ".join(ps.fit(frame, model).notes)
    assert "tied" in " ".join(ps.fit(frame.assign(time=np.ceil(frame["time"])), model).notes)
