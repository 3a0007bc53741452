"""The numbers and labels in a formula, checked and written as R text."""

import re

from ..data.columns import label
from ..data.table import GENERATED
from ..support.errors import InputError
from .syntax import Apply, Constant, Node

_LONGEST_LIST = 200
_WHOLE_NUMBERS = {
    "df": (1, 50),
    "degree": (1, 10),
    "parms": (3, 20),
    "breaks": (2, 50),
    "nterm": (3, 50),
}
_TAKE_LISTS = {"knots", "Boundary.knots", "parms", "breaks", "table"}
_OF_CONSTANTS = ("(", "log", "log2", "log10", "log1p", "sqrt", "exp", "abs")
_PLAIN_LABEL = re.compile(r"[A-Za-z0-9<>=+_./ -]{1,40}")


def write_constant(node: Constant) -> str:
    if isinstance(node.value, str):
        raise InputError(
            f"The text {node.value!r} in the formula is not compared with a text column. "
            f"If it is a column's name, put it in backticks: `{node.value}`."
        )
    if isinstance(node.value, bool):
        return label(node.value)
    return repr(float(node.value)).replace("inf", "Inf")


def plain_label(node: Node) -> str:
    """A new category's name, which is the only text of the user's that R sees."""
    text = label(node.value) if isinstance(node, Constant) else ""
    if not _PLAIN_LABEL.fullmatch(text) or GENERATED.search(text):
        raise InputError(
            f"A label in a formula may have only English letters, digits, spaces and <>=+_./-, "
            f"not {text!r}."
        )
    return f'"{text}"'


def listed(node: Node) -> list[Constant]:
    """The members of c(1, 2) or of 1:2. Empty for anything else."""
    if not (isinstance(node, Apply) and node.function in ("c", ":")) or any(node.keywords):
        return []
    members = [number for part in node.arguments if (number := _signed(part)) is not None]
    if not len(members) == len(node.arguments) <= _LONGEST_LIST:
        return []
    if node.function == "c":
        return members
    ends = [
        member.value
        for member in members
        if isinstance(member.value, float) and member.value % 1 == 0
    ]
    if len(ends) != 2 or not 0 <= ends[1] - ends[0] < _LONGEST_LIST:
        return []
    return [Constant(float(number)) for number in range(int(ends[0]), int(ends[1]) + 1)]


def _signed(node: Node) -> Constant | None:
    if isinstance(node, Constant):
        return Constant(float(node.value)) if type(node.value) is int else node
    if isinstance(node, Apply) and node.function == "-" and len(node.arguments) == 1:
        inner = _signed(node.arguments[0])
        return Constant(-inner.value) if inner and isinstance(inner.value, float) else None
    return None


def write_setting(function: str, name: str, node: Node) -> str:
    """An argument that no column may enter, such as a spline's knots."""
    members = listed(node)
    if name == "labels" and members:
        return f"c({', '.join(map(plain_label, members))})"
    if name in _TAKE_LISTS and members and (len(members) > 1 or name not in _WHOLE_NUMBERS):
        return f"c({', '.join(map(write_constant, members))})"
    number = _signed(node)
    is_list = isinstance(node, Apply) and node.function == "c" and len(node.arguments) > 1
    if name in _WHOLE_NUMBERS and not (is_list and name in _TAKE_LISTS):
        least, most = _WHOLE_NUMBERS[name]
        if number is None or number.value not in range(least, most + 1):
            others = ", or numbers in c()" if name in _TAKE_LISTS else ""
            raise InputError(
                f"The {name} of {function}() must be a whole number from {least} to {most}{others}."
            )
    return _arithmetic(function, name, node)


def _arithmetic(function: str, name: str, node: Node) -> str:
    if isinstance(node, Constant):
        return write_constant(node)
    if isinstance(node, Apply) and node.arguments and not any(node.keywords):
        parts = [_arithmetic(function, name, part) for part in node.arguments]
        if node.function in ("+", "-", "*", "/", "^"):
            return f" {node.function} ".join(parts) if parts[1:] else node.function + parts[0]
        if node.function in _OF_CONSTANTS and len(parts) == 1:
            return f"{node.function.strip('(')}({parts[0]})"
        if node.function == "c" and name in _TAKE_LISTS and len(parts) <= _LONGEST_LIST:
            return f"c({', '.join(parts)})"
    kind = "numbers, as in c(1, 2)" if name in _TAKE_LISTS else "a number"
    raise InputError(f"The argument {name} of {function}() must be {kind}, not a column or a call.")
