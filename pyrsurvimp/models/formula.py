"""Check a formula's tree against the data, and write it out again under generated names.

The text that R evaluates is written here from scratch. It can hold only generated names, numbers,
operators and the functions below.
"""

import functools
import re
from typing import Any

from .. import bridge
from ..data.columns import label
from ..data.table import Table
from ..errors import InputError, listing, unknown
from .covariates import check_text
from .size import check_size
from .syntax import Apply, Constant, Name, Node

# Each function's arguments, in R's order.
_SIGNATURES = {
    "cluster": ("x",),
    "factor": ("x",),
    "relevel": ("x", "ref"),
    "log": ("x", "base"),
    "ns": ("x", "df", "knots"),
    **dict.fromkeys(("I", "log2", "log10", "log1p", "sqrt", "exp", "abs"), ("x",)),
}
FUNCTIONS = ("Surv", "strata", *_SIGNATURES)
_TERM_OPERATORS = {"+", "-", "*", "/", ":", "^", "%in%", "("}
_COMPARISONS = {"==", "!=", "<", "<=", ">", ">="}
_VALUE_OPERATORS = {"+", "-", "*", "/", "^", "&", "|", "!", "("}
_TAKE_CATEGORIES = {"strata", "cluster", "factor", "relevel", "("}
_MAX_SPLINE_DF = 50


@functools.lru_cache(maxsize=256)
def describe(r_text: str) -> Any:
    """A one-sided formula without what it subtracts, and its columns by their role."""
    return bridge.call("describe_formula", text=r_text).value


def match_arguments(call: Apply, signature: tuple[str, ...]) -> dict[str, Node]:
    """A call's arguments by name, matched as R matches them."""
    for keyword in call.keywords:
        if keyword and keyword not in signature:
            raise unknown(f"argument of {call.function}():", keyword, signature)
    unnamed = iter(name for name in signature if name not in call.keywords)
    names = [keyword or next(unnamed, "") for keyword in call.keywords]
    if "" in names or len(set(names)) < len(names) or signature[0] not in names:
        raise InputError(f"In a formula, {call.function}() takes: {listing(signature)}.")
    return dict(zip(names, call.arguments, strict=True))


def write_terms(node: Node, table: Table, others: list[str]) -> str:
    """A right-hand side as R text. `others` are the columns that a dot stands for."""
    text = _terms(node, table, others)
    check_size(node, table, others)
    return text


def _terms(node: Node, table: Table, others: list[str]) -> str:
    if node == Name("."):
        if not others:
            raise InputError("The dot in the formula stands for no column.")
        return f"({' + '.join(map(table.symbol, others))})"
    if isinstance(node, Apply) and node.function in _TERM_OPERATORS:
        return _operation(node, [_terms(part, table, others) for part in node.arguments])
    if isinstance(node, Apply) and node.function in ("|", "&"):
        raise InputError(f"The operator {node.function} can't join the terms of this formula.")
    return write_value(node, table, categories=True)


def write_value(node: Node, table: Table, *, categories: bool = False) -> str:
    """An expression as R text. `categories` says whether it may be categorical."""
    if isinstance(node, Name):
        if not categories and table.column(node.text).is_factor:
            check_text(table, table.column(node.text), table.source.index)
            levels = table.column(node.text).levels
            words = [level for level in levels if not re.fullmatch(r"-?[\d.]*\d", level)]
            raise InputError(
                f"Column {node.text!r} holds text or categories "
                f"({listing(map(repr, words or levels), 5)}) where the formula needs numbers. "
                "Convert it with pd.to_numeric, or correct the entries that are not numbers."
            )
        return table.symbol(node.text)
    if isinstance(node, Constant):
        return _constant(node)
    if node.function in _COMPARISONS and len(node.arguments) == 2:
        return _comparison(node, table)
    if node.function in _VALUE_OPERATORS:
        inherited = categories and node.function == "("
        parts = [write_value(part, table, categories=inherited) for part in node.arguments]
        return _operation(node, parts)
    return _function(node, table)


def _constant(node: Constant) -> str:
    if isinstance(node.value, str):
        raise InputError(
            f"The text {node.value!r} in the formula is not compared with a text column. "
            f"If it is a column's name, put it in backticks: `{node.value}`."
        )
    return label(node.value) if isinstance(node.value, bool) else repr(float(node.value))


def _operation(node: Apply, parts: list[str]) -> str:
    if not parts or any(node.keywords):
        raise InputError(f"The operator {node.function} is misused in the formula.")
    if node.function == "(":
        return f"({parts[0]})"
    return node.function + parts[0] if len(parts) == 1 else f" {node.function} ".join(parts)


def _comparison(node: Apply, table: Table) -> str:
    for step in (1, -1):
        subject, other = node.arguments[::step]
        if isinstance(subject, Name) and isinstance(other, Constant):
            column = table.column(subject.text)
            if column.kind == "factor" and node.function not in ("==", "!="):
                check_text(table, column, table.source.index)
                raise InputError(
                    f"Column {subject.text!r} has no order, so {node.function} can't compare it. "
                    "Use ==, or make it an ordered Categorical."
                )
            if column.is_factor:
                level = table.level_symbol(subject.text, label(other.value))
                return _operation(node, [table.symbol(subject.text), f'"{level}"'][::step])
    return _operation(node, [write_value(part, table) for part in node.arguments])


def _function(call: Apply, table: Table) -> str:
    if call.function == "strata" and call.arguments and not any(call.keywords):
        parts = (write_value(part, table, categories=True) for part in call.arguments)
        return f"strata({', '.join(parts)})"
    if call.function in ("Surv", "strata"):
        raise InputError(
            f"{call.function}() is misused. An example: Surv(time, status) ~ age + strata(sex)"
        )
    if call.function not in _SIGNATURES:
        raise InputError(
            f"A formula can't use {call.function!r} here. Its functions are "
            f"{', '.join(FUNCTIONS)}. Compute anything else as a column first."
        )
    arguments = match_arguments(call, _SIGNATURES[call.function])
    parts_by_name = {name: _argument(call.function, name, arguments, table) for name in arguments}
    written = [
        f"{keyword} = {part}" if keyword else part
        for keyword, part in zip(call.keywords, parts_by_name.values(), strict=True)
    ]
    return f"{call.function}({', '.join(written)})"


def _argument(function: str, name: str, arguments: dict[str, Node], table: Table) -> str:
    node = arguments[name]
    if name == "x":
        return write_value(node, table, categories=function in _TAKE_CATEGORIES)
    if name == "ref" and isinstance(node, Constant) and isinstance(node.value, str):
        return f'"{_reference_level(arguments["x"], node.value, table)}"'
    number = write_value(node, table)
    if table.names_in(number):
        raise InputError(f"The argument {name} of {function}() must be a number, not a column.")
    if name == "df" and number not in (repr(df + 1.0) for df in range(_MAX_SPLINE_DF)):
        raise InputError(f"The df of ns() must be a whole number from 1 to {_MAX_SPLINE_DF}.")
    return number


def _reference_level(subject: Node, level: str, table: Table) -> str:
    while isinstance(subject, Apply) and subject.function in ("factor", "relevel", "("):
        subject = subject.arguments[0]
    if isinstance(subject, Name) and table.column(subject.text).is_factor:
        return table.level_symbol(subject.text, level)
    if not re.fullmatch(r"-?[\d.]+|TRUE|FALSE", level):
        raise InputError(f"relevel() can't find the level {level!r} in a column of numbers.")
    return level
