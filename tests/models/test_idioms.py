"""Spellings, names and layouts that users bring along."""

import sys

import numpy as np
import pandas as pd
import pytest
from support import NEEDS_SMCFCS, has_note, make_cluster_trial, make_rich_trial, with_holes

import pyrsurvimp as ps
from pyrsurvimp.bridge.locate import r_home

TRIAL = make_rich_trial(150).assign(time=lambda d: np.ceil(100 * d.time))
COX = ps.Cox("Surv(time, status) ~ x")


def assert_same_fit(first, second):
    np.testing.assert_allclose(first.summary()["estimate"], second.summary()["estimate"])


def test_the_spellings_of_survivals_own_pages():
    frame = TRIAL.assign(died=TRIAL.time.where(TRIAL.status == 1), seen=TRIAL.time - TRIAL.status)
    joined = ps.Cox("Surv(pmax(died, seen, na.rm = TRUE), status) ~ x")
    assert_same_fit(ps.fit(frame, joined), ps.fit(TRIAL, COX))
    spellings = ("function(x, t, ...) { x * log(t + 20) }", "x * log(t + 20)")
    assert_same_fit(*(ps.fit(TRIAL, ps.Cox(f"{COX.formula} + tt(x)", tt=own)) for own in spellings))
    with pytest.raises(ps.InputError, match=r"as in frailty\(site\)"):
        ps.fit(TRIAL, ps.Cox(f"{COX.formula} + frailty(site, df = 4)"))


def test_a_zero_padded_time_is_a_number(tmp_path):
    TRIAL.assign(time=TRIAL.time.map("{:04.0f}".format)).to_csv(tmp_path / "a.csv", index=False)
    assert_same_fit(ps.fit(ps.read(tmp_path / "a.csv"), COX), ps.fit(TRIAL, COX))


def test_a_columns_name_says_nothing_of_the_model(tmp_path):
    frame = with_holes(TRIAL, "x").rename(columns={"arm": "a frailty (CFS)", "w": "x1_w"})
    model = ps.Cox("Surv(time, status) ~ x + `a frailty (CFS)`", weights="x1_w")
    result = ps.analyze(frame, model, "mice", m=2, seed=1)
    result.report(tmp_path / "a.html")
    assert "gamma frailty" not in (tmp_path / "a.html").read_text()
    assert has_note(result, "did not respect the weights x1_w")
    frame = frame.assign(event_type=frame.status + 1)
    coded = ps.analyze(frame, ps.Cox("Surv(time, event_type) ~ x"), m=2, seed=1)
    assert_same_fit(coded, ps.analyze(frame, COX, m=2, seed=1))


def test_a_spline_has_the_knots_of_the_observed_values():
    """The complete cases lack the largest x, and survival 3.8 would place its own."""
    frame = TRIAL.assign(w=TRIAL.w.where(TRIAL.x < 1))
    result = ps.fit(frame, ps.Cox("Surv(time, status) ~ pspline(x) + w"))
    hazards = np.log(result.predict_survival({"x": [0.5, 0], "w": 1}, [30])["survival"])
    effect = result.effect("x", [0.5], reference=0)["ratio"][0]
    assert effect == pytest.approx(hazards[0] / hazards[1])


def test_one_unknown_stratum_leaves_the_others_their_own_hazards():
    rng = np.random.default_rng(1)
    x, stratum = rng.normal(size=3000), rng.integers(0, 4, 3000)
    time = rng.exponential(1 / (np.array([0.05, 0.3, 2, 12])[stratum] * np.exp(x)))
    frame = pd.DataFrame({"x": x, "s": 1.0 * stratum, "time": time.clip(max=2), "status": time < 2})
    frame, model = with_holes(frame, "x", share=0.5), ps.Cox(f"{COX.formula} + strata(s)")
    known, unknown = (
        ps.analyze(own, model, ps.methods.Mice(2), m=8, seed=1).summary()["estimate"][0]
        for own in (frame, frame.assign(s=frame.s.mask(frame.index == 0)))
    )
    assert unknown == pytest.approx(known, abs=0.04)


@NEEDS_SMCFCS
def test_smcfcs_names_a_level_without_events():
    frame = with_holes(TRIAL, "x")
    frame.loc[frame.index[frame.status == 0][:6], "group"] = "rare"
    with pytest.raises(ps.InputError, match="coefficient of group is infinite"):
        ps.analyze(frame, ps.Cox(f"{COX.formula} + group"), "smcfcs", m=3, seed=1)


def test_where_on_an_imputed_column_of_a_stack_is_explained():
    long = ps.impute(with_holes(TRIAL, "x"), COX, m=2, seed=1).to_long()
    with pytest.raises(ps.InputError, match="chooses different rows in each"):
        ps.analyze(long, COX, where="x > 0")
    assert ps.analyze(long, COX, where="arm == 1").n_rows == TRIAL.arm.sum()


def test_a_sum_of_imputed_outcomes_is_respected_and_their_product_is_not():
    frame = with_holes(make_cluster_trial(10), "y")
    imputed = ps.impute(frame, None, ps.methods.Jomo("site", burn_in=20, spacing=10), m=2, seed=1)
    for outcome, is_weakened in (("(y + 2 * x) / 3", False), ("y * x", True)):
        result = imputed.fit(ps.Mixed(f"I({outcome}) ~ arm + (1 | site)"))
        assert has_note(result, "can weaken them") == is_weakened


def test_windows_is_sent_to_wsl(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(ps.SetupError, match="WSL"):
        r_home()


def test_a_splines_tests_do_not_depend_on_its_unit():
    model = ps.Cox("Surv(time, status) ~ pspline(x)")
    tests = [ps.fit(TRIAL.assign(x=k * TRIAL.x), model).penalised_terms() for k in (1, 1e9, 1e-9)]
    for other, unit in zip(tests[1:], (1e9, 1e-9), strict=True):
        np.testing.assert_allclose(other["statistic"], tests[0]["statistic"], rtol=1e-6)
        assert unit * other["estimate"][1] == pytest.approx(tests[0]["estimate"][1])


def test_an_export_replaces_only_an_earlier_one(tmp_path):
    result = ps.fit(TRIAL, COX)
    (tmp_path / "analysis.R").write_text("mine")
    with pytest.raises(ps.InputError, match="not from an earlier export"):
        result.export_r(tmp_path, force=True)
    assert (tmp_path / "analysis.R").read_text() == "mine"
