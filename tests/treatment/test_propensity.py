"""Weighting and matching in each data set, weights from assign, and the pooling of any analysis."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from support import has_note, make_rich_trial, plain_r, with_holes

import pyrsurvimp as ps
from pyrsurvimp import bridge

SCORE = "hormon ~ meno + size + factor(grade) + nodes + pgr + er"
TRIAL = make_rich_trial(160)
TRIAL["arm"] = 1 * (np.random.default_rng(1).random(160) < expit(TRIAL.x))
COX = ps.Cox("Surv(time, status) ~ arm + x + group")


def unimputed(frame, model):
    return ps.impute(frame, model, m=1, seed=1)


@pytest.fixture(scope="module")
def imputed():
    return ps.impute(with_holes(TRIAL, "x"), COX, m=3, seed=1)


def test_the_weighted_fit_is_that_of_ipw_cox_csv_and_of_coxph():
    gbsg, formula = (
        ps.datasets.load("gbsg"),
        SCORE.replace("~", "+").replace("h", "Surv(rfstime, status) ~ h", 1),
    )
    data = unimputed(gbsg, ps.Cox(formula, ties="breslow"))
    for stabilized, expected in (
        (False, [-0.36939677, 0.12645641]),
        (True, [-0.37129913, 0.12666716]),
    ):
        result = data.weight(SCORE, stabilized=stabilized).fit()
        assert result.summary().loc[0, ["estimate", "std_error"]].tolist() == pytest.approx(
            expected, abs=1e-7
        )
        assert result.notes == []
    known = ps.Cox("Surv(rfstime, status) ~ hormon", weights="treatment_weight")
    found = ps.fit(data.weight(SCORE).imputations[0], known).summary()
    assert found.loc[0, ["estimate", "std_error"]].tolist() == pytest.approx(
        [-0.36947461, 0.13632019], abs=1e-7
    )


@pytest.mark.cran("MatchIt")
def test_the_matched_sets_are_matchits():
    gbsg = ps.datasets.load("gbsg")
    data = unimputed(gbsg, ps.Cox(f"Surv(rfstime, status) ~ {SCORE.replace('~', '+')}"))
    matched, expected = (
        data.match(SCORE),
        plain_r("matchit.R", gbsg, SCORE),
    )
    is_recent = tuple(map(int, bridge.versions(["MatchIt"])["MatchIt"].split(".")[:2])) >= (4, 6)
    assert matched.fit().provenance["engines"]["matching"] == (
        "MatchIt" if is_recent else "builtin"
    )
    sets = matched.imputations[0]["matched_set"], expected["set"].fillna(0)
    assert (pd.factorize(sets[0])[0] == pd.factorize(sets[1])[0]).all()
    columns = ["estimate", "std_error"]
    np.testing.assert_allclose(matched.fit().summary()[columns], expected[columns][:1], rtol=1e-6)
    assert has_note(matched, f"{expected['set'][gbsg.hormon == 0].isna().sum()} of 440 other")
    assert matched.overlap()["used"].sum() == matched.fit().n_rows == expected["set"].count()


@pytest.mark.parametrize(
    ("ratio", "width", "share"), [(1, None, 0.7), (3, 0.5, 0.2), (2, 0.1, 0.5)]
)
def test_the_search_takes_the_first_of_the_nearest_among_tied_scores(ratio, width, share):
    rng = np.random.default_rng(ratio)
    logit, is_treated = rng.integers(-12, 12, 200) / 4, rng.random(200) < share
    partner = np.full(200, np.nan)
    for patient in [k for k in np.argsort(-logit, kind="stable") if is_treated[k]] * ratio:
        gaps = np.where(~is_treated & np.isnan(partner), np.abs(logit - logit[patient]), np.inf)
        if gaps.min() <= (width or 99):
            partner[gaps.argmin()] = patient + 1
    given = {"is_treated": is_treated, "logit": logit, "width": width, "ratio": ratio}
    np.testing.assert_array_equal(bridge.call("partners_by_search", **given).value, partner)


@pytest.mark.cran("MatchIt")
@pytest.mark.parametrize("ratio", [1, 2])
def test_each_match_is_the_nearest_free_patient_within_the_caliper(ratio):
    named = TRIAL.assign(arm=np.where(TRIAL.arm, "treated", "untreated"))
    frame = unimputed(named, COX).match('arm == "treated" ~ x', ratio=ratio).imputations[0]
    logit, sets = frame.propensity_logit, pd.Series(0, frame.index)
    for turn in range(ratio):
        for patient in logit[TRIAL.arm == 1].sort_values(ascending=False).index:
            gaps = (logit - logit[patient]).abs()[(TRIAL.arm == 0) & (sets == 0)]
            if (turn == 0 or sets[patient]) and gaps.min() <= 0.2 * logit.std():
                sets[[patient, gaps.idxmin()]] = patient + 1
    assert (pd.factorize(frame.matched_set)[0] == pd.factorize(sets)[0]).all()
    assert (sets[TRIAL.arm == 1] == 0).any()


@pytest.mark.cran("MatchIt")
def test_matched_sets_that_span_clusters_leave_those_as_the_units():
    trial = TRIAL.assign(hospital=TRIAL.index % 25)
    model = ps.Cox("Surv(time, status) ~ arm + cluster(hospital)")
    matched = unimputed(trial, model).match("arm ~ x")
    kept = matched.imputations[0].query("matched_set > 0")
    errors = (result.summary()["std_error"] for result in (matched.fit(), ps.fit(kept, model)))
    np.testing.assert_allclose(*errors, rtol=1e-6)


def test_how_the_treatment_is_coded_changes_no_effect():
    def weighted(arm):
        return unimputed(TRIAL.assign(arm=arm), COX).weight("arm ~ x", estimand="ATT")

    expected = weighted(TRIAL.arm).fit().summary().estimate[0]
    assert weighted(5 + 5 * TRIAL.arm).fit().summary().estimate[0] == pytest.approx(expected)
    assert has_note(weighted(np.where(TRIAL.arm, "treated", "untreated")), 'arm == "treated"')


@pytest.mark.slow
@pytest.mark.parametrize(
    ("estimand", "model"),
    [
        ("ATE", ps.Cox("Surv(entry, time, status) ~ arm + x + cluster(site)", weights="w")),
        ("ATT", ps.CompetingRisks("Surv(time, cause) ~ arm + x + cluster(site)", weights="w")),
        ("overlap", ps.Parametric("Surv(time, status) ~ arm + x + cluster(site)", weights="w")),
    ],
)
def test_the_errors_are_the_jackknifes_with_the_score_fitted_again(estimand, model):
    def figures(frame):
        weighted = unimputed(frame, model).weight("arm ~ x", estimand=estimand)
        tables = weighted.fit().summary(), weighted.curves().difference(0.5, tau=0.8)
        return pd.concat(tables)[["estimate", "std_error"]].to_numpy()

    tied = TRIAL.time.where(TRIAL.time < 0.3, np.ceil(TRIAL.time * 10) / 10)
    trial, step = TRIAL.assign(site=TRIAL.site % 5, time=tied), 1e-4
    whole = figures(trial)
    moved = [figures(trial.assign(w=trial.w * (1 + step * (trial.site == k)))) for k in range(5)]
    influence = (np.array(moved) - whole)[:, :, 0] / step
    np.testing.assert_allclose(whole[:, 1], np.sqrt((influence**2).sum(axis=0)), rtol=5e-3)


def test_the_overlap_weights_balance_exactly_and_the_effects_are_pooled(imputed, tmp_path):
    weighted = imputed.weight("arm ~ x + group", estimand="overlap")
    balance = weighted.balance().set_index("term")
    assert balance["worst_after"].max() < 1e-6 < 0.5 < balance.loc["x", "before"]
    each = [
        unimputed(frame, COX).weight("arm ~ x + group", estimand="overlap").fit()
        for frame in imputed
    ]
    pooled = ps.pool([x.summary().estimate for x in each], [x.covariance for x in each])
    result, columns = weighted.fit(), ["estimate", "std_error"]
    np.testing.assert_allclose(result.summary()[columns], pooled.summary()[columns], rtol=1e-6)
    assert result.notes == weighted.curves().notes == []
    result.save(tmp_path)
    for copy in (ps.load(tmp_path), pickle.loads(pickle.dumps(result))):
        pd.testing.assert_frame_equal(copy.imputations.fit(copy.model).summary(), result.summary())
    assert has_note(imputed.weight("arm ~ I(x^2) + w").fit(), "every term of the score")


def test_trimming_is_weighting_those_who_are_left(imputed):
    trimmed = imputed.weight("arm ~ x", trim=0.25)
    kept = [frame.query("treatment_weight > 0") for frame in trimmed.imputations]
    assert len({len(frame) for frame in kept}) > 1
    each = [unimputed(frame[TRIAL.columns], COX).weight("arm ~ x") for frame in kept]
    for find in (lambda x: x.fit().summary(), lambda x: x.curves().rmst(0.8)):
        np.testing.assert_allclose(
            find(trimmed).estimate, np.mean([find(x).estimate for x in each], axis=0)
        )
    assert has_note(trimmed, "Trimming left out on average")


def test_a_weight_from_assign_gives_the_mean_of_each_data_sets_fit_and_curve(imputed):
    assigned = imputed.assign(
        v=lambda d: np.exp(d.x / 2) * (d.x > -1), third=lambda d: pd.qcut(d.x, 3, labels=False)
    )
    model = ps.Cox("Surv(time, status) ~ arm + strata(third)", weights="v")
    result = assigned.fit(model)
    expected = np.mean([ps.fit(frame, model).summary().estimate for frame in assigned])
    assert result.summary().estimate[0] == pytest.approx(expected, abs=1e-8)
    assert "compatibility" not in [note.kind for note in result.notes]
    areas = [
        ps.kaplan_meier(x, "Surv(time, status) ~ arm", weights="v").rmst(1).estimate
        for x in (assigned, *assigned)
    ]
    np.testing.assert_allclose(areas[0], np.mean(areas[1:], axis=0))
    imported = ps.Imputations.from_long(assigned.to_long()).fit(model)
    assert imported.summary().estimate[0] == pytest.approx(expected, abs=1e-8)
    replaced = imputed.weight("arm ~ x").imputations.assign(treatment_weight=lambda d: d.w)
    found = [
        replaced.fit(ps.Cox("Surv(time, status) ~ arm", weights=x))
        for x in ("treatment_weight", "w")
    ]
    assert found[0].summary().std_error[0] == pytest.approx(found[1].summary().std_error[0])
    with pytest.raises(ps.InputError, match="weights that differ"):
        result.auc(0.5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: x.weight("group ~ x"), "must have two values, but it has 3"),
        (lambda x: x.assign(one=1).weight("one ~ x"), "but it has 1"),
        (lambda x: x.assign(a=lambda d: d.arm.mask(d.site == 1)).weight("a ~ x"), "still missing"),
        (
            lambda x: x.assign(dose=lambda d: d.arm * d.w).weight("arm ~ dose"),
            "separates the groups",
        ),
        (lambda x: x.assign(a=lambda d: d.arm * (d.site < 3)).weight("arm ~ a + x"), "trim=0.01"),
        (lambda x: x.weight("arm ~ x + time"), "the outcome"),
        (lambda x: x.weight("x + group"), "as in"),
        (lambda x: x.weight("arm ~ x", estimand="ate"), "Did you mean 'ATE'"),
        (lambda x: x.weight("arm ~ x", trim=5), "trim must"),
        (
            lambda x: x.weight("arm ~ x").fit(ps.Mixed("time ~ arm + (1 | site)")),
            "needs a survival model",
        ),
        pytest.param(
            lambda x: x.match("arm ~ w", caliper=1e-9), "Widen", marks=pytest.mark.cran("MatchIt")
        ),
        (lambda x: x.pool(lambda d: ({d.x.sum(): 1.0}, 1.0)), "terms differ"),
        (lambda x: x.pool(lambda d: d.x.mean()), "must return"),
        (lambda x: x.pool(lambda d: ([1, 2], [1, 1])), "covariance matrix of that size"),
    ],
)
def test_bad_input(imputed, call, message):
    with pytest.raises(ps.InputError, match=message):
        call(imputed)


def test_any_analysis_is_pooled_as_ours_is(imputed):
    from lifelines import CoxPHFitter

    ours = imputed.fit(ps.Cox("Surv(time, status) ~ arm + x"))
    turns = iter([["arm", "x"], ["x", "arm"], ["arm", "x"]])  # the order of the terms is free
    theirs = imputed.pool(
        lambda d: CoxPHFitter().fit(d[[*next(turns), "time", "status"]], "time", "status"),
        df_complete=ours.n_events - 2,
    )
    columns = ["estimate", "std_error", "df", "fmi"]
    np.testing.assert_allclose(theirs.summary()[columns], ours.summary()[columns], rtol=1e-3)
    means = imputed.pool(lambda d: (d.x.mean(), d.x.sem() ** 2, len(d) - 1))
    assert (means.summary().estimate[0], means.notes) == (
        pytest.approx(np.mean([d.x.mean() for d in imputed])),
        [],
    )


@pytest.mark.slow
def test_the_report_tells_of_the_score(imputed, tmp_path):
    imputed.weight("arm ~ x", trim=0.25).fit().report(tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text()
    for words in ("Standardised differences", "outside 0.25 to 0.75", "allowed for their being"):
        assert words in text
    assert "propensity_logit" not in text
