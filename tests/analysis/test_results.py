"""Imputations, Result and the example data, as a user handles them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from support import PBC_FORMULA, has_note

import pyrsurvimp as ps

COX = ps.Cox("Surv(time, status) ~ age + log(marker) + site")


@pytest.fixture
def imputed(trial):
    return ps.impute(trial, COX, m=3, seed=1, auxiliary="nodes")


def test_analyze_is_impute_then_fit(trial, imputed):
    result = ps.analyze(trial, COX, m=3, seed=1, auxiliary=["nodes"])
    assert result.summary().equals(imputed.fit().summary())
    assert " ".join(result.summary().columns) == (
        "part term estimate std_error df p_value ci_low ci_high ratio ratio_low ratio_high fmi"
    )
    np.testing.assert_allclose(np.diag(result.covariance), result.summary()["std_error"] ** 2)


def test_more_imputations_extend_fewer(trial, imputed):
    assert ps.impute(trial, COX, m=2, seed=1, auxiliary="nodes")[1].equals(imputed[1])


def test_a_drawn_seed_is_recorded(trial):
    first = ps.analyze(trial, COX, m=2)
    again = ps.analyze(trial, COX, m=2, seed=first.provenance["seed"])
    assert again.summary().equals(first.summary())
    assert first.provenance["engines"] == {"imputation": "builtin", "fit": "survival"}
    assert {"R", "survival", "pyrsurvimp"} <= set(first.provenance["versions"])


def test_changing_a_frame_changes_no_imputation(trial, imputed):
    before, completed = imputed.to_long(), imputed[0]
    completed.loc[:, ["marker", "age"]] = 1.0
    trial.loc[:, "age"] = 2.0
    assert imputed.to_long().equals(before)


def test_the_long_layout_round_trips_in_any_row_order(trial, imputed):
    long = imputed.to_long()
    assert list(long.columns) == [".imp", ".id", *trial.columns]
    shuffled = pd.concat(
        [long[long[".imp"] == 0], long[long[".imp"] > 0].sample(frac=1, random_state=0)]
    )
    back = ps.Imputations.from_long(shuffled)
    pd.testing.assert_frame_equal(back[2], imputed[2])
    assert back.fit(COX).summary().equals(imputed.fit().summary())
    assert back.imputed_cells == imputed.imputed_cells


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda long: long.iloc[:-1], "exactly once"),
        (lambda long: long.assign(time=long["time"] + long[".imp"]), "'time' was imputed"),
        (lambda long: long.assign(marker=long["marker"].mask(long[".id"] == 0)), "still missing"),
        (lambda long: long.assign(marker=long["marker"] - long[".imp"]), "log.marker. is infinite"),
    ],
)
def test_a_faulty_long_layout_is_refused(imputed, spoil, message):
    with pytest.raises(ps.InputError, match=message):
        ps.Imputations.from_long(spoil(imputed.to_long())).fit(COX)


def test_a_long_layout_needs_neither_row_numbers_nor_the_original(imputed):
    long = imputed.to_long()
    for given in (long.drop(columns=".id"), long[long[".imp"] > 0]):
        assert ps.Imputations.from_long(given).fit(COX).summary().equals(imputed.fit().summary())


def test_another_model_can_be_fitted(imputed):
    result = imputed.fit(ps.Cox("Surv(time, status) ~ nodes + arm"))
    assert list(result.summary()["term"]) == ["nodes", "arm"]
    assert has_note(result, "The imputation did not use arm")
    with pytest.raises(ps.InputError, match="'grade' is still missing"):
        imputed.fit(ps.Cox("Surv(time, status) ~ grade"))


def test_results_pickle(imputed):
    result = pickle.loads(pickle.dumps(imputed)).fit()
    assert pickle.loads(pickle.dumps(result)).test("site") == imputed.fit().test("site")


def test_the_printed_result_counts_rows_events_and_cells(pbc):
    result = ps.analyze(pbc, ps.Cox(PBC_FORMULA), m=2, seed=1)
    for text in (str(result), result._repr_html_()):
        assert "418 rows, 161 events, 242 imputed cells (copper 108, chol 134)" in text
        assert "log(copper)" in text


def test_html_is_escaped(trial):
    trial["site"] = trial["site"].replace("lung", "x<script>")
    assert "<script>" not in ps.fit(trial, COX)._repr_html_()


def test_progress_goes_to_standard_error(trial, capsys):
    ps.impute(trial, COX, m=3, seed=1, progress=True)
    printed = capsys.readouterr()
    assert "3/3" in printed.err
    assert printed.out == ""


@pytest.mark.parametrize(
    ("name", "shape", "holes"),
    [
        ("pbc", (418, 20), 1033),
        ("lung", (228, 10), 67),
        ("colon", (1858, 16), 82),
        ("nwtco", (4028, 9), 0),
    ],
)
def test_example_data(name, shape, holes):
    frame = ps.datasets.load(name)
    assert (frame.shape, frame.isna().sum().sum()) == (shape, holes)
    assert ps.datasets.available().loc[name, "source"] in frame.attrs["source"]
