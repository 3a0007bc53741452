import docx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import make_cluster_trial, make_cure_trial, make_rich_trial, make_trial, with_holes

import pyrsurvimp as ps

COX = ps.Cox("Surv(time, status) ~ arm + log(marker) + site")


@pytest.fixture(scope="module")
def result():
    return ps.analyze(make_trial(), COX, m=3, seed=1)


def rows_of(table):
    return {row[0]: list(row[1:]) for row in table.to_frame().to_numpy()}


def test_the_patients_beside_pandas(result):
    table = ps.table_one(result, ["marker", "site", "smoker"], by="arm", statistic="mean")
    numbers, frame = table.summary().set_index(["column", "source", "level"]), make_trial()
    numbers = numbers.sort_index()
    seen = frame.groupby("arm")["marker"].agg(["mean", "std", "median", lambda x: x.isna().sum()])
    assert_allclose(numbers.loc["marker", "observed"][["mean", "sd", "median", "missing"]], seen)
    filled = [pd.crosstab(own["site"], own["arm"]) for own in result.imputations]
    assert_allclose(numbers.loc["site", "imputed"]["count"], np.mean(filled, axis=0).ravel())
    assert rows_of(table)["marker"][0] == "{:.2f} ({:.2f})".format(*seen.iloc[0, :2])
    assert list(table.to_frame().columns[1:3]) == ["arm 0: Observed", "arm 0: Imputed"]
    assert "Not imputed: smoker." in str(table)


def test_a_frame_is_imputed_unless_she_says_not_and_no_patient_is_lost():
    frame = make_trial()
    plain = ps.table_one(frame, ["age"], by="site", method="complete-case")
    assert sum(map(int, rows_of(plain)["Patients"])) == len(frame)
    imputed = ps.table_one(frame, ["age", "marker"], by="site", m=2, seed=1).summary()
    sizes = imputed.query("column == 'age'").groupby("source")["n"].sum()
    assert sizes.tolist() == [len(frame)] * 2
    with pytest.raises(ps.InputError, match="Did you mean 'age'"):
        ps.table_one(frame, ["age"], labels={"agee": "Age"})


def test_the_effects_are_those_of_the_three_fits(result):
    table = result.table({"site": "Primary site", "marker": "PSA"})
    rows, crude = rows_of(table), result.imputations.fit(ps.Cox("Surv(time, status) ~ site"))
    fits = crude, result, ps.fit(make_trial(), COX)
    last = [own.summary().iloc[-1] for own in fits]
    texts = [f"{own.ratio:.2f} ({own.ratio_low:.2f} to {own.ratio_high:.2f})" for own in last]
    assert [rows["  lung"][k] for k in (1, 2, 4)] == texts
    assert rows["  colon"][1:3] == ["Reference"] * 2 and "log(PSA)" in rows
    assert rows["Primary site"][3] == f"{result.test('site').p_value:.3f}"
    lung = [own[own["site"] == "lung"]["status"].agg(["sum", "size"]) for own in result.imputations]
    assert rows["  lung"][0] == "{:.0f} / {:.0f}".format(*np.mean(lung, axis=0))


def test_crude_complete_cases_are_the_same_rows():
    frame = make_trial()
    numbers = ps.fit(frame, COX).table().summary().query("fit == 'crude' and term == 'arm'")
    alone = ps.fit(frame.dropna(subset=["marker", "site"]), ps.Cox("Surv(time, status) ~ arm"))
    assert_allclose(numbers["estimate"], alone.summary()["estimate"])


def test_other_families():
    frame = make_rich_trial()
    causes = ps.fit(frame, ps.CompetingRisks("Surv(time, cause) ~ x + arm")).table().to_frame()
    counts = causes[causes["Term"] == "x"]["Events / patients"].tolist()
    assert counts == [f"{(frame['cause'] == k).sum()} / 300" for k in (1, 2)]
    curved = ps.fit(frame, ps.Cox("Surv(time, status) ~ ns(x, df = 3) + arm * group"))
    assert rows_of(curved.table())["ns(x, df = 3)"][-1] == "<0.001"
    cure = ps.analyze(
        with_holes(make_cure_trial(), "w"), ps.Cure("Surv(time, status) ~ w + z", "w + x"), m=2
    )
    assert "Incidence: the odds of being uncured" in rows_of(cure.table())
    mixed = ps.fit(make_cluster_trial(), ps.Mixed("y ~ grade + (1 | site)"))
    assert "Estimate (95% CI)" in mixed.table().to_frame()
    assert len(ps.pool([[1.0], [1.1]], [[[1.0]], [[1.0]]], 50).table().to_frame()) == 1


