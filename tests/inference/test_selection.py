"""Choosing a cure model's terms."""

import numpy as np
import pandas as pd
import pytest
from cure_likelihood import gradient, profile_log_likelihood
from support import has_note, make_cure_trial, plain_r

import pyrsurvimp as ps

EVERY_TERM = ps.Cure("Surv(time, status) ~ w + x + z + group")


def kept(selection):
    table = selection.summary()
    return {(row.part, row.term) for row in table[table["selected"]].itertuples()}


@pytest.fixture(scope="module")
def imputed():
    trial = make_cure_trial(1500, log_odds=lambda d: 0.8 * d.w + d.x)
    return ps.impute(trial.assign(w=trial["w"].mask(trial.index % 5 == 0)), EVERY_TERM, m=3, seed=1)


@pytest.mark.parametrize("share", [0.6, 0.25, 0.05])
def test_the_penalised_fit_meets_the_conditions_for_a_maximum(share):
    rows = plain_r("cure_lasso.R", make_cure_trial(200), share)
    x, z, b = (rows.filter(regex=rf"^{name}\.").to_numpy() for name in "xzb")
    coefficients, penalty = b[0], rows["lambda"][0]
    score = gradient(
        lambda c: profile_log_likelihood(rows["time"], rows["event"], x @ c[:5], z @ c[5:]),
        coefficients,
    )
    assert abs(score[0]) < 1e-3
    assert coefficients[1:].any()
    for group in ([1], [2], [3, 4], [5], [6], [7, 8]):
        bound, size = penalty * np.sqrt(len(group)), np.linalg.norm(coefficients[group])
        if size == 0:
            assert np.linalg.norm(score[group]) <= bound
        else:
            np.testing.assert_allclose(score[group], bound * coefficients[group] / size, atol=1e-3)


TRUE_TERMS = {("incidence", "w"), ("incidence", "x"), ("latency", "w"), ("latency", "z")}


def test_bic_finds_the_true_terms_of_each_part(imputed):
    selection = imputed.select()
    assert kept(selection) == TRUE_TERMS
    assert (selection.model.formula, selection.model.incidence) == (
        "Surv(time, status) ~ w + z",
        "w + x",
    )
    assert has_note(selection, "ignore the selection")
    assert has_note(imputed.fit(selection.model), "ignore the selection")
    assert "share" in str(selection)


def test_cross_validation_keeps_them_too_on_any_number_of_workers(imputed):
    one, two = (imputed.select(tuning="cv", workers=workers) for workers in (1, 2))
    assert kept(one) >= TRUE_TERMS
    pd.testing.assert_frame_equal(one.summary(), two.summary())


def test_the_threshold_is_a_share_of_the_data_sets():
    strong = make_cure_trial(800, log_odds=lambda d: 1.5 * d.w, log_risk=lambda d: d.z)
    noise = strong.assign(w=strong["w"].to_numpy()[::-1])
    frames = [strong.assign(w=np.nan), strong, noise, noise, noise]
    long = pd.concat(f.assign(**{".imp": k, ".id": f.index}) for k, f in enumerate(frames))
    long.loc[long[".id"] < 2, "w"] = np.tile([0.1, 0.2], 5)  # so that some values are observed
    imputed, model = ps.Imputations.from_long(long), ps.Cure("Surv(time, status) ~ z", "w")
    lenient, strict = (imputed.select(model, threshold=share) for share in (0.25, 0.26))
    assert lenient.summary()["share"].tolist() == [0.25, 1]
    assert (lenient.model.incidence, strict.model.incidence) == ("w", "1")


def test_an_interaction_keeps_its_main_effects_under_any_names():
    trial = make_cure_trial(1000, log_odds=lambda d: 2 * d.w * d.x, log_risk=lambda d: 0 * d.w)
    model = ps.Cure("Surv(time, status) ~ z", "`PSA (ng/ml)` * x")
    imputed = ps.impute(trial.rename(columns={"w": "PSA (ng/ml)"}), model, m=1, seed=1)
    selection = imputed.select()
    assert len(kept(selection)) == 3
    assert has_note(selection, "a selected interaction contains them")
    assert len(imputed.fit(selection.model).summary()) == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tuning": "aic"}, "Did you mean 'bic'"),
        ({"threshold": 50}, "share"),
        ({"method": "backwards"}, "Did you mean 'backward'"),
        ({"alpha": 0.05}, "alpha has no meaning for method lasso"),
        ({"method": "forward", "alpha": 5}, "share"),
        ({"keep": ["ww"]}, "Unknown term to keep"),
        ({"model": ps.Parametric("Surv(time, status) ~ w"), "method": "lasso"}, "backward"),
        ({"model": ps.Cox("Surv(time, status) ~ pspline(w)"), "method": "lasso"}, "backward"),
        ({"model": ps.Cure("Surv(time, status) ~ 1")}, "no term"),
    ],
)
def test_bad_options(imputed, options, message):
    with pytest.raises(ps.InputError, match=message):
        imputed.select(**options)
