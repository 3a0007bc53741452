"""Check a formula's tree against the data, and write it out again under generated names.

The text that R evaluates is written here from scratch. It can hold only generated names, numbers,
operators and the functions below.
"""

import functools
import re
from typing import Any

import pandas as pd

from .. import bridge
from ..data import oddities
from ..data.columns import Column, label
from ..data.oddities import has_too_many_levels
from ..data.table import Table
from ..support.errors import InputError, listing, unknown
from .constants import listed, plain_label, write_constant, write_setting
from .size import AS_CATEGORIES, check_size
from .syntax import Apply, Constant, Name, Node

# Each function's arguments, in R's order.
_SIGNATURES = {
    "cluster": ("x",),
    "offset": ("x",),
    "tt": ("x",),
    "frailty": ("x",),
    "pspline": ("x", "df", "theta", "nterm"),
    "relevel": ("x", "ref"),
    "log": ("x", "base"),
    **dict.fromkeys(("I", "log2", "log10", "log1p", "sqrt", "exp", "abs"), ("x",)),
    **dict.fromkeys(("factor", "as.factor", "as.numeric"), ("x",)),
    "ifelse": ("test", "yes", "no"),
    "cut": ("x", "breaks", "labels", "include.lowest", "right"),
    "scale": ("x", "center", "scale"),
    "poly": ("x", "degree", "raw"),
    "ns": ("x", "df", "knots", "intercept", "Boundary.knots"),
    "bs": ("x", "df", "knots", "degree", "intercept", "Boundary.knots"),
    "rcs": ("x", "parms"),
}
_REQUIRED = {"ifelse": 3, "cut": 2}  # how many arguments, where more than the first
_OF_MANY = ("strata", "pmin", "pmax")
FUNCTIONS = ("Surv", *_OF_MANY, *_SIGNATURES, "c")
_NOT_ONE_NUMBER = re.compile(
    r"\b(factor|relevel|cut|poly|ns|bs|rcs|strata|cluster|offset|tt|frailty|pspline)\("
)
_TERM_OPERATORS = {"+", "-", "*", "/", ":", "^", "%in%", "("}
_COMPARISONS = {"==", "!=", "<", "<=", ">", ">="}
_VALUE_OPERATORS = {"+", "-", "*", "/", "^", "&", "|", "!", "("}
_TAKE_CATEGORIES = {"strata", "cluster", "frailty", *AS_CATEGORIES, "as.numeric", "("}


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
    required = signature[: _REQUIRED.get(call.function, 1)]
    if "" in names or len(set(names)) < len(names) or not set(required) <= set(names):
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
    if isinstance(node, Apply) and node.function == "%in%" and listed(node.arguments[-1]):
        raise InputError("Among the terms, put a test with %in% inside I(): I(stage %in% c(3, 4))")
    if isinstance(node, Apply) and node.function in _TERM_OPERATORS:
        return _operation(node, [_terms(part, table, others) for part in node.arguments])
    if isinstance(node, Apply) and node.function in ("|", "&"):
        advice = (
            " For a random effect in a Cox model, write frailty(site)."
            if node.function == "|"
            else ""
        )
        raise InputError(f"The operator {node.function} can't join the terms of a formula.{advice}")
    return write_value(node, table, categories=True)


def write_number(node: Node, table: Table) -> str | None:
    """None unless it gives one number, or TRUE or FALSE, for each row."""
    text = write_value(node, table)
    is_coded = isinstance(node, Apply) and node.function == "as.numeric"
    is_number = is_coded or not (_NOT_ONE_NUMBER.search(text) or _gives_labels(node))
    return text if is_number and table.names_in(text) else None


def _gives_labels(node: Node) -> bool:
    if isinstance(node, Apply) and node.function in ("ifelse", "(", "I"):
        return any(map(_gives_labels, node.arguments))
    return isinstance(node, Constant) and isinstance(node.value, str)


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
                "Convert it with pd.to_numeric or ps.read's option numbers, or correct the entries "
                "that are not numbers."
            )
        return table.symbol(node.text)
    if isinstance(node, Constant):
        return write_constant(node)
    if node.function == "%in%" and len(node.arguments) == 2:
        return _membership(node, table)
    if node.function in _COMPARISONS and len(node.arguments) == 2:
        return _comparison(node, table)
    if node.function in _VALUE_OPERATORS:
        inherited = categories and node.function == "("
        parts = [write_value(part, table, categories=inherited) for part in node.arguments]
        return _operation(node, parts)
    return _function(node, table)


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


