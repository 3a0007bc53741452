"""Cure models with strata, delayed entry, weights and clusters, beside their likelihood written
out in full, whose derivatives are taken numerically.
"""

import functools

import numpy as np
import pandas as pd
import pytest
from cure_likelihood import gradient, likelihood_of_rows, steps_of
from scipy import optimize
from scipy.special import expit
from support import has_note

import pyrsurvimp as ps

LATENCY = "Surv(entry, time, status) ~ x + arm + strata(stratum)"
PLAIN = ps.Cure(LATENCY, "x + arm")
ROBUST = ps.Cure(f"{LATENCY} + cluster(site)", "x + arm", weights="w")


def make_cohort(rows=260, seed=0, digits=1):
    """Of those who are free of the event at their entry. By default many times are tied."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"x": rng.normal(size=rows), "arm": rng.integers(0, 2, rows)})
    frame["stratum"], frame["site"] = rng.integers(0, 2, rows), rng.integers(0, 40, rows)
    hazard = rng.exponential(size=rows) / np.exp(0.7 * frame.x - 0.4 * frame.arm)
    event = np.minimum(hazard ** np.where(frame.stratum == 1, 0.5, 0.8), 2.5)
    event[rng.logistic(size=rows) > 0.6 + frame.x - 0.7 * frame.arm] = np.inf
    entry = rng.uniform(-0.3, 0.8, rows).clip(0).round(digits)
    time = np.minimum(event, entry + rng.uniform(0.3, 9, rows))
    frame = frame.assign(entry=entry, time=time.round(digits), status=1 * (time == event))
    return frame.assign(w=rng.uniform(1, 5, rows)).query("time > entry").reset_index(drop=True)


class FullFit:
    """The parameters are the five coefficients and the log jumps; with `timed`, two more first."""

    def __init__(self, is_robust):
        self.frame = frame = make_cohort()
        self.weight = frame.w.to_numpy() if is_robust else np.ones(len(frame))
        self.is_robust, self.columns = is_robust, frame[["x", "arm"]].to_numpy()
        self.strata, self.times = steps_of(frame)
        self.likelihood = likelihood_of_rows(frame)
        start = np.r_[np.zeros(5), np.full(len(self.times), -2.0)]
        found = optimize.minimize(lambda p: -self.by_row(p).sum(), start)
        self.point = found.x - np.linalg.solve(*self.derivatives(self.by_row, found.x, True))
        curvature, scores = self.derivatives(self.by_row, self.point)
        self.influence = pd.DataFrame(scores @ np.linalg.inv(-curvature)).groupby(frame.site).sum()
        self.covariance = np.linalg.inv(-curvature)
        if is_robust:
            self.covariance = (self.influence.T @ self.influence).to_numpy()

    def by_row(self, point, timed=0):
        log_odds, log_risk = point[0] + self.columns @ point[1:3], self.columns @ point[3:5]
        log_risk = log_risk[:, None] + timed
        return self.weight * self.likelihood(log_odds, log_risk, point[5:])

    @staticmethod
    def derivatives(by_row, point, is_summed=False):
        curvature = gradient(lambda p: gradient(lambda q: by_row(q).sum(), p, 3e-4), point, 3e-4)
        scores = gradient(by_row, point).T
        return curvature, scores.sum(axis=0) if is_summed else scores

    def risks(self, point, arm, time):
        """Each patient's, had she had that arm."""
        columns = np.column_stack([self.frame.x, np.full(len(self.frame), arm)])
        own = self.frame.stratum.to_numpy()[:, None] == self.strata
        hazard = (own & (self.times <= time)) @ np.exp(point[5:]) * np.exp(columns @ point[3:5])
        is_open = time <= (own * self.times).max(axis=1)
        return expit(point[0] + columns @ point[1:3]) * (1 - np.exp(-hazard) * is_open)

    def standardised(self, measure):
        """Of `measure(mean_risk)`: its estimate and standard error."""

        def at(point, tilt=0):
            weight = self.weight * (1 + tilt)
            return measure(lambda *x: np.average(self.risks(point, *x), weights=weight))

        slopes = gradient(at, self.point)
        sampling = gradient(lambda tilt: at(self.point, tilt), np.zeros(len(self.frame)))
        variance = slopes @ self.covariance @ slopes + sampling @ sampling
        if self.is_robust:
            by_site = pd.Series(sampling).groupby(self.frame.site).sum() + self.influence @ slopes
            variance = by_site @ by_site
        return at(self.point), variance**0.5


