"""An expression as a tree of plain arithmetic, which numpy evaluates and JSON can hold.

A tree is a number, ``["column", name]``, ``["time"]``, or one of the operations below with its
arguments. Nothing else has a meaning, so a tree from a file can run no code.
"""

import functools
import json
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..data.table import Table, as_r_prints

Tree = Any
Values = Mapping[str, NDArray[np.float64]]  # numbers or level codes, by column


def _compared(test: Callable[..., Any]) -> Callable[..., Any]:
    """As in R, a test of a missing value is missing."""
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b))


def _cut(x: Any, right: float, lowest: float, *breaks: float) -> Any:
    place = np.searchsorted(breaks, x, "left" if right else "right").astype(float)
    if lowest:
        place = np.where(x == breaks[0 if right else -1], 1 if right else len(breaks) - 1, place)
    return np.where((place > 0) & (place < len(breaks)) & ~np.isnan(x), place, np.nan)


def _recode(x: Any, *pairs: float) -> Any:
    return np.select([x == old for old in pairs[::2]], list(pairs[1::2]), np.nan)


def _of_many(function: Any) -> Callable[..., Any]:
    return lambda *values: functools.reduce(function, values)


_TESTS = {"==": "equal", "!=": "not_equal", "<": "less", "<=": "less_equal", ">": "greater"}
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{sign: _compared(getattr(np, name)) for sign, name in _TESTS.items()},
    **{name: getattr(np, name) for name in ("log2", "log10", "log1p", "sqrt", "exp", "abs")},
    ">=": _compared(np.greater_equal),
    "+": _of_many(np.add),
    "-": lambda a, b=None: -a if b is None else a - b,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "!": lambda x: np.where(np.isnan(x), np.nan, x == 0),
    "&": lambda a, b: np.where((a == 0) | (b == 0), 0, 1 + 0 * a * b),
    "|": lambda a, b: np.where((np.abs(a) > 0) | (np.abs(b) > 0), 1, 0 * a * b),
    "%in%": lambda x, *members: np.where(np.isnan(x), np.nan, np.isin(x, members)),
    "log": lambda x, base=math.e: np.log(x) / np.log(base),
    "ifelse": lambda test, yes, no: np.where(np.isnan(test), np.nan, np.where(test != 0, yes, no)),
    "pmin": _of_many(np.minimum),
    "pmax": _of_many(np.maximum),
    "pmin_known": _of_many(np.fmin),
    "pmax_known": _of_many(np.fmax),
    "cut": _cut,
    "recode": _recode,
}


def evaluate(tree: Tree, values: Values, time: float = math.nan) -> Any:
    """NaN where it is undefined."""
    if not isinstance(tree, list):
        return np.float64(tree)
    operation, *arguments = tree
    if operation == "column":
        return values[arguments[0]]
    if operation == "time":
        return np.float64(time)
    with np.errstate(all="ignore"):
        return _OPERATIONS[operation](*(evaluate(each, values, time) for each in arguments))


def from_r(found: Any, table: Table, values: Values) -> Tree:
    """As R's explicit_tree() gives it, for data that have these `values`."""
    if not isinstance(found, dict):
        return float(found[0])
    [operation] = found["op"]
    if "name" in found:
        return [operation, *table.names_in(found["name"][0])]
    arguments = [from_r(each, table, values) for each in found["arguments"]]
    if operation == "recode":
        old = evaluate(arguments[0], values)[found["rows"] - 1]
        arguments += np.column_stack([old, found["numbers"]]).ravel().tolist()
    return [operation, *arguments]


def columns_in(tree: Tree) -> list[str]:
    if not isinstance(tree, list):
        return []
    if tree[0] == "column":
        return [tree[1]]
    return list(dict.fromkeys(name for each in tree[1:] for name in columns_in(each)))


def has_time(tree: Tree) -> bool:
    return isinstance(tree, list) and (tree[0] == "time" or any(map(has_time, tree[1:])))


def number_text(value: float, digits: int = 10) -> str:
    return f"{value:.{digits}g}".replace("inf", "Inf")


def written(tree: Tree, levels: Mapping[str, tuple[str, ...]]) -> str:
    """As R would take it, in brackets unless it is a name, a number or a call."""
    if not isinstance(tree, list):
        return number_text(tree) if tree >= 0 else f"({number_text(tree)})"
    operation, *arguments = tree
    if operation in ("column", "time"):
        return as_r_prints(arguments[0]) if arguments else "t"
    texts = [written(each, levels) for each in arguments]
    for position, subject in enumerate(arguments[:2]):  # a level's code stands for its label
        is_column = isinstance(subject, list) and subject[0] == "column"
        if is_column and (labels := levels.get(subject[1])) and operation not in ("ifelse", "cut"):
            for k, code in enumerate(arguments):
                if (
                    k != position
                    and not isinstance(code, list)
                    and (operation != "recode" or k % 2)
                ):
                    texts[k] = json.dumps(labels[int(code) - 1], ensure_ascii=False)
    return _joined(operation, texts)


def _joined(operation: str, texts: list[str]) -> str:
    first, *others = texts
    if operation == "%in%":
        return f"({first} %in% c({', '.join(others)}))"
    if operation == "recode":
        old, new = ", ".join(others[::2]), ", ".join(others[1::2])
        return f"c({new})[match({first}, c({old}))]"
    if operation == "cut":
        options = f"right = {others[0] == '1'}, include.lowest = {others[1] == '1'}"
        options = options.replace("True", "TRUE").replace("False", "FALSE")
        return f"cut({first}, c({', '.join(others[2:])}), labels = FALSE, {options})"
    if operation[0].isalpha():
        skips = ", na.rm = TRUE" if operation.endswith("_known") else ""
        return f"{operation.removesuffix('_known')}({', '.join(texts)}{skips})"
    return f"({f' {operation} '.join(texts)})" if others else f"({operation}{first})"