def _membership(node: Apply, table: Table) -> str:
    subject, among = node.arguments
    if not (members := [among] if isinstance(among, Constant) else listed(among)):
        raise InputError("After %in% list the values, as in cause %in% c(1, 2).")
    if not (isinstance(subject, Name) and table.column(subject.text).is_factor):
        return f"{write_value(subject, table)} %in% {write_setting('%in%', 'table', among)}"
    levels = (table.level_symbol(subject.text, label(member.value)) for member in members)
    return f"""{table.symbol(subject.text)} %in% c("{'", "'.join(levels)}")"""


def _function(call: Apply, table: Table) -> str:
    if call.function in ("pmin", "pmax") and call.keywords[1:][-1:] == ("na.rm",):
        of_values = _function(Apply(call.function, call.arguments[:-1], call.keywords[:-1]), table)
        skips = write_setting(call.function, "na.rm", call.arguments[-1])
        return f"{of_values[:-1]}, na.rm = {skips})"
    if call.function == "frailty" and len(call.arguments) > 1:
        raise InputError(
            "frailty() takes only the column, as in frailty(site). It is a gamma frailty, and its "
            "variance is estimated."
        )
    if call.function in _OF_MANY and call.arguments and not any(call.keywords):
        categories = call.function in _TAKE_CATEGORIES
        parts = (write_value(part, table, categories=categories) for part in call.arguments)
        return f"{call.function}({', '.join(parts)})"
    subject = call.arguments[0] if call.function == "tt" and call.arguments else None
    if isinstance(subject, Name) and (column := table.column(subject.text)).is_factor:
        check_text(table, column, table.source.index)
        terms = (f'tt({subject.text} == "{level}")' for level in column.levels[1:4])
        raise InputError(
            f"tt() needs a number. For the categories of {subject.text!r}, write a term for each "
            f"level but the first: {' + '.join(terms)}{' + ...' * (len(column.levels) > 4)}."
        )
    if call.function in ("Surv", *_OF_MANY, "c"):
        raise InputError(
            f"{call.function}() is misused. An example: Surv(time, status) ~ pmin(age, 80) + "
            "cut(bili, c(0, 1, Inf)) + strata(sex)"
        )
    if call.function not in _SIGNATURES:
        raise InputError(
            f"A formula can't use {call.function!r} here. Its functions are {', '.join(FUNCTIONS)}."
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
    is_text = isinstance(node, Constant) and isinstance(node.value, str)
    if function == "as.numeric" and isinstance(node, Name):
        _require_level_order(node.text, table)
    if function == "ifelse" and name != "test" and is_text:
        return plain_label(node)
    if name == "x" or function == "ifelse":
        return write_value(node, table, categories=function in _TAKE_CATEGORIES)
    if name == "ref" and isinstance(node, Constant) and isinstance(node.value, str):
        return f'"{_reference_level(arguments["x"], node.value, table)}"'
    return write_setting(function, name, node)


def _require_level_order(name: str, table: Table) -> None:
    """as.numeric() numbers the levels, and those of text are only in alphabetical order."""
    column = table.column(name)
    if not column.is_factor:
        return
    if table.series(name).dtype != "category":
        write_value(Name(name), table)
    numbers = [str(code + 1) for code in range(len(column.levels))]
    if list(column.levels) != numbers and any(level[0].isdigit() for level in column.levels):
        table.notes.append(
            f"As in R, as.numeric({name}) numbers its levels 1, 2, ..., whatever their labels: "
            f"{listing(column.levels)}."
        )


def _reference_level(subject: Node, level: str, table: Table) -> str:
    while isinstance(subject, Apply) and subject.function in (*AS_CATEGORIES, "("):
        subject = subject.arguments[0]
    if isinstance(subject, Name) and table.column(subject.text).is_factor:
        return table.level_symbol(subject.text, level)
    if isinstance(subject, Apply) and subject.function in ("cut", "ifelse"):
        return plain_label(Constant(level)).strip('"')
    if not re.fullmatch(r"-?[\d.]+|TRUE|FALSE", level):
        raise InputError(f"relevel() can't find the level {level!r} in a column of numbers.")
    return level


def check_text(table: Table, column: Column, index: pd.Index) -> list[str]:
    """A Categorical's levels are as the user meant them."""
    if isinstance(table.series(column.name).dtype, pd.CategoricalDtype):
        return []
    notes = oddities.digit_notes(column, is_stored_as_text=table.is_stored_as_text(column.name))
    if notes is not None and not has_too_many_levels(column):
        return notes
    return oddities.check_numbers_as_text(column, index) + oddities.spelling_notes(column)
