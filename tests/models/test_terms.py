"""Everyday R terms: R's numbers, with one basis for all imputations and predictions."""

import numpy as np
import pandas as pd
import pytest
from support import assert_repeated, make_trial, plain_r

import pyrsurvimp as ps

COMPLETE = make_trial(missing=0).assign(centre=lambda d: d.index % 3 * 10 + 5)
TERMS = [
    "as.factor(centre) + as.numeric(marker > 1)",
    "cut(marker, c(0, 0.5, 2, Inf)) + cut(age, 3)",
    "ifelse(marker > 1, age, 0) + pmin(marker, 3) + pmax(age, 55)",
    'I(site %in% c("lung", "liver")) + marker',
    "scale(marker) + poly(age, 2)",
    "bs(marker, df = 4) + ns(age, knots = c(55, 65))",
    "marker + offset(age / 50)",
    "marker + strata(factor(centre))",
    "marker + strata(age > 60, centre)",
]
FORMULAS = [f"Surv(time, status) ~ {terms}" for terms in TERMS]


def test_the_fits_are_coxphs():
    theirs = plain_r("coxph.R", COMPLETE, *(x for own in FORMULAS for x in (own, "efron")))
    ours = pd.concat([ps.fit(COMPLETE, ps.Cox(own)).summary() for own in FORMULAS])
    assert list(ours["term"]) == list(theirs["term"])
    columns = ["estimate", "std_error"]
    np.testing.assert_allclose(ours[columns], theirs[columns], rtol=1e-7)


@pytest.mark.parametrize("formula", [FORMULAS[k] for k in (0, 2, 4, 5, 6)])
def test_the_predictions_are_survfits(formula):
    ours = ps.fit(COMPLETE, ps.Cox(formula)).predict_survival(COMPLETE[1:4], [0.2, 1])
    theirs = plain_r("predict.R", COMPLETE, formula, 0.2, 1)
    np.testing.assert_allclose(ours[list(theirs)], theirs, rtol=1e-6)


@pytest.mark.parametrize(
    ("short", "spelled"),
    [
        ("age + marker:arm", "age + I(marker * arm)"),
        ("marker:strata(arm)", "I(marker * arm) + I(marker * (1 - arm)) + strata(arm)"),
    ],
)
def test_an_interaction_without_its_main_effects_predicts(short, spelled):
    ours = ps.fit(COMPLETE, ps.Cox(f"Surv(time, status) ~ {short}"))
    theirs = plain_r("predict.R", COMPLETE, f"Surv(time, status) ~ {spelled}", 0.5)
    found = ours.predict_survival(COMPLETE[1:4], [0.5])
    np.testing.assert_allclose(found[list(theirs)], theirs, rtol=1e-6)


def test_a_row_gets_the_curve_of_its_own_stratum():
    plain = ps.fit(COMPLETE, ps.Cox("Surv(time, status) ~ marker + strata(centre)"))
    wrapped = ps.fit(COMPLETE, ps.Cox(FORMULAS[7]))
    for row in range(3):
        new = COMPLETE[row : row + 1]
        pd.testing.assert_frame_equal(*(own.predict_survival(new, [1]) for own in (plain, wrapped)))


@pytest.mark.parametrize("formula", FORMULAS)
def test_each_is_imputed_and_a_prediction_ignores_the_other_new_rows(trial, formula):
    result = ps.analyze(trial.assign(centre=COMPLETE.centre), ps.Cox(formula), m=2, seed=1)
    assert result.notes == []
    alone, together = (result.predict_survival(COMPLETE[:size], [1]) for size in (1, 9))
    assert alone["survival"][0] == pytest.approx(together["survival"][0], rel=1e-10)


def test_the_basis_is_that_of_the_observed_values(trial, tmp_path):
    cox = ps.Cox("Surv(time, status) ~ scale(marker) + rcs(age, 3) + offset(arm)")
    imputed = ps.impute(trial, cox, m=2, seed=1)
    unscaled = imputed.fit(ps.Cox("Surv(time, status) ~ marker + rcs(age, 3) + offset(arm)"))
    expected = unscaled.summary()["estimate"][0] * trial["marker"].std()
    assert imputed.fit().summary()["estimate"][0] == pytest.approx(expected, rel=1e-7)
    assert_repeated(imputed.fit(), tmp_path)


def test_rcs_is_that_of_rms():
    formula = (
        "Surv(time, status) ~ {0}rcs(age, 4) + {0}rcs(marker, c(0.5, 1, 3)) + {0}rcs(nodes, 3)"
    )
    theirs = plain_r("coxph.R", COMPLETE, formula.format("rms::"), "efron")
    ours = ps.fit(COMPLETE, ps.Cox(formula.format(""))).summary()
    assert list(ours["term"]) == [term.removeprefix("rms::") for term in theirs["term"]]
    np.testing.assert_allclose(ours["estimate"], theirs["estimate"], rtol=1e-7)


@pytest.mark.parametrize(
    "terms",
    ["cut(age, c(0, system('ls')))", "ifelse(get('age'), 1, 0)", "poly(age, 2, coefs = q())"],
)
def test_nothing_else_runs(terms):
    with pytest.raises(ps.InputError):
        ps.fit(COMPLETE, ps.Cox(f"Surv(time, status) ~ {terms}"))


def test_copies_of_a_row_in_one_cluster_leave_the_aucs_error_as_it_was():
    rows = COMPLETE.assign(patient=COMPLETE.index)
    once = ps.fit(rows, ps.Cox("Surv(time, status) ~ marker")).auc(0.5)
    cox = ps.Cox("Surv(time, status) ~ marker + cluster(patient)")
    fourfold = ps.fit(pd.concat([rows] * 4, ignore_index=True), cox).auc(0.5)
    assert fourfold["std_error"][0] == pytest.approx(once["std_error"][0], rel=0.01)
