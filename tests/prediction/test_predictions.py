import numpy as np
import pandas as pd
import pytest
from cure_likelihood import gradient
from scipy import special
from support import make_cure_trial, make_trial, plain_r, with_holes

import pyrsurvimp as ps

COMPLETE = make_trial(missing=0).assign(start=lambda d: d["time"] / 5, id=lambda d: d.index // 2)
COX = ps.Cox("Surv(time, status) ~ age + log(marker) + site + factor(arm)")
CURE = ps.Cure("Surv(time, status) ~ w + z", "w + group")
LIMITS = ["survival", "ci_low", "ci_high"]


@pytest.mark.parametrize(
    "formula",
    [
        "Surv(time, status) ~ ns(age, df = 2) + log(marker) * relevel(site, ref = 'lung')",
        "Surv(start, time, status) ~ age + factor(arm) + strata(site) + cluster(id)",
    ],
)
def test_on_complete_data_predictions_equal_survfits(formula):
    result, new = ps.fit(COMPLETE, ps.Cox(formula)), COMPLETE[1:4].drop(columns=["time", "id"])
    ours = result.predict_survival(new, [0.3, 1])
    plain = formula.replace("relevel(site, ref = 'lung')", "site")
    np.testing.assert_allclose(
        ours[LIMITS], plain_r("predict.R", COMPLETE, plain, 0.3, 1), rtol=1e-8
    )
    assert ours.index.tolist() == [1, 1, 2, 2, 3, 3]
    alone = result.predict_survival(new.iloc[1].to_dict(), 1)
    np.testing.assert_allclose(alone[LIMITS], ours[LIMITS][3:4])
    assert result.predict_survival(new, 0)[LIMITS].eq(1).all(axis=None)


def test_predictions_are_pooled_on_the_complementary_log_log_scale(trial):
    result, new = ps.analyze(trial, COX, m=3, seed=1), COMPLETE[:1]
    each = [ps.fit(frame, COX).predict_survival(new, 1)[LIMITS] for frame in result.imputations]
    estimate, high, _ = np.log(-np.log(np.vstack(each))).T
    variances = ((high - estimate) / special.ndtri(0.975)) ** 2
    pooled = ps.pool(estimate, variances, result.n_events - 5).summary()
    expected = np.exp(-np.exp(pooled[["estimate", "ci_high", "ci_low"]]))
    np.testing.assert_allclose(result.predict_survival(new, 1)[LIMITS], expected, rtol=1e-9)


def test_the_chance_of_cure_follows_from_the_pooled_coefficients():
    result = ps.analyze(with_holes(make_cure_trial(), "w"), CURE, m=3, seed=1)
    new, x = {"w": 0.7, "z": 0, "group": "c"}, np.array([1, 0.7, 0, 1])
    fits = [ps.fit(frame, CURE) for frame in result.imputations]
    log_odds = [x @ fit.summary()["estimate"][:4] for fit in fits]
    variances = [x @ fit.covariance.to_numpy()[:4, :4] @ x for fit in fits]
    pooled = ps.pool(log_odds, variances, result.n_events - 6).summary()
    expected = special.expit(-pooled[["estimate", "ci_high", "ci_low"]])
    np.testing.assert_allclose(result.predict_cure(new), expected)
    plateau = result.predict_survival(new).iloc[-1]
    assert plateau["survival"] == pytest.approx(expected.iloc[0, 0], abs=0.005)


def test_cure_survival_equals_the_delta_method_on_the_full_likelihood():
    from scipy import optimize

    d = make_cure_trial(60, seed=3)
    times, event = np.sort(d["time"][d["status"] == 1]), d["status"].to_numpy() == 1
    passed, w = np.searchsorted(times, d["time"], side="right"), d["w"].to_numpy()

    def survival(theta, w, passed):
        uncured, hazard = (
            special.expit(theta[0] + theta[1] * w),
            np.r_[0, np.exp(theta[3:]).cumsum()],
        )
        return 1 - uncured, uncured * np.exp(-hazard[passed] * np.exp(theta[2] * w))

    def loss(theta):
        cured, waiting = survival(theta, w, passed)
        censored = cured + waiting * (d["time"].to_numpy() <= times[-1])
        return (
            -np.log(np.where(event, waiting * np.exp(theta[2] * w), censored)).sum()
            - theta[3:].sum()
        )

    start = np.r_[0, 0, 0, -np.log(np.arange(len(times), 0, -1))]
    theta = optimize.minimize(
        loss, start, jac=lambda point: gradient(loss, point, 1e-5), tol=1e-7
    ).x
    information = gradient(lambda point: gradient(loss, point, 1e-3), theta, 1e-3)

    def log_hazard(theta):
        return np.log(-np.log(sum(survival(theta, 0.5, 12))))

    slopes = gradient(log_hazard, theta)
    margin = special.ndtri(0.975) * np.sqrt(slopes @ np.linalg.solve(information, slopes))
    ours = ps.fit(d, ps.Cure("Surv(time, status) ~ w")).predict_survival({"w": 0.5}, times[11])
    expected = np.exp(-np.exp(log_hazard(theta) + np.array([0, margin, -margin])))
    np.testing.assert_allclose(ours[LIMITS].iloc[0], expected, rtol=1e-4)


@pytest.mark.parametrize(
    ("change", "times", "message"),
    [
        ({"site": "bone"}, 1, "'bone' in the new data, which the model has not seen"),
        ({"arm": 2}, 1, "a level that the model has not seen"),
        ({"age": "old"}, 1, "'age' must hold numbers"),
        ({"marker": 0}, 1, r"log\(marker\) is infinite or undefined in 1 row \(index 5\)"),
        ({}, 99, "beyond the follow-up"),
        ({}, [1, -1], "times must be numbers"),
    ],
)
@pytest.mark.parametrize("kind", [ps.Cox, ps.Cure])
def test_a_new_row_that_cant_be_predicted(kind, change, times, message):
    frame = COMPLETE.assign(**make_cure_trial(160)[["time", "status"]])
    with pytest.raises(ps.InputError, match=message):
        ps.fit(frame, kind(COX.formula)).predict_survival(COMPLETE[5:6].assign(**change), times)


def test_what_a_model_cant_give_is_named():
    result = ps.fit(COMPLETE, COX)
    with pytest.raises(ps.InputError, match="needs a cure model"):
        result.predict_cure(COMPLETE)
    with pytest.raises(ps.InputError, match="lack the column 'site'"):
        result.predict_survival(COMPLETE.drop(columns="site"), 1)
    with pytest.raises(ps.InputError, match="needs an event by then"):
        result.auc(0)


@pytest.mark.parametrize("terms", ["age + log(marker) + site", "log(marker) + strata(site)"])
def test_on_complete_data_the_auc_concordance_and_check_equal_rs(terms):
    formula = f"Surv(time, status) ~ {terms}"
    theirs, result = plain_r("quality.R", COMPLETE, formula), ps.fit(COMPLETE, ps.Cox(formula))
    ours = result.auc([0.5, 1])[["auc", "std_error", "ci_low"]].iloc[0]
    np.testing.assert_allclose(ours, theirs[["AUC", "se", "lower"]].iloc[0], rtol=1e-8)
    expected = theirs[["concordance", "concordance_se"]].iloc[0]
    np.testing.assert_allclose(result.concordance().iloc[:2], expected, rtol=1e-8)
    check = result.test_proportional_hazards()
    assert check["term"].tolist() == theirs.iloc[:, 0].tolist()
    np.testing.assert_allclose(check["p_value"], theirs["p"], rtol=1e-8)


def test_the_pooled_checks(trial):
    result = ps.analyze(trial, COX, m=4, seed=1)
    fits = [ps.fit(frame, COX) for frame in result.imputations]
    each = pd.concat(fit.auc(1) for fit in fits)
    pooled = ps.pool(each["auc"], each["std_error"] ** 2).summary()
    columns = ["std_error", "ci_low", "ci_high"]
    np.testing.assert_allclose(result.auc(1)[columns], pooled[columns])
    squares = [2 * fit.test_proportional_hazards()["statistic"][2] for fit in fits]
    theirs = plain_r("d2.R", pd.DataFrame({"statistic": squares}), 2)
    ours = result.test_proportional_hazards()[["statistic", "df2"]].iloc[2]
    np.testing.assert_allclose(ours, theirs.iloc[0])
    assert 0.55 < ps.fit(make_cure_trial(), CURE).auc(1)["auc"][0] < 0.8


def test_the_plots_show_the_numbers(trial):
    pooled, complete = ps.analyze(trial, COX, m=2, seed=1), ps.fit(trial, COX)
    figure = pooled.plot(complete)
    for drawn, result in zip(figure.axes[0].containers, (pooled, complete), strict=True):
        np.testing.assert_allclose(
            drawn.lines[0].get_xdata().astype(float), result.summary()["ratio"]
        )
    assert [text.get_text() for text in figure.legends[0].get_texts()] == [
        "compatible",
        "complete-case",
    ]
    assert len(ps.fit(make_cure_trial(), CURE).plot().axes) == 2
    new = COMPLETE[:2].set_axis(["_young", "$old$"])
    [axes] = pooled.plot_survival(new).axes
    np.testing.assert_allclose(
        axes.lines[1].get_ydata(), pooled.predict_survival(new[1:])["survival"]
    )
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["_young", "$old$"]
