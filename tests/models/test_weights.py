"""A weight is a sampling weight. The references are the jackknife, and sums written out in full."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import has_note, make_rich_trial

import pyrsurvimp as ps

TRIAL = make_rich_trial(160).assign(w=lambda d: np.where(d.cause > 0, d.w, 4 * d.w))
NEW = {"x": 0.5, "arm": 1}


def jackknife_error(estimate, groups=160):
    """From the slope in each patient's weight, which is the limit of leaving her out."""
    step, slopes = 1e-4, []
    for group in range(groups):
        nudged = TRIAL.assign(w=TRIAL.w * (1 + step * (TRIAL.index % groups == group)))
        slopes.append((estimate(nudged) - estimate(TRIAL)) / step)
    return np.sqrt(np.square(slopes).sum())


@pytest.mark.parametrize("family", [ps.Cox, ps.CompetingRisks])
def test_a_predictions_interval_is_that_of_the_jackknife(family):
    status = "status" if family is ps.Cox else "cause"
    model = family(f"Surv(time, {status}) ~ x + arm + cluster(unit)", weights="w")

    def log_hazards(frame):
        fit = ps.fit(frame.assign(unit=frame.index % 16), model)
        if family is ps.Cox:
            return np.log(-np.log(fit.predict_survival(NEW, [0.5]).iloc[0, 1:]))
        return np.log(-np.log1p(-fit.predict_incidence(NEW, [0.5]).iloc[0, 3:].astype(float)))

    ours = abs(np.diff(log_hazards(TRIAL)[1:])[0]) / (2 * 1.959964)
    assert ours == pytest.approx(jackknife_error(lambda d: log_hazards(d).iloc[0], 16), rel=0.01)


def test_the_errors_of_a_curve_and_of_the_concordance_are_those_of_the_jackknife():
    def curve(frame):
        formula = "Surv(time, cause) ~ cluster(unit)"
        found = ps.cumulative_incidence(frame.assign(unit=frame.index % 8), formula, weights="w")
        return found.summary([0.5]).iloc[0]

    def concordance(frame):
        model = ps.Cox("Surv(time, status) ~ x + cluster(unit)", weights="w")
        return ps.fit(frame.assign(unit=frame.index % 8), model).concordance()

    for measure, name in ((curve, "estimate"), (concordance, "concordance")):
        expected = jackknife_error(lambda d, f=measure, k=name: f(d)[k], 8)
        assert measure(TRIAL)["std_error"] == pytest.approx(expected, rel=0.01)


def test_the_test_of_the_hazards_is_the_robust_score_test():
    fit = ps.fit(TRIAL, ps.Cox("Surv(time, status) ~ x", weights="w"))
    time, event, x, w = TRIAL.sort_values("time")[["time", "status", "x", "w"]].to_numpy().T
    risk = (time[:, None] >= time) * (w * np.exp(fit.summary()["estimate"][0] * x))[:, None]
    share = risk / risk.sum(axis=0)  # by patient and time
    gaps = x[:, None] - x @ share
    residuals = gaps * (np.eye(len(x)) - share) * w * event
    scale = 1 - np.cumprod(np.r_[1, 1 - w * event / np.cumsum(w[::-1])[::-1]])[:-1]
    information = (share * gaps**2).sum(axis=0) * w * event
    scores = residuals @ (scale - information @ scale / information.sum())
    exposures = share * w * event
    pull = (exposures * gaps).sum(axis=1) ** 2 / information.sum()
    leverages = (pull + (exposures * share).sum(axis=1)) / (exposures.sum(axis=1) + 1e-300)
    expected = scores.sum() ** 2 / np.square(scores / (1 - leverages.clip(max=0.75))).sum()
    assert fit.test_proportional_hazards()["statistic"][0] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("term", ["pspline(x, df = 2)", "x + frailty(site)"])