@functools.cache
def both_fits(is_robust):
    return ps.fit(make_cohort(), ROBUST if is_robust else PLAIN), FullFit(is_robust)


BOTH = pytest.mark.parametrize("is_robust", [False, True])


@pytest.mark.slow
@BOTH
def test_the_fit_maximises_the_likelihood_and_has_its_variance(is_robust):
    result, full = both_fits(is_robust)
    np.testing.assert_allclose(result.summary()["estimate"], full.point[:5], atol=1e-6)
    np.testing.assert_allclose(result.covariance, full.covariance[:5, :5], atol=1e-5)
    assert result.notes == []


@pytest.mark.slow
@BOTH
def test_the_cured_share_and_the_curves_follow_the_delta_method(is_robust):
    result, full = both_fits(is_robust)
    curves = result.standardize("arm")
    pairs = [
        (curves.cure_fraction(), lambda risk: 1 - risk(1, np.inf)),
        (curves.difference(), lambda risk: risk(0, np.inf) - risk(1, np.inf)),
        (curves.summary([0.95]), lambda risk: 1 - risk(1, 0.95)),
        (curves.uncured().summary([0.95]), lambda risk: 1 - risk(1, 0.95) / risk(1, np.inf)),
        (
            curves.uncured().rmst(0.5),
            lambda risk: sum(
                0.1 - 0.1 * risk(1, k / 10 + 0.05) / risk(1, np.inf) for k in range(5)
            ),
        ),
    ]
    for table, measure in pairs:
        found = table[["estimate", "std_error"]].iloc[-1].astype(float)
        np.testing.assert_allclose(found, full.standardised(measure), atol=1e-5)


@pytest.mark.slow
@BOTH
def test_a_prediction_has_its_own_stratums_hazard(is_robust):
    result, full = both_fits(is_robust)
    predictor, columns = result.predictor(), ["survival", "ci_low", "ci_high"]
    for stratum, baseline in enumerate(predictor._record.model.coefficients.baselines[0]):
        row = (full.frame.stratum == full.frame.stratum.unique()[stratum]).argmax()
        time = baseline.grid[1]  # between such times a predictor interpolates its error

        def linked(point, row=row, time=time):
            return np.log(-np.log1p(-full.risks(point, 1, time)[row]))

        slopes = gradient(linked, full.point)
        margin = 1.959964 * np.sqrt(slopes @ full.covariance @ slopes)
        expected = np.exp(-np.exp(linked(full.point) + margin * np.array([[0, 1, -1]])))
        for source in (result, predictor):
            found = source.predict_survival(full.frame.loc[[row]].assign(arm=1), [time])
            np.testing.assert_allclose(found[columns], expected, atol=1e-5)


@pytest.mark.slow
@BOTH
def test_the_test_of_the_hazards_is_the_score_test_of_an_effect_along_time(is_robust):
    result, full = both_fits(is_robust)
    deaths = full.weight * full.frame.status
    scale = np.array([deaths[full.frame.time < time].sum() for time in full.times]) / deaths.sum()

    def by_row(point):
        return full.by_row(point[2:], np.outer(full.columns @ point[:2], scale))

    curvature, scores = full.derivatives(by_row, np.r_[0, 0, full.point])
    taken = np.linalg.solve(curvature[2:, 2:], curvature[2:, :2])
    score, covariance = scores[:, :2].sum(axis=0), curvature[:2, 2:] @ taken - curvature[:2, :2]
    if is_robust:
        by_site = pd.DataFrame(scores[:, :2] - scores[:, 2:] @ taken).groupby(full.frame.site).sum()
        covariance = (by_site.T @ by_site).to_numpy()
    expected = [*(score**2 / np.diag(covariance)), score @ np.linalg.solve(covariance, score)]
    found = result.test_proportional_hazards()
    assert found["term"].tolist() == ["x", "arm", "GLOBAL"]
    np.testing.assert_allclose(found["statistic"] * found["df1"], expected, rtol=1e-3, atol=1e-5)


# Of curephEM 0.3.0, whose chance of an event before entry differs from ours by the hazard's steps.
CUREPHEM = [0.557097, 1.406567, -0.600326, 0.699969, -0.458744]


