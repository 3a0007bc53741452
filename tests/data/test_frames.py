"""Frames go to R and come back as they were."""

import decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from support import has_note

import pyrsurvimp as ps
from pyrsurvimp.methods import Regression

COX = ps.Cox("Surv(time, status) ~ age + x")


@pytest.mark.parametrize(
    ("column", "dtype"),
    [
        *(("nodes", dtype) for dtype in ("Int64", "UInt8", "int32[pyarrow]", "float32", object)),
        *(("marker", dtype) for dtype in ("Float64", "double[pyarrow]", object)),
        *(("smoker", dtype) for dtype in ("boolean", "bool[pyarrow]", object)),
        *(("site", dtype) for dtype in ("category", "string", "string[pyarrow]", object)),
        ("site", pd.ArrowDtype(pa.string())),
        ("site", pd.ArrowDtype(pa.dictionary(pa.int32(), pa.string()))),
    ],
    ids=str,
)
def test_every_dtype_gives_the_same_draws_and_keeps_its_dtype(trial, column, dtype):
    expected = ps.impute(trial.assign(x=trial[column]), COX, m=1, seed=1)[0]["x"]
    given = trial.assign(x=trial[column].astype(dtype))
    completed = ps.impute(given, COX, m=1, seed=1)[0]["x"]
    assert completed.dtype == given["x"].dtype
    assert list(completed) == list(expected)


@pytest.mark.parametrize(
    ("dtype", "becomes"),
    [
        ("Int64", "Float64"),
        ("int64[pyarrow]", "double[pyarrow]"),
        ("float32", "float32"),
        (object, object),
    ],
)
def test_fractional_draws_widen_only_an_integer_column(trial, dtype, becomes):
    given = trial.assign(x=trial["nodes"].astype(dtype))
    imputed = ps.impute(given, COX, Regression("glm", single=True), seed=1)
    assert imputed[0]["x"].dtype == becomes
    assert (imputed[0]["x"].astype(float) % 1 != 0).any()
    assert has_note(imputed, "became") == (dtype != becomes)
    assert imputed.fit().n_rows == len(trial)


def test_decimals_are_numbers(trial):
    exact = trial["marker"].map(decimal.Decimal, na_action="ignore")
    results = [ps.analyze(trial.assign(x=x), COX, m=2, seed=1) for x in (exact, trial["marker"])]
    assert results[0].summary().equals(results[1].summary())


def test_an_unused_level_is_kept_and_never_drawn(trial):
    trial["x"] = pd.Categorical(trial["site"], ["bone", "lung", "colon", "liver"])
    imputed = ps.impute(trial, COX, m=2, seed=1)
    assert imputed[0]["x"].dtype == trial["x"].dtype
    assert "bone" not in set(imputed[0]["x"])
    assert list(imputed.fit().summary()["term"]) == ["age", "xcolon", "xliver"]


def test_awkward_names_come_back_as_typed(trial):
    names = {"marker": "PSA (ng/ml)", "age": "a b", "arm": "a.b", "nodes": "x1_", "site": "größe"}
    plain = "Surv(time, status) ~ log(marker) + age * arm + nodes + site"
    awkward = "Surv(time, status) ~ log(`PSA (ng/ml)`) + `a b` * a.b + x1_ + größe"
    expected = ps.analyze(trial, ps.Cox(plain), m=2, seed=1).summary()
    result = ps.analyze(trial.rename(columns=names), ps.Cox(awkward), m=2, seed=1)
    assert list(result.summary()["term"]) == [
        "log(`PSA (ng/ml)`)",
        "`a b`",
        "a.b",
        "x1_",
        "größeliver",
        "größelung",
        "`a b`:a.b",
    ]
    assert result.summary()["estimate"].equals(expected["estimate"])
    assert result.test("a b").statistic == result.test("`a b`").statistic


def test_labels_are_never_code(trial):
    labels = {"colon": '"); stop("ran', "liver": "x2_l1_", "lung": "NA"}
    terms = ps.fit(trial.assign(x=trial["site"].map(labels)), COX).summary()["term"]
    assert list(terms) == ["age", "xNA", "xx2_l1_"]


def test_a_multi_level_index_survives(trial):
    trial = trial.assign(x=trial["marker"]).set_index(["arm", "unused"])
    imputed = ps.impute(trial, COX, m=2, seed=1)
    assert imputed[1].index.equals(trial.index)
    assert list(imputed.to_long()[".id"][:3]) == [1, 2, 3]


def test_huge_identifiers_stay_distinct(trial):
    cox = ps.Cox("Surv(time, status) ~ age + cluster(id)")
    small, huge = (ps.fit(trial.assign(id=base + np.arange(160) // 2), cox) for base in (0, 2**62))
    assert huge.summary()["std_error"][0] == pytest.approx(small.summary()["std_error"][0])


def test_rows_without_an_outcome_are_dropped_with_a_note(trial):
    trial = trial.assign(x=trial["marker"], status=trial["status"].mask(trial.index == 7))
    trial.loc[3, "time"] = np.nan
    imputed = ps.impute(trial, COX, m=2, seed=1)
    assert imputed[0].equals(ps.impute(trial.drop([3, 7]), COX, m=2, seed=1)[0])
    assert has_note(imputed.fit(), "Dropped 2 rows (index 3, 7) without an outcome")