def test_a_files_labels_are_used(tmp_path):
    import pyreadstat

    frame = make_rich_trial()[["time", "status", "x"]]
    pyreadstat.write_sav(frame, str(tmp_path / "a.sav"), column_labels={"x": "Marker (ng/ml)"})
    ps.fit(ps.read(tmp_path / "a.sav"), ps.Cox("Surv(time, status) ~ x")).save(tmp_path / "saved")
    result = ps.load(tmp_path / "saved")
    assert "Marker (ng/ml)" in rows_of(result.table())
    assert result.plot().axes[0].get_yticklabels()[0].get_text() == "Marker (ng/ml)"


def test_labels_stay_text(result, tmp_path):
    labels = {"arm": "=1+1", "site": "<b>", "log(marker)": r"[50% & _x_ \input{a}"}
    table = result.table(labels)
    for suffix in ("csv", "html", "tex", "docx"):
        table.save(tmp_path / f"a.{suffix}")
    assert "\n'=1+1," in (tmp_path / "a.csv").read_text()
    for page in ((tmp_path / "a.html").read_text(), table._repr_html_()):
        assert "&lt;b&gt;" in page and "<b>" not in page
    assert r"{[}50\% \& \_x\_ \textbackslash{}input\{a\} &" in (tmp_path / "a.tex").read_text()
    [grid] = docx.Document(tmp_path / "a.docx").tables
    assert set(labels.values()) <= {cell.text for cell in grid.columns[0].cells}
    with pytest.raises(ps.InputError, match="must end in"):
        table.save(tmp_path / "a.xlsx")


def test_a_pooled_difference_is_shown_as_it_is():
    pooled = ps.pool([[0.10], [0.11], [0.12]], [[[0.002]]] * 3, 1000, terms=["risk difference"])
    assert pooled.table().to_frame().iloc[0, 1].startswith("0.110 (")


def test_two_coefficients_of_one_name_keep_their_own_ratios():
    trial = make_rich_trial().assign(dose=lambda d: (d.arm + 1).astype(str), dose2=lambda d: d.x)
    result = ps.fit(trial, ps.Cox("Surv(time, status) ~ dose + dose2"))
    found = result.table().summary().query("fit == 'adjusted'")
    assert_allclose(found["estimate"], result.summary()["estimate"])


def test_a_patient_with_several_rows_counts_once():
    whole = with_holes(make_rich_trial(), "x").assign(id=lambda d: d.index, start=0.0)
    late = whole[whole.time > 0.3].assign(start=0.3)
    early = whole.assign(status=whole.status * (whole.time <= 0.3), time=whole.time.clip(upper=0.3))
    model = ps.Cox("Surv(start, time, status) ~ x + arm", id="id")
    result = ps.analyze(pd.concat([late, early], ignore_index=True), model, m=2, seed=1)
    found = ps.table_one(result, ["x"], by="arm").summary()
    expected = ps.table_one(whole, ["x"], by="arm", method="complete-case").summary()
    observed = found.query("source == 'observed'").reset_index(drop=True)
    pd.testing.assert_frame_equal(observed, expected)
    assert found.query("source == 'imputed'")["n"].sum() == len(whole)


def test_a_bootstrap_s_further_fits_keep_its_seed():
    model = ps.Cure("Surv(time, status) ~ w + z", variance="bootstrap", resamples=20)
    result = ps.fit(make_cure_trial(150), model, seed=4)
    assert str(result.table(crude=True)) == str(result.table(crude=True))
    first, second = (result.subgroups("z", ["x"]).summary() for _ in range(2))
    pd.testing.assert_frame_equal(first, second)