@pytest.mark.parametrize(
    "engine", ["builtin", pytest.param("curephEM", marks=pytest.mark.cran("curephEM"))]
)
def test_delayed_entry_agrees_with_curephem(engine):
    cohort = make_cohort(digits=9).query("time != 2.5")
    found = ps.fit(cohort, ps.Cure("Surv(entry, time, status) ~ x + arm", engine=engine)).summary()
    tolerance = 0.1 * found["std_error"] if engine == "builtin" else 1e-5
    assert (abs(found["estimate"] - CUREPHEM) < tolerance).all()


def test_splitting_the_follow_up_changes_nothing():
    cohort = make_cohort().reset_index(names="patient")
    middle = (cohort.entry + cohort.time) / 2
    split = pd.concat([cohort.assign(time=middle, status=0), cohort.assign(entry=middle)])
    model = ps.Cure(f"{LATENCY} + cluster(patient)", "x + arm")
    whole, parts = (ps.fit(frame, model).summary() for frame in (cohort, split))
    pd.testing.assert_frame_equal(whole, parts, atol=1e-7)
    each = [ps.impute(frame, model) for frame in (cohort, split)]
    whole, parts = (imputed.weight("arm ~ x").fit().summary() for imputed in each)
    pd.testing.assert_frame_equal(whole, parts, atol=1e-7)
    assert each[0].select().model == each[1].select().model
    with pytest.raises(ps.InputError, match="'x' changes within a patient"):
        ps.fit(split.assign(x=np.sin(np.arange(len(split)))), model)


def test_the_default_incidence_takes_the_strata_as_factors():
    result = ps.fit(make_cohort(), ps.Cure(f"{LATENCY} + cluster(site)"))
    terms = result.summary().query("part == 'incidence'")["term"].tolist()
    assert terms == ["(Intercept)", "x", "arm", "factor(stratum)1"]
    assert "incidence ~ x + arm + factor(stratum)" in str(result)


def test_strata_that_can_not_show_cure_are_named():
    cohort = make_cohort()
    with pytest.raises(ps.InputError, match="no event in the stratum stratum = 1"):
        ps.fit(cohort.assign(status=cohort.status * (1 - cohort.stratum)), PLAIN)
    last = cohort.query("stratum == 1 and status == 1").time.max()
    cut = cohort[(cohort.stratum == 0) | (cohort.time <= last)]
    assert has_note(ps.fit(cut, PLAIN), "no plateau in the stratum stratum = 1:")


def test_a_group_in_which_nobody_is_cured_is_not_given_a_share():
    cohort = make_cohort().query("arm == 0 or status == 1")
    result = ps.fit(cohort, PLAIN)
    assert has_note(result, "incidence coefficient of arm may be infinite")
    with pytest.raises(ps.InputError, match="needs a fit that converged"):
        result.standardize("arm")


def test_what_can_not_take_the_design_says_so():
    cohort = make_cohort().assign(x=lambda d: d.x.mask(d.index % 4 == 0))
    with pytest.raises(ps.InputError, match=r"can't take delayed entry and strata\(\). Use compat"):
        ps.impute(cohort, PLAIN, "cure-exact")
    with pytest.raises(ps.InputError, match="Only the standardised curves of a cure model"):
        ps.kaplan_meier(cohort, "Surv(time, status) ~ arm").cure_fraction()


@pytest.mark.slow
@pytest.mark.parametrize("holed", [["x"], ["x", "stratum"]])
def test_the_default_imputation_recovers_the_full_data(holed):
    """With half missing, the mean gap of four cohorts has a standard error of up to 0.035."""
    model, gaps = ps.Cure(LATENCY, "x + arm", weights="w"), []
    for seed in range(4):
        cohort, rng = make_cohort(2000, seed, digits=6), np.random.default_rng([1, seed])
        chance = expit(-1 + 1.2 * cohort.status + cohort.entry - 0.3 * cohort.arm)
        holes = cohort.assign(
            **{x: cohort[x].mask(rng.random(len(cohort)) < chance) for x in holed}
        )
        fits = ps.fit(cohort, model), ps.analyze(holes, model, m=4, seed=1), ps.fit(holes, model)
        full, *others = (fit.summary()["estimate"] for fit in fits)
        gaps.append([other - full for other in others])
    imputed, complete_cases = np.abs(np.mean(gaps, axis=0)).max(axis=1)
    assert imputed < 3 * 0.035 < complete_cases / 2
