"""Effects in subgroups, and the number of imputations."""

import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import has_note, make_cure_trial, make_rich_trial, with_holes

import pyrsurvimp as ps

TRIAL, BOTH = make_rich_trial(), "Surv(time, status) ~ arm + x"


@pytest.mark.parametrize(
    ("frame", "family", "outcome"),
    [
        (TRIAL, ps.Cox, "Surv(time, status)"),
        (TRIAL, ps.CompetingRisks, "Surv(time, cause)"),
        (TRIAL, ps.FineGray, "Surv(time, cause)"),
        (TRIAL, ps.Parametric, "Surv(time, status)"),
        (make_cure_trial().rename(columns={"z": "arm"}), ps.Cure, "Surv(time, status)"),
    ],
)
def test_they_are_contrasts_of_the_model_with_the_interaction(frame, family, outcome):
    found = ps.fit(frame, family(f"{outcome} ~ arm + x")).subgroups("arm", ["group"])
    product = ps.fit(frame, family(f"{outcome} ~ arm * group + x"))
    assert found.notes == []
    for part, rows in found.summary().query("by == 'group'").groupby("part"):
        own = product.summary().query("part == @part").set_index("term")["estimate"]
        expected = own["arm"] + np.array([0, own["arm:groupb"], own["arm:groupc"]])
        assert_allclose(rows["estimate"], expected, atol=1e-5)
        assert_allclose(rows["p_interaction"], product.test("arm:group", part=part).p_value, 1e-4)
        assert rows["n"].tolist() == frame["group"].value_counts().sort_index().tolist()
    assert len(found.plot().axes) == found.summary()["part"].nunique()


def test_strata_expressions_and_three_arms():
    result = ps.fit(TRIAL, ps.Cox("Surv(time, status) ~ group + strata(arm)"))
    found = result.subgroups("group", ["arm", "x > 0.5"])
    apart = [ps.fit(own, ps.Cox("Surv(time, status) ~ group")) for _, own in TRIAL.groupby("arm")]
    expected = pd.concat(own.summary() for own in apart)
    ours = found.summary().query("by == 'arm'")
    assert_allclose(ours[["estimate", "std_error"]], expected[["estimate", "std_error"]], 1e-6)
    assert found.tests()["df1"].tolist() == [2, 2] and "x > 0.5" in str(found)


def test_it_imputes_again_where_the_interaction_was_left_out():
    rng = np.random.default_rng(5)
    full = pd.DataFrame(rng.integers(0, 2, (3000, 2)), columns=["arm", "marker"])
    full = full.assign(time=rng.exponential(np.exp(1.2 * full["arm"] * full["marker"])), status=1)
    holed = with_holes(full, "marker", share=0.5)
    result = ps.analyze(holed, ps.Cox("Surv(time, status) ~ arm + marker"), m=5, seed=1)
    found = result.subgroups("arm", "marker")
    rows = found.summary()[1:]
    assert found.provenance["imputed_again"]
    assert (abs(rows["estimate"] - [0, -1.2]) < 2.5 * rows["std_error"]).all()
    product = ps.Cox("Surv(time, status) ~ arm * marker")
    assert result.imputations.fit(product).summary()["estimate"][2] > -0.8
    again = ps.analyze(holed, product, m=2, seed=1).subgroups("arm", "marker")
    assert not again.provenance["imputed_again"] and has_note(again, "without arm:marker")


def test_a_subgroup_without_events_or_without_an_arm():
    frame = TRIAL.assign(status=TRIAL["status"] * ((TRIAL["group"] != "a") | (TRIAL["arm"] == 0)))
    for own in (frame, TRIAL[(TRIAL["group"] != "a") | (TRIAL["arm"] == 1)]):
        found = ps.fit(own, ps.Cox(BOTH)).subgroups("arm", "group")
        assert found.summary()["estimate"].isna().tolist() == [False, True, False, False]
        assert has_note(found, "where group is a") and found.tests()["df1"].item() == 1
        assert "Not estimable" in str(found)


@pytest.mark.parametrize(
    ("treatment", "by", "message"),
    [
        ("arm", "x", "too many values"),
        ("arm", "arm", "other than arm"),
        ("site", "group", "Unknown treatment"),
        ("arm", [], "by must name"),
        ("arm", "x > 99", "makes no subgroups"),
        ("arm", "grop", "Did you mean 'group'"),
    ],
)
def test_mistakes(treatment, by, message):
    with pytest.raises(ps.InputError, match=message):
        ps.fit(TRIAL, ps.Cox(BOTH)).subgroups(treatment, by)


def test_m_auto_follows_von_hippels_rule():
    holed = with_holes(TRIAL, "x", share=0.4)
    pilot, result = (ps.analyze(holed, ps.Cox(BOTH), m=m, seed=1) for m in (20, "auto"))
    fmi = pilot.summary()["fmi"].max()
    limit = 1 / (1 + (1 - fmi) / fmi * math.exp(-1.96 * math.sqrt(2 / 20)))
    assert result.m == math.ceil(1 + (limit / 0.05) ** 2 / 2) > 20
    pd.testing.assert_frame_equal(result.imputations[19], pilot.imputations[19])
    assert ps.analyze(with_holes(TRIAL, "x", share=0.01), ps.Cox(BOTH), m="auto", seed=1).m == 20
    with pytest.raises(ps.InputError, match="needs the model"):
        ps.impute(holed, m="auto")
