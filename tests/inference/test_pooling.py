import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import make_trial, plain_r

import pyrsurvimp as ps

COLUMNS = ["estimate", "std_error", "df", "p_value", "ci_low", "ci_high", "fmi"]


def test_equals_mice_pool_and_d1(pbc):
    reduced = "Surv(time, status == 2) ~ age + log(copper) + chol"
    imputed = ps.impute(pbc, ps.Cox(reduced + " + factor(stage)"), m=8, seed=1)
    theirs = plain_r("pool.R", imputed.to_long(), imputed.model.formula, reduced)
    result = imputed.fit()
    assert list(result.summary()["term"]) == list(theirs["term"])
    assert_allclose(result.summary()[COLUMNS], theirs[COLUMNS], rtol=1e-8)
    test = result.test("factor(stage)")
    assert_allclose(
        [test.statistic, test.df1, test.df2, test.p_value, test.riv],
        theirs.loc[0, ["statistic", "df1", "df2", "test_p_value", "riv"]].astype(float),
        rtol=1e-8,
    )


def test_the_robust_variance_survives_pooling(trial):
    twice = trial.assign(patient=trial.index).loc[trial.index.repeat(2)].reset_index(drop=True)
    formula = "Surv(time, status) ~ arm + log(marker)"
    imputed = ps.impute(twice, ps.Cox(formula + " + cluster(patient)"), m=3, seed=1)
    fits = [plain_r("coxph.R", each, imputed.model.formula, "efron") for each in imputed]
    within = np.mean([fit["std_error"] ** 2 for fit in fits], axis=0)
    between = np.var([fit["estimate"] for fit in fits], axis=0, ddof=1)
    robust = imputed.fit().summary()["std_error"]
    assert_allclose(robust**2, within + 4 / 3 * between, rtol=1e-8)
    assert robust[0] > 1.2 * imputed.fit(ps.Cox(formula)).summary()["std_error"][0]


def test_by_hand():
    # Within 1, between 1, total 7/3, share missing 4/7.
    row = ps.pool([[1.0], [2.0], [3.0]], np.ones((3, 1, 1)), df_complete=10).summary().iloc[0]
    df = 1 / (1 / (2 / (4 / 7) ** 2) + 1 / (11 / 13 * 10 * 3 / 7))
    assert (row["estimate"], row["std_error"] ** 2, row["df"]) == pytest.approx((2, 7 / 3, df))
    assert row["ci_high"] == pytest.approx(2 + stats.t.ppf(0.975, df) * math.sqrt(7 / 3))


def test_the_full_covariance_is_pooled():
    estimates = np.array([[0.0, 0.0], [1.0, 2.0], [2.0, 1.0]])
    within = np.array([[1.0, 0.25], [0.25, 2.0]])
    result = ps.pool(estimates, [within] * 3, 50, terms=["a", "b"])
    assert_allclose(result.covariance, within + 4 / 3 * np.cov(estimates.T))
    assert list(result.covariance.index) == ["a", "b"]


def test_a_small_trial_has_few_degrees_of_freedom():
    small = make_trial(30, missing=0.2)
    small["status"] = (small.index % 4 == 0).astype(int)
    imputed = ps.impute(small, ps.Cox("Surv(time, status) ~ age + marker"), m=5, seed=1)
    result = imputed.fit()
    assert result.n_events == 8
    assert (result.summary()["df"] < 6 * 7 / 9).all()
    theirs = plain_r("pool.R", imputed.to_long(), imputed.model.formula)
    assert_allclose(result.summary()["df"], theirs["df"], rtol=1e-8)
    assert 0 < result.test(["age", "marker"]).df2 < 6


@pytest.mark.parametrize(("df_complete", "df"), [(20, 20 * 21 / 23), (math.inf, math.inf)])
def test_no_variance_between_imputations(df_complete, df):
    result = ps.pool(np.full((5, 1), 0.1), np.full((5, 1, 1), 0.01), df_complete)
    row, test = result.summary().iloc[0], result.test("b1")
    assert (row["df"], test.df2) == pytest.approx((df, df))
    assert (row["p_value"], test.p_value) == pytest.approx([2 * stats.t.sf(1, df)] * 2)


@pytest.mark.parametrize("m", [2, 3, 5])
def test_d1_of_one_coefficient_with_few_imputations_is_its_t_test(trial, m):
    result = ps.analyze(trial, ps.Cox("Surv(time, status) ~ log(marker)"), m=m, seed=1)
    row, test = result.summary().iloc[0], result.test("log( marker )")
    assert (test.df2, test.p_value) == pytest.approx((row["df"], row["p_value"]))


def test_d1_with_three_imputations_holds_its_size():
    rng = np.random.default_rng(0)
    rejections = []
    for _ in range(3000):
        # Under the null, with a within variance of 1 and a between variance of 0.4.
        estimates = rng.normal(0, 1.4**0.5, 2) + rng.normal(0, 0.4**0.5, (3, 2))
        result = ps.pool(estimates, [np.eye(2)] * 3, 500)
        rejections.append(result.test(["b1", "b2"]).p_value < 0.05)
    assert 0.03 < np.mean(rejections) < 0.07


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[1.0]], [[[1.0]]]), "at least 2"),
        (([[1.0, 2.0]] * 3, np.ones((3, 2))), "shape"),
        (([[1.0], [np.nan]], np.ones((2, 1, 1))), "finite"),
        (([[1.0], [2.0]], -np.ones((2, 1, 1))), "positive"),
        (([[1.0, 2.0]] * 2, [[[1, 0.5], [0, 1]]] * 2), "symmetric"),
        (([[1.0], [2.0]], np.ones((2, 1, 1)), 0), "df_complete"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ps.InputError, match=message):
        ps.pool(*arguments)
