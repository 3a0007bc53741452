"""Kaplan–Meier and incidence curves: beside R on complete data, and beside the truth with holes."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import has_note, make_rich_trial, plain_r, with_holes

import pyrsurvimp as ps

TRIAL = make_rich_trial()
TIED = TRIAL.assign(time=np.ceil(TRIAL["time"] * 20) / 20)
TIMES, PLAIN = [0.1, 0.4, 0.9], "Surv(time, status) ~ group"
LIMITS = ["estimate", "ci_low", "ci_high"]


def from_r(case, frame=TRIAL):
    return dict(list(plain_r("curves.R", frame, case).groupby("what")))


def crossing(rows, seed):
    """Group 1 does worse early and better late. 40% of it is missing, more often after an event."""
    rng = np.random.default_rng(seed)
    group = rng.integers(0, 2, rows)
    death = rng.exponential(size=rows) ** np.where(group, 1.8, 0.5)
    end = rng.uniform(1, 6, rows)
    full = pd.DataFrame({"time": np.minimum(death, end), "status": death < end, "group": group})
    is_hole = rng.random(rows) < np.where(full["time"] < 0.7, 0.6, 0.25)
    return full, full.assign(group=full["group"].mask(is_hole))


@pytest.mark.parametrize(
    ("case", "frame", "formula"),
    [
        ("plain", TRIAL, PLAIN),
        ("plain", TIED, PLAIN),
        ("strata", TIED, f"{PLAIN} + strata(arm)"),
        ("late", TRIAL, "Surv(entry, time, status) ~ group"),
        ("weights", TRIAL, PLAIN),
    ],
)
def test_complete_data_give_survfits_numbers(case, frame, formula):
    theirs = from_r(case, frame)
    curves = ps.kaplan_meier(frame, formula, weights="w" if case == "weights" else None)
    values, means = curves.summary(TIMES), curves.rmst(0.9)
    assert_allclose(values[[*LIMITS, "std_error"]], theirs["values"][[*LIMITS, "std_error"]], 1e-8)
    assert_allclose(means["estimate"], theirs["rmst"]["estimate"], 1e-8)
    assert_allclose(curves.median()[LIMITS], theirs["median"][LIMITS].fillna(np.inf), 1e-8)
    assert curves.test().statistic * 2 == pytest.approx(theirs["test"]["estimate"].item(), 1e-8)
    if case != "weights":  # survfit takes each weight as that many patients there
        assert_allclose(means["std_error"], theirs["rmst"]["std_error"], 1e-8)
    entry = frame["entry"] * (case == "late")
    present = [((entry < t) & (frame["time"] >= t)).groupby(frame["group"]).sum() for t in TIMES]
    assert_allclose(values["at_risk"], np.ravel(present, "F"))
    errors = theirs["values"]["std_error"].to_numpy().reshape(3, 3)
    gaps = curves.difference(TIMES, reference="c")
    assert_allclose(gaps["std_error"], np.hypot(errors[:2], errors[2]).ravel(), 1e-8)


def test_incidence_beside_survfit_and_grays_test():
    theirs = from_r("causes")
    curves = ps.cumulative_incidence(TRIAL, "Surv(time, cause) ~ group")
    values = curves.summary(TIMES)
    assert list(values.columns[:3]) == ["group", "cause", "time"]
    assert_allclose(values[["estimate", "std_error"]], theirs["values"].iloc[:, 1:3], 1e-8)
    assert_allclose(curves.rmst(0.9)["estimate"], theirs["rmst"]["estimate"], 1e-8)
    errors = theirs["values"]["std_error"].to_numpy().reshape(3, 6)
    assert_allclose(curves.difference(TIMES)["std_error"], np.hypot(errors[1:], errors[0]).ravel())
    # The scores are Gray's, and their variance is another estimate of the same.
    ours = [2 * curves.test(cause).statistic for cause in (1, 2)]
    assert_allclose(ours, theirs["test"]["estimate"], rtol=0.1)


def test_the_time_lost_without_censoring_is_a_mean():
    frame = TRIAL[TRIAL["cause"] > 0]
    found = ps.cumulative_incidence(frame, "Surv(time, cause) ~ 1", None).rmst(1)
    lost = [np.maximum(1 - frame["time"], 0) * (frame["cause"] == cause) for cause in (1, 2)]
    assert_allclose(found["estimate"], np.mean(lost, axis=1))
    assert_allclose(found["std_error"], np.std(lost, axis=1) / np.sqrt(len(frame)))


def test_a_patient_in_both_groups_cancels():
    twice = pd.concat(TRIAL.assign(copy=k, patient=TRIAL.index) for k in (0, 1))
    curves = ps.kaplan_meier(twice, "Surv(time, status) ~ copy + cluster(patient)")
    assert curves.difference(TIMES, tau=0.9)["std_error"].max() < 1e-12
    once = ps.kaplan_meier(TRIAL, "Surv(time, status) ~ 1")
    assert_allclose(curves.rmst(0.9)["std_error"], once.rmst(0.9)["std_error"].item())


def test_pooling_by_hand():
    imputed = ps.impute(
        with_holes(TRIAL, "group"), ps.Cox(PLAIN[:-5] + "strata(group)"), seed=1, m=4
    )
    pooled, each = ps.kaplan_meier(imputed, PLAIN), [ps.kaplan_meier(x, PLAIN) for x in imputed]
    logs = np.log(-np.log([own.summary(TIMES)["estimate"] for own in each]))
    assert_allclose(pooled.summary(TIMES)["estimate"], np.exp(-np.exp(logs.mean(axis=0))))
    means, errors = np.transpose(
        [own.rmst(1)[["estimate", "std_error"]].T for own in each], (1, 0, 2)
    )
    total = (errors**2).mean(axis=0) + 1.25 * means.var(axis=0, ddof=1)
    assert_allclose(pooled.rmst(1)["std_error"], np.sqrt(total))
    assert pooled.notes == []
    for _, curve in pooled.summary().groupby("group"):
        assert curve["estimate"].is_monotonic_decreasing and curve.notna().all(axis=None)
    assert repr(pickle.loads(pickle.dumps(pooled))) == repr(pooled)


def test_crossing_curves_are_recovered_only_by_their_own_imputation():
    full, holed = crossing(4000, 1)
    target = ps.kaplan_meier(full, PLAIN).difference([0.3, 1.5], tau=2)["estimate"]
    assert target[0] < -0.25 and target[1] > 0.15
    ours = ps.kaplan_meier(holed, PLAIN, m=5, seed=1).difference([0.3, 1.5], tau=2)
    assert (abs(ours["estimate"] - target) < 2.5 * ours["std_error"]).all()
    borrowed = ps.kaplan_meier(ps.impute(holed, ps.Cox(PLAIN), m=5, seed=1), PLAIN)
    assert abs(borrowed.difference([0.3])["estimate"].item() - target[0]) > 0.1
    assert has_note(borrowed, "give the frame itself")


def test_groups_from_an_expression_and_from_two_columns():
    holed = with_holes(TRIAL, "x")
    curves = ps.kaplan_meier(holed, "Surv(time, status) ~ I(x > 0) + arm", m=3, seed=1)
    at_start = curves.summary([0])
    assert list(at_start["group"]) == ["FALSE, 0", "FALSE, 1", "TRUE, 0", "TRUE, 1"]
    assert at_start["at_risk"].sum() == pytest.approx(len(TRIAL))
    dropped = ps.kaplan_meier(holed, "Surv(time, status) ~ I(x > 0)", method="complete-case")
    assert has_note(dropped, f"dropped {holed['x'].isna().sum()} rows")
    with pytest.raises(ps.InputError, match="x has too many values"):
        ps.kaplan_meier(TRIAL, "Surv(time, status) ~ x")


def test_a_model_of_strata_alone(tmp_path):
    model = ps.Cox("Surv(time, status) ~ strata(group)")
    result = ps.analyze(with_holes(TRIAL, "group"), model, m=3, seed=1)
    assert result.summary().empty and "3 imputations" in str(result)
    result.save(tmp_path / "saved")
    ps.load(tmp_path / "saved").report(tmp_path / "a.html")
    own = TRIAL[TRIAL["group"] == "b"].sort_values("time")
    hazard = (own["status"] / np.arange(len(own), 0, -1))[own["time"] <= 0.4].sum()
    predicted = ps.fit(TRIAL, model).predict_survival({"group": "b"}, 0.4)
    assert predicted["survival"].item() == pytest.approx(np.exp(-hazard))


def test_no_events_no_median_and_no_follow_up():
    frame = pd.DataFrame({"time": [1, 2, 3, 4, 2, 3], "status": [1, 1, 1, 1, 0, 0]})
    curves = ps.kaplan_meier(frame.assign(group=list("aaaabb")), PLAIN)
    assert has_note(curves, "no events where group is b")
    assert curves.summary([3])["estimate"].tolist() == pytest.approx([0.25, 1])
    assert curves.median()["estimate"].tolist() == [2.5, np.inf]
    assert has_note(curves, "does not reach one half") and "not reached" in str(curves)
    assert curves.summary().notna().all(axis=None)
    for ask in (curves.summary, curves.rmst, curves.difference):
        with pytest.raises(
            ps.InputError, match=r"3\.5 is beyond the follow-up of group = b.*up to 3"
        ):
            ask(3.5)
    ended = ps.kaplan_meier(frame[:4], "Surv(time, status) ~ 1")
    assert ended.rmst(10)["estimate"].item() == pytest.approx(2.5)
    for ask in (ended.test, lambda: ended.difference([1])):
        with pytest.raises(ps.InputError, match="needs groups"):
            ask()


def test_a_plot_has_the_numbers_at_risk():
    figure = ps.kaplan_meier(TRIAL, PLAIN).plot(labels={"group": "Stage", "time": "Years"})
    [axes] = figure.axes
    assert axes.get_xlabel() == "Years" and axes.get_legend().get_title().get_text() == "Stage"
    sizes = {str(size) for size in TRIAL["group"].value_counts()}
    assert sizes <= {text.get_text() for text in axes.texts}


def test_schoenfeld_curves_are_those_that_r_draws():
    theirs = from_r("residuals")
    figure = ps.fit(TRIAL, ps.Cox("Surv(time, status) ~ x + arm")).plot_proportional_hazards()
    points, band = figure.axes[0].collections
    assert_allclose(points.get_offsets()[:, 1], theirs["residuals"]["estimate"], 1e-8)
    assert_allclose(figure.axes[0].lines[1].get_ydata(), theirs["trend"]["estimate"], 1e-8)
    top = (theirs["trend"]["estimate"] + theirs["trend"]["std_error"] * 1.959964).max()
    assert band.get_paths()[0].vertices[:, 1].max() == pytest.approx(top)
    causes = ps.CompetingRisks("Surv(time, cause) ~ x + group")
    result = ps.analyze(with_holes(TRIAL, "x"), causes, m=3, seed=1)
    assert [len(axes.lines) for axes in result.plot_proportional_hazards().axes] == [5] * 4
