import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import PBC_FORMULA, has_note, plain_r

import pyrsurvimp as ps

DEATH = "Surv(time, status == 2) ~ "
CASES = [
    (PBC_FORMULA, "efron"),
    (DEATH + "age + sex + factor(stage)", "efron"),
    (DEATH + "age * sex + log2(bili):edema + I(age^2) + sqrt(albumin)", "efron"),
    (DEATH + "ns(age, df = 3) + ns(log(bili), 2) + ns(chol, knots = 300)", "efron"),
    (DEATH + "age + bili + strata(sex, ascites)", "efron"),
    (DEATH + "age + age:strata(sex) + strata(sex)", "efron"),
    (DEATH + "age + bili + cluster(centre)", "efron"),
    (DEATH + 'relevel(sex, ref = "m") + relevel(factor(stage), "4") + I(bili > 2)', "efron"),
    (DEATH + '(age + bili + edema)^2 - age:bili + I(sex == "m" & !(age < 50))', "efron"),
    (DEATH + "log(bili, base = 3) + abs(age - 50) + exp(-edema) + log1p(protime)", "efron"),
    ("Surv(age, age + time / 365.25, status == 2) ~ bili + sex", "efron"),
    ("Surv(years, event = status != 0) ~ age + log10(bili)", "efron"),
    ("Surv(years, status == 2) ~ age + log(bili)", "breslow"),
]


@pytest.fixture(scope="module")
def data():
    pbc = ps.datasets.load("pbc")
    return pbc.assign(
        centre=pbc["id"] % 25, years=np.ceil(pbc["time"] / 365), sex=pbc["sex"].astype(str)
    )


@pytest.fixture(scope="module")
def reference(data):
    return plain_r("coxph.R", data, *(text for case in CASES for text in case))


@pytest.mark.parametrize("case", range(len(CASES)))
def test_equals_plain_coxph(data, reference, case):
    formula, ties = CASES[case]
    result = ps.fit(data, ps.Cox(formula, ties=ties))
    ours = result.summary().assign(first_covariance=result.covariance.iloc[:, 0].to_numpy())
    theirs = reference[reference["case"] == case]
    assert list(ours["term"]) == list(theirs["term"])
    columns = ["estimate", "std_error", "p_value", "ci_low", "first_covariance"]
    assert_allclose(ours[columns], theirs[columns], rtol=1e-8, atol=1e-12)


def test_tied_unsorted_case_by_hand():
    # Breslow's log likelihood is 2b - log(3r + 3) - 2 log(r + 3), so r = (3 + sqrt(33)) / 2.
    frame = pd.DataFrame(
        {"t": [9, 1, 6, 8, 1, 6], "d": [1, 1, 1, 0, 0, 1], "x": [0, 1, 1, 0, 1, 0]}
    )
    result = ps.fit(frame, ps.Cox("Surv(t, d) ~ x", ties="breslow"))
    assert result.summary()["ratio"][0] == pytest.approx((3 + np.sqrt(33)) / 2, rel=1e-8)


def test_analyze_on_complete_data_is_the_plain_fit(pbc):
    cox = ps.Cox(DEATH + "age + log(bili)")
    result = ps.analyze(pbc, cox)
    pd.testing.assert_frame_equal(result.summary(), ps.fit(pbc, cox).summary())
    assert has_note(result, "no missing values")


def test_complete_cases_are_counted(pbc):
    result = ps.analyze(pbc, ps.Cox(PBC_FORMULA), "complete-case")
    assert result.n_rows == len(pbc.dropna(subset=["copper", "chol"]))
    assert has_note(result, "dropped 136 rows")


def test_categorical_keeps_its_order_and_text_ignores_the_locale(trial):
    trial["letter"] = np.resize(["b", "B", "a", "é"], len(trial))
    terms = ps.fit(trial, ps.Cox("Surv(time, status) ~ grade + letter")).summary()["term"]
    assert list(terms) == ["grademid", "gradehigh", "lettera", "letterb", "letteré"]


def test_a_reference_level_without_complete_rows_gives_way_to_the_next(trial):
    trial.loc[trial["site"] == "colon", "marker"] = np.nan
    result = ps.fit(trial, ps.Cox("Surv(time, status) ~ site + marker"))
    assert list(result.summary()["term"]) == ["sitelung", "marker"]
    assert has_note(result, "levels of 'site': colon")


def test_a_dot_stands_for_the_other_columns(trial):
    frame = trial[["time", "age", "status", "arm", "unused"]]
    result = ps.fit(frame, ps.Cox("Surv(time, status) ~ . - unused"))
    assert list(result.summary()["term"]) == ["age", "arm"]
    assert result.n_rows == len(trial)


@pytest.mark.parametrize(
    ("recode", "status"),
    [
        (lambda d: d == 1, "d"),
        (lambda d: d + 1, "d"),
        (lambda d: d.map({0: "Alive", 1: "Dead"}), 'd == "Dead"'),
        (lambda d: d.map({0: "Alive", 1: "Dead"}), "'Alive' != d"),
        (lambda d: (d * 5).astype("category"), "d == 5"),
    ],
)
def test_status_codings_agree(trial, recode, status):
    expected = ps.fit(trial, ps.Cox("Surv(time, status) ~ age")).summary()
    result = ps.fit(trial.assign(d=recode(trial["status"])), ps.Cox(f"Surv(time, {status}) ~ age"))
    pd.testing.assert_frame_equal(result.summary(), expected)


def test_status_one_two_is_noted():
    result = ps.fit(ps.datasets.load("lung"), ps.Cox("Surv(time, status) ~ age"))
    assert result.n_events == 165
    assert has_note(result, "2 was taken as the event")


def test_follow_up_from_two_dates(pbc):
    pbc["entry"] = pd.Timestamp("1980-02-03") + pd.to_timedelta(pbc["id"], unit="D")
    pbc["exit"] = pbc["entry"] + pd.to_timedelta(pbc["time"], unit="D")
    from_dates = ps.fit(pbc, ps.Cox("Surv(exit - entry, status == 2) ~ age"))
    assert from_dates.summary().equals(ps.fit(pbc, ps.Cox(DEATH + "age")).summary())


def test_monotone_likelihood_is_flagged():
    frame = pd.DataFrame({"t": np.arange(1, 41), "d": 1, "arm": np.repeat([1, 0], 20)})
    result = ps.fit(frame, ps.Cox("Surv(t, d) ~ arm"))
    assert not result.converged
    assert has_note(result, "rely on its estimate")
    assert "WARNING" in str(result)


def test_a_collinear_term_is_left_out_with_a_note(trial):
    result = ps.fit(
        trial.assign(months=12 * trial["age"]), ps.Cox("Surv(time, status) ~ age + months")
    )
    assert list(result.summary()["term"]) == ["age"]
    assert has_note(result, "collinear: months")
