"""The range that a column's values must keep to."""

import math
import numbers
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..data.columns import describe_rows
from ..models.base import Design
from ..support.errors import InputError

Bounds = Mapping[str, tuple[float | None, float | None]]


def checked_bounds(bounds: Any) -> Bounds:
    def end(value: object) -> float | None:
        if not (value is None or (isinstance(value, numbers.Real) and not math.isnan(value))):
            raise ValueError
        return None if value is None or math.isinf(value) else float(value)

    try:
        checked = {str(name): (end(low), end(high)) for name, (low, high) in bounds.items()}
        if all(None in ends or ends[0] < ends[1] for ends in bounds.values()):
            return checked
    except (AttributeError, TypeError, ValueError):
        pass
    raise InputError(
        f'bounds must give a lower and a higher limit, as in {{"utility": (-0.594, 1)}}, not '
        f"{bounds!r}."
    )


def bounds_for_r(
    bounds: Bounds, design: Design, symbols: Collection[str]
) -> dict[str, NDArray[np.float64]]:
    """Each pair under its column's symbol. The observed values must keep to them."""
    table, pairs = design.table, {}
    for name, (lower, upper) in bounds.items():
        column = table.column(name)
        low, high = -math.inf if lower is None else lower, math.inf if upper is None else upper
        if table.symbol(name) not in symbols:
            raise InputError(f"bounds names {name!r}, which is not among the columns imputed.")
        if column.kind != "number":
            raise InputError(f"bounds names {name!r}, which is not a column of numbers.")
        slack = 1e-6 * np.abs(column.values)  # float32 holds -0.594 as a little less
        outside = (column.values + slack < low) | (column.values - slack > high)
        if (outside := outside & design.outcome.known).any():
            raise InputError(
                f"Column {name!r} lies outside its bounds, {low:g} to {high:g}, in "
                f"{describe_rows(table.source.index, outside)}. Correct one or the other."
            )
        pairs[table.symbol(name)] = np.array([low, high])
    return pairs
