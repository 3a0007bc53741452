"""What was declared of the columns holds in every later call. The reference is the formula."""

import numpy as np
import pandas as pd
import pytest
from support import has_note, make_rich_trial, with_holes

import pyrsurvimp as ps

FULL = make_rich_trial(200).assign(smoker=lambda d: d.site % 2, packs=lambda d: d.w * d.smoker)
HOLED = with_holes(FULL, "x")
WRITTEN = ps.Cox("Surv(time, status) ~ arm + x + I(x^2) + I(arm * x)")
STORED = ps.Cox("Surv(time, status) ~ arm + x + square + both")
NEW = {"arm": [0, 1], "x": [0.5, 1.5]}


@pytest.fixture(scope="module")
def imputed():
    return ps.impute(HOLED, WRITTEN, m=2, seed=1)


def assigned(imputed):
    return imputed.assign(square=lambda d: d.x**2, both=lambda d: d.arm * d.x).fit(STORED)


def assert_alike(result, reference):
    for call in (
        lambda own: own.predict_survival(NEW, [0.5]),
        lambda own: own.standardize("arm").difference([0.5]),
        lambda own: own.standardize("x", [0, 1]).difference([0.5]),
    ):
        pd.testing.assert_frame_equal(call(result), call(reference), rtol=1e-7)
    tests = [own.standardize("arm").test().p_value for own in (result, reference)]
    assert tests[0] == pytest.approx(tests[1])


def test_a_derived_column_follows_its_parts():
    result = ps.analyze(FULL, STORED, "complete-case", derived={"square": "x^2", "both": "arm * x"})
    reference = ps.fit(FULL, WRITTEN)
    assert_alike(result, reference)
    pd.testing.assert_frame_equal(result.effect("x", [1, 2]), reference.effect("x", [1, 2]))
    stale = result.predict_survival(NEW | {"square": 9}, [0.5])
    pd.testing.assert_frame_equal(stale, reference.predict_survival(NEW, [0.5]))
    assert has_note(result, "'square' was recomputed")


def test_an_assigned_column_follows_its_parts(imputed):
    result, reference = assigned(imputed), imputed.fit()
    assert_alike(result, reference)
    shifted = [
        ps.sensitivity(x, x.model, "x", [1]).results[1].summary() for x in (result, reference)
    ]
    np.testing.assert_allclose(shifted[0]["estimate"], shifted[1]["estimate"])


def test_an_assigned_column_that_cannot_follow_is_refused(imputed, tmp_path):
    assigned(imputed).save(tmp_path / "a")
    with pytest.raises(ps.InputError, match=r"'both' was assigned from arm.*can't be saved"):
        ps.load(tmp_path / "a").standardize("arm")
    model = ps.Cox("Surv(time, status) ~ arm + high")
    result = imputed.assign(high=lambda d: d.x > d.x.median()).fit(model)
    with pytest.raises(ps.InputError, match="not from each row's own values"):
        result.standardize("x", [3])
    result.save(tmp_path / "b")
    curves = [own.standardize("arm").summary([0.5]) for own in (result, ps.load(tmp_path / "b"))]
    pd.testing.assert_frame_equal(*curves)


def test_a_new_patient_keeps_to_applies_and_bounds():
    model = ps.Cox("Surv(time, status) ~ x + smoker + packs")
    declared = {"applies": {"packs": "smoker == 1"}, "bounds": {"x": (-5, 5)}}
    result, new = ps.analyze(HOLED, model, m=2, seed=1, **declared), {"x": 0, "smoker": 0}
    pd.testing.assert_frame_equal(
        result.predict_survival(new, [0.5]), result.predict_survival(new | {"packs": 0}, [0.5])
    )
    with pytest.raises(ps.InputError, match="applies only where"):
        result.predict_survival(new | {"packs": 2}, [0.5])
    with pytest.raises(ps.InputError, match="above its upper bound"):
        result.predict_survival(new | {"x": 6}, [0.5])


def with_limit(frame):
    return frame.assign(
        crp=[x if np.isnan(x) else "<0.5" if x < 0.5 else x for x in np.exp(frame.x)]
    )


def test_curves_draw_beyond_a_detection_limit():
    formula = "Surv(time, status) ~ I(crp > 1)"
    curves = ps.kaplan_meier(with_limit(FULL), formula, m=2, seed=1)
    expected = ps.kaplan_meier(FULL.assign(crp=np.exp(FULL.x)), formula)
    pd.testing.assert_frame_equal(curves.summary([0.5]), expected.summary([0.5]))


def test_compare_keeps_to_what_is_declared():
    model = ps.Cox("Surv(time, status) ~ log(crp) + both + packs")
    declared = {"derived": {"both": "arm * crp"}, "applies": {"packs": "smoker == 1"}}
    frame = with_holes(with_limit(FULL), "crp")
    found = ps.compare(frame, model, reps=2, m=2, seed=1, progress=False, **declared)
    assert {"compatible", "complete-case"} <= set(found.summary()["method"])
    assert has_note(found, "can't keep to what is declared: mice") and not has_note(found, "fail")
    assert found.provenance["complete_rows"] == frame["crp"].notna().sum()


def test_a_rule_ends_when_assign_replaces_its_column():
    model = ps.Cox("Surv(time, status) ~ x + square")
    imputed = ps.impute(HOLED, model, m=2, seed=1, derived={"square": "x^2"}, bounds={"x": (-5, 5)})
    changed = imputed.assign(x=lambda d: 10 * d.x).fit()
    expected = imputed.fit().predict_survival({"x": 1}, [0.5])
    pd.testing.assert_frame_equal(changed.predict_survival({"x": 10, "square": 1}, [0.5]), expected)
    assert has_note(changed, "no longer follow a replaced column: square")