def test_a_penalised_fit_has_a_robust_error_too(term):
    """The weights are far from equal, so the inverse information is much too small."""
    frame = make_rich_trial(1500).assign(w=lambda d: np.where(d.index % 10 == 0, 20.0, 1.0))
    plain, penalised = (
        ps.fit(frame, ps.Cox(f"Surv(time, status) ~ arm + {own}", weights="w"))
        for own in ("x", term)
    )
    errors = [own.summary()["std_error"][0] for own in (plain, penalised)]
    assert errors[1] == pytest.approx(errors[0], rel=0.15)
    assert not has_note(penalised, "weight")


def test_a_frailtys_variance_is_found_in_large_data_and_through_weights():
    rng = np.random.default_rng(0)
    site, x = rng.integers(0, 60, 12_000), rng.normal(size=12_000)
    frailties = stats.gamma.ppf((np.arange(60) + 0.5) / 60, 2, scale=0.5)  # of variance 0.5
    time = rng.exponential(1 / (frailties[site] * np.exp(0.5 * x)))
    frame = pd.DataFrame({"site": site, "x": x, "time": time.clip(max=1), "status": time < 1})
    sample = frame.assign(w=np.where(frame.status, 3, 9))[lambda d: rng.random(12_000) * d.w < 1]
    formula = "Surv(time, status) ~ x + frailty(site)"
    # In all the rows, coxph stops its search too soon.
    for result in (ps.fit(frame, ps.Cox(formula)), ps.fit(sample, ps.Cox(formula, weights="w"))):
        assert result.penalised_terms()["estimate"][0] == pytest.approx(0.5, rel=0.25)


def test_a_table_of_counts_gets_the_advice_that_gives_its_patients():
    patients = TRIAL[["arm", "status"]].assign(year=np.ceil(TRIAL.time * 3).clip(upper=5))
    table, formula = patients.value_counts().rename("k").reset_index(), "Surv(year, status) ~ arm"
    for scale in (1, 0.37):
        [note] = ps.fit(table.assign(k=scale * table.k), ps.Cox(formula, weights="k")).notes
        assert note.kind == "counts"
    advised = eval(note[note.index("df.loc") : -1], {"df": table})
    fits = [ps.fit(own, ps.Cox(formula)) for own in (advised, patients)]
    pd.testing.assert_frame_equal(*(own.summary() for own in fits))
    assert fits[0].notes == []
    whole = TRIAL.assign(w=np.ceil(TRIAL.w))
    assert ps.fit(whole, ps.Cox("Surv(time, status) ~ arm", weights="w")).notes == []


def test_a_weighted_penalised_fit_of_tied_start_stop_rows_is_breslows():
    frame = TRIAL.assign(time=np.ceil(3 * TRIAL.time), start=0)
    split = ps.fit(frame, ps.Cox("Surv(start, time, status) ~ arm + pspline(x)", weights="w"))
    whole = ps.fit(
        frame, ps.Cox("Surv(time, status) ~ arm + pspline(x)", weights="w", ties="breslow")
    )
    pd.testing.assert_frame_equal(split.summary(), whole.summary())
    assert has_note(split, "Breslow's rule")


@pytest.mark.parametrize("terms", ["x + strata(arm) + offset(o)", "offset(o) + strata(arm) + x"])
def test_an_offset_beside_strata_is_a_change_of_the_times_unit(terms):
    trial = TRIAL.assign(o=np.sin(TRIAL.index))
    with_offset = ps.fit(trial, ps.Parametric(f"Surv(time, status) ~ {terms}", weights="w"))
    rescaled = ps.fit(
        trial.assign(time=trial.time / np.exp(trial.o)),
        ps.Parametric("Surv(time, status) ~ x + strata(arm)", weights="w"),
    )
    pd.testing.assert_frame_equal(with_offset.summary(), rescaled.summary(), rtol=1e-5)
    columns = ["survival", "ci_low", "ci_high"]
    np.testing.assert_allclose(
        with_offset.predict_survival(NEW | {"o": np.log(2)}, [1.0])[columns],
        rescaled.predict_survival(NEW, [0.5])[columns],
        rtol=1e-5,
    )
