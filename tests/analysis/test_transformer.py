import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks
from support import make_trial, with_holes

import pyrsurvimp as ps

pytestmark = pytest.mark.filterwarnings("ignore:randomForestSRC is not installed")


def covariates(seed):
    rng = np.random.default_rng(seed)
    a, b, c = rng.normal(size=(3, 200))
    site = pd.Categorical(np.where(a + 0.3 * c > 0, "north", "south"), ["south", "north"])
    return pd.DataFrame(
        {"a": a, "b": 10 + 2 * a + 0.5 * b, "flag": (a > 0.3 * b) * 1.0, "site": site}
    )


@parametrize_with_checks([ps.SurvivalImputer()])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("learner", ["glm", "lasso", "mars", "svm", "rf"])
def test_new_rows_are_filled_well_each_on_its_own_and_through_pickle(learner):
    truth = covariates(1)
    new = with_holes(truth, "b", "flag", "site")
    imputer = ps.SurvivalImputer(learner, random_state=0).fit(
        with_holes(covariates(0), "b", "site")
    )
    filled = imputer.transform(new)
    pd.testing.assert_frame_equal(filled.mask(new.isna()), new)
    assert (filled["b"] - truth["b"])[new["b"].isna()].abs().mean() < 0.7  # the mean gives 1.6
    for name in ("flag", "site"):
        assert (filled[name] == truth[name])[new[name].isna()].mean() > 0.8
    again = pickle.loads(pickle.dumps(imputer)).transform(new[10:20])
    pd.testing.assert_frame_equal(again, filled[10:20])


def test_glm_equals_least_squares():
    training, new = covariates(0)[["a", "flag", "b"]].to_numpy(), np.array([[0.5, 1, np.nan]])
    expected = LinearRegression().fit(training[:, :2], training[:, 2]).predict(new[:, :2])
    assert ps.SurvivalImputer().fit(training).transform(new)[0, 2] == pytest.approx(expected[0])
    assert np.isnan(new[0, 2])


def test_in_a_pipeline_on_two_jobs_and_no_test_rows_outcome_matters():
    trial = make_trial()
    x, y = trial[["age", "marker", "nodes"]], trial["status"]
    pipeline = make_pipeline(ps.SurvivalImputer(random_state=0), LogisticRegression())
    np.testing.assert_array_equal(
        *(cross_val_score(pipeline, x, y, cv=2, n_jobs=k) for k in (1, 2))
    )
    pipeline.set_output(transform="pandas")
    seen = [
        pipeline.fit(x, outcome)[0].transform(x[100:])
        for outcome in (y, y.mask(y.index >= 100, 1 - y))
    ]
    pd.testing.assert_frame_equal(*seen, check_exact=True)
    assert seen[0].index.equals(x.index[100:])


def test_a_mistake_is_named():
    imputer = ps.SurvivalImputer().fit(covariates(0))
    with pytest.raises(ps.InputError, match="'east', which was not seen"):
        imputer.transform(covariates(1).assign(site="east"))
    with pytest.raises(ps.InputError, match="no observed value: b"):
        imputer.fit(covariates(0).assign(b=np.nan))
    with pytest.raises(ps.InputError, match="Did you mean 'lasso'"):
        ps.SurvivalImputer("laso").fit(covariates(0))


def test_no_guess_is_beyond_the_values_that_were_seen():
    frame = ps.datasets.load("rotterdam")[["age", "nodes", "pgr", "er"]]
    frame.loc[::4, "er"] = np.nan
    assert ps.SurvivalImputer().fit_transform(frame)[:, 3].min() == frame["er"].min() == 0
