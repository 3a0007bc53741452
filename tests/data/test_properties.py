"""Seeded properties of the way through R and of the formula checker."""

import io
import re

import numpy as np
import pandas as pd
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support import make_trial

import pyrsurvimp as ps
from pyrsurvimp.data.table import Table
from pyrsurvimp.formula.syntax import parse
from pyrsurvimp.formula.writing import FUNCTIONS, write_terms
from pyrsurvimp.io.spreadsheets import csv_text, unguarded

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=40)
texts = st.text(st.characters(exclude_categories=["Cs"]), min_size=1, max_size=6).filter(str.strip)
KINDS = [
    (st.integers(-(2**40), 2**40), ["Int64", "int64[pyarrow]", "category", object]),
    (st.floats(-1e6, 1e6, width=32).map(lambda x: round(x * 4) / 4), ["float32", "Float64", float]),
    (st.booleans(), ["boolean", "bool[pyarrow]", object]),
    (texts.filter(lambda text: not re.search(r"\d", text)), ["string", "category", object]),
]
TRIAL = make_trial(24)[["time", "status", "age"]]


@seeded
@given(st.data(), st.sampled_from(KINDS), texts)
def test_a_column_comes_back_from_r_as_it_went(data, kind, name):
    assume(name not in TRIAL)
    values = data.draw(st.lists(kind[0], min_size=2, max_size=5, unique=True))
    column = pd.Series([*(values * 10)[:20], *[None] * 4], dtype=object).astype(
        data.draw(st.sampled_from(kind[1]))
    )
    index = data.draw(st.lists(st.integers(0, 9) | texts, min_size=24, max_size=24))
    frame = TRIAL.copy()
    frame[name] = column
    frame.index = index
    completed = ps.impute(frame, ps.Cox("Surv(time, status) ~ ."), ps.methods.Mice(1), m=1, seed=1)[
        0
    ]
    pd.testing.assert_frame_equal(completed[:20], frame[:20], check_exact=True)
    assert set(completed[name]) == set(values)


atoms = st.sampled_from(["age", "`time`", "1", "2.5", "TRUE", "'age'", "x1_", "q", ".", "NULL"])
operators = st.sampled_from(
    ["+", "-", "*", ":", "^", "==", "<-", "$", "::", "|>", "%in%", ";", "~"]
)
functions = st.sampled_from(
    ["log", "I", "ns", "factor", "", "system", "`quit`", "'eval'", "(log)", "function"]
)
formulas = st.recursive(
    atoms,
    lambda inner: (
        st.builds("{} {} {}".format, inner, operators, inner)
        | st.builds("{}({})".format, functions, st.lists(inner, max_size=2).map(", ".join))
    ),
    max_leaves=5,
)


@settings(seeded, max_examples=600)
@given(formulas | st.text(max_size=12))
def test_r_is_given_only_generated_names_numbers_and_listed_functions(text):
    try:
        written = write_terms(parse(text), Table(TRIAL), ["age"])
    except ps.InputError:
        return
    numbers = r"\d+\.\d+(e[-+]\d+)?|\de[-+]\d+|TRUE|FALSE"
    functions = "|".join(map(re.escape, FUNCTIONS))
    allowed = rf"x[1-3]_|{numbers}|({functions})\(|%in%|==|[<>!]=?|[-+*/:^()&|, ]"
    assert re.fullmatch(f"({allowed})+", written)


@settings(seeded, max_examples=200)
@given(st.text("=+-@'\t 1a(", min_size=1, max_size=5))
def test_no_cell_is_a_formula_and_each_comes_back(text):
    written = csv_text(pd.DataFrame({"a": [text], "b": 1}))
    [cell] = pd.read_csv(io.StringIO(written), dtype=str, na_filter=False)["a"]
    assert unguarded(cell) == text
    is_harmless = not cell.strip("+- \t") or np.isfinite(
        pd.to_numeric(cell.strip(), errors="coerce")
    )
    assert cell.lstrip()[:1] not in list("=+-@") or is_harmless
