import json

import numpy as np
import pandas as pd
import pytest
from support import cli, has_note, plain_r

import pyrsurvimp as ps

VISITS = ["utility_0", "utility_24", "utility_48"]


@pytest.fixture(scope="module")
def qol():
    return ps.datasets.load("qol_simulated")


@pytest.fixture(scope="module")
def found(qol):
    covariates, outcomes = ["arm", "female", "utility_0"], [VISITS[0], "cost_24", *VISITS[1:]]
    return ps.missingness(qol, by="arm", covariates=covariates, outcomes=outcomes)


def test_counts_patterns_and_correlations(qol, found):
    counts = found.summary().set_index(["column", "group"])
    treated = qol["utility_48"][qol["arm"] == "treated"].isna()
    expected = [len(treated), treated.sum(), treated.mean()]
    assert counts.loc["utility_48", "arm = treated"].tolist() == expected
    patterns = {"".join(map(str, row[1:])): row[0] for row in found.patterns().to_numpy()}
    rarer = {"100": 9, "000": 6, "001": 2, "011": 2}
    assert patterns == {"111": 89, "101": 18, "010": 13, "110": 13, **rarer}
    assert not found.is_monotone
    expected = qol[VISITS].isna().corrwith(qol["female"])
    np.testing.assert_allclose(found.correlations().loc["female"], expected)


def test_dropout_is_monotone_in_any_order_of_the_columns(qol):
    stays = qol[VISITS].notna().cummin(axis=1)
    found = ps.missingness(qol[VISITS].where(stays).iloc[:, [1, 2, 0]])
    assert found.is_monotone
    assert "is monotone" in found.reading


@pytest.mark.parametrize(
    ("model", "terms"),
    [("baseline", "arm + female + utility_0"), ("earlier", "utility_0 + cost_24 + utility_24")],
)
def test_the_regressions_equal_glms(qol, found, model, terms):
    theirs = plain_r("logistic.R", qol, f"is.na(utility_48) ~ {terms}")
    ours = found.regressions().query("model == @model and column == 'utility_48'")
    np.testing.assert_allclose(ours[["odds_ratio", "ci_low", "ci_high", "n"]], theirs, rtol=1e-5)


def test_separation_is_flagged_and_the_other_terms_stand(qol):
    rare = qol["utility_24"].notna() & (qol.index % 9 == 0)
    frame = qol[["female", "cost_24", "utility_24"]].assign(rare=rare, twice=2 * qol["cost_24"])
    found = ps.missingness(frame)
    rows = found.regressions().set_index("term")
    assert rows["status"].tolist() == ["ok", "ok", "separated", "aliased"]
    assert rows.loc["rareTRUE", "odds_ratio":"p_value"].isna().all()
    theirs = plain_r("logistic.R", frame[~rare], "is.na(utility_24) ~ female + cost_24")
    np.testing.assert_allclose(rows["ci_high"][:2], theirs.iloc[:, 2], rtol=1e-5)
    assert "separated" in repr(found)

    cut = qol[["cost_24"]].assign(y=qol["female"].mask(qol["cost_24"] > 2000))
    assert ps.missingness(cut).regressions()["status"].tolist() == ["separated"]
    assert "y (by cost_24)" in ps.missingness(cut).reading


def test_littles_test_on_airquality_and_by_hand():
    # As naniar::mcar_test(airquality) prints it.
    little = ps.missingness(plain_r("airquality.R", pd.DataFrame())).little
    assert (round(little.statistic, 1), little.df, round(little.p_value, 5)) == (35.1, 14, 0.00142)

    # With holes in one of two columns, it is n times the squared correlation of x with the holes.
    x, y = np.random.default_rng(0).normal(size=(2, 80))
    holes = x + y > 1
    little = ps.missingness(pd.DataFrame({"x": x, "y": np.where(holes, np.nan, y)})).little
    assert little[:2] == pytest.approx((80 * np.corrcoef(x, holes)[0, 1] ** 2, 1), rel=1e-5)


def test_the_reading_is_rarely_alarmed_under_mcar_and_never_claims_mar(found):
    rng, readings = np.random.default_rng(0), []
    for _ in range(60):
        frame = pd.DataFrame(rng.normal(size=(200, 4)) + rng.normal(size=(200, 1)))
        readings.append(ps.missingness(frame.mask(rng.random((200, 4)) < [0, 0, 0.2, 0.2])).reading)
    assert sum("do not look missing completely" in text for text in readings) <= 8
    assert "utility_24 (by cost_24)" in found.reading
    assert all("No test can show that" in text for text in [*readings, found.reading])


def test_awkward_frames(qol):
    assert ps.missingness(qol[["arm", "female"]]).reading == "No value is missing."
    assert "nothing to test" in ps.missingness(qol[["utility_0"]]).reading
    awkward = qol.assign(
        id=qol.index, empty=np.nan, day=pd.Timestamp(0), total=qol[VISITS].sum(axis=1, skipna=False)
    )
    found = ps.missingness(awkward.set_index("site", drop=False), by=["arm", "female"])
    assert has_note(found, "id (an identifier), empty (no observed value)")
    assert has_note(found, "determine them: total")
    assert "no contrast" in set(found.regressions()["status"])
    assert "152 (100%)" in repr(found)
    assert ps.missingness(qol[[*VISITS, "cost_24", "female"]][:7]).reading
    with pytest.raises(ps.InputError, match="Did you mean 'arm'"):
        ps.missingness(qol, by="arms")


def test_the_plot_has_a_row_for_each_pattern(found):
    [axes] = found.plot().axes
    assert [label.get_text() for label in axes.get_yticklabels()][:3] == ["89", "18", "13"]
    cells = axes.collections[0].get_array().reshape(8, 3)
    np.testing.assert_array_equal(cells, found.patterns()[VISITS])


def test_the_command(qol, tmp_path):
    arguments = ("missing", "example:qol_simulated", "--by", "arm")
    assert "arm = treated" in cli(*arguments, "--plot", tmp_path / "patterns.png").stdout
    assert (tmp_path / "patterns.png").read_bytes().startswith(b"\x89PNG")
    content = json.loads(cli(*arguments, "--format", "json").stdout, parse_constant=pytest.fail)
    assert content["patterns"][1] == {"frequency": 18, "missing": ["utility_24"]}
    assert content["little"]["p_value"] == pytest.approx(ps.missingness(qol).little.p_value)


def test_one_missing_cell_gives_no_verdict():
    lung = ps.datasets.load("lung")
    assert "no test speaks against" in ps.missingness(lung).reading
    assert "Too few values" in ps.missingness(lung[["time", "age", "ph.karno"]]).reading


def test_one_terms_separation_is_not_blamed_on_the_others():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"age": rng.normal(size=300), "death": rng.integers(0, 2, 300)})
    frame = frame.assign(sex=rng.integers(0, 2, 300), cause=frame["age"].where(frame["death"] == 1))
    found = ps.missingness(frame)
    assert found.regressions()["status"].tolist() == ["undetermined", "separated", "undetermined"]
    assert "cause (by death)" in found.reading


def test_a_model_chooses_the_columns_and_adds_its_outcome():
    pbc = ps.datasets.load("pbc")
    found = ps.missingness(pbc, ps.Cox("Surv(time, status == 2) ~ age + log(chol)"))
    by_hand = pbc[["age", "chol"]].assign(event=1 * (pbc["status"] == 2), follow_up=pbc["time"])
    pd.testing.assert_frame_equal(found.regressions(), ps.missingness(by_hand).regressions())
