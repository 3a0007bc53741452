"""How many coefficients a formula could have, counted before R expands it."""

from ..data.table import Table
from ..support import limits
from ..support.errors import InputError
from .syntax import Apply, Constant, Name, Node

AS_CATEGORIES = ("factor", "as.factor", "relevel")


def check_size(node: Node, table: Table, others: list[str]) -> None:
    if sum(_terms(node, table, others)) > limits.COEFFICIENTS:
        raise InputError(
            f"The formula expands to more than the limit of {limits.COEFFICIENTS:,} coefficients. "
            "Use fewer terms, interactions or levels."
        )


def _terms(node: Node, table: Table, others: list[str]) -> list[float]:
    """The number of columns of each term of a sum."""
    if node == Name("."):
        return [_columns(Name(name), table) for name in others]
    if not isinstance(node, Apply) or node.function[0].isalpha():
        return [_columns(node, table)]
    parts = [_terms(part, table, others) for part in node.arguments]
    if node.function in ("+", "(") or len(parts) != 2:
        return [size for part in parts for size in part]
    left, right = map(sum, parts)
    if node.function == "^" and isinstance(power := node.arguments[1], Constant):
        order = int(min(abs(power.value), len(parts[0]))) if isinstance(power.value, float) else 1
        by_order = [1.0] + [0.0] * order
        for size in parts[0]:
            by_order[1:] = [a + size * b for a, b in zip(by_order[1:], by_order, strict=False)]
        return by_order[1:]
    sizes = {"-": parts[0], "*": [left, right, left * right], "/": [left, left * right]}
    return sizes.get(node.function, [left * right])


def _columns(node: Node, table: Table) -> float:
    """A column with too many levels counts as one: it has its own error."""
    is_factor = isinstance(node, Apply) and node.function in AS_CATEGORIES
    while isinstance(node, Apply) and node.function in AS_CATEGORIES and node.arguments:
        node = node.arguments[0]
    if not isinstance(node, Name) or node.text not in table.names:
        return 1
    try:
        column = table.column(node.text)
    except InputError:  # which is raised again if the formula keeps the column
        return 1
    count = len(column.distinct) if is_factor or column.is_factor else 1
    return max(count - 1, 1) if count <= limits.LEVELS else 1
