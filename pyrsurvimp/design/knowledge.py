"""What a user knows of her columns: their bounds, how they are derived, and where they apply."""

import graphlib
import math
import numbers
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import bridge
from ..data.columns import describe_rows
from ..data.table import Table
from ..formula.syntax import parse
from ..formula.writing import write_number
from ..support.errors import InputError, listing
from .base import Design

_EXAMPLES = {"derived": '{"bmi": "weight / height^2"}', "applies": '{"packs": "smoker == 1"}'}
Bounds = Mapping[str, tuple[float | None, float | None]]


@dataclass(frozen=True)
class Knowledge:
    """By column. `limits` has a row for each cell: its lowest and highest possible value."""

    bounds: Bounds = field(default_factory=dict)
    derived: Mapping[str, str] = field(default_factory=dict)
    applies: Mapping[str, str] = field(default_factory=dict)
    limits: Mapping[str, NDArray[np.float64]] = field(default_factory=dict)

    @classmethod
    def checked(cls, bounds: Any, derived: Any, applies: Any) -> "Knowledge":
        rules = _checked_rules("derived", derived), _checked_rules("applies", applies)
        if both := [name for name in rules[0] if name in rules[1]]:
            raise InputError(
                f"{listing(map(repr, both))} can't be both in derived and in applies. Derive it "
                "with ifelse()."
            )
        return cls({} if bounds is None else checked_bounds(bounds), *rules)

    @classmethod
    def recorded(cls, provenance: Mapping[str, Any], limits: Mapping[str, Any]) -> "Knowledge":
        return cls(**{**provenance.get("knowledge", {}), "limits": limits})

    @classmethod
    def in_force(
        cls, provenance: Mapping[str, Any], limits: Mapping[str, Any], table: Table
    ) -> "Knowledge":
        """As recorded, less what was said of a column that `assign` has replaced since."""
        stated, replaced = cls.recorded(provenance, limits), set(provenance.get("derived", ()))
        if not replaced:
            return stated
        bounds = {name: ends for name, ends in stated.bounds.items() if name not in replaced}
        cells = {name: ends for name, ends in limits.items() if name not in replaced}
        derived, applies = (
            {x: rule for x, rule in kind.items() if not replaced & {x, *stated.parts(x, table)}}
            for kind in (stated.derived, stated.applies)
        )
        return cls(bounds, derived, applies, cells)

    def provenance(self) -> dict[str, Any]:
        bounds = {name: list(ends) for name, ends in self.bounds.items()}
        kinds = {"bounds": bounds, "derived": dict(self.derived), "applies": dict(self.applies)}
        stated = {
            kind: rules for kind, rules in {**kinds, "limits": list(self.limits)}.items() if rules
        }
        return {"knowledge": stated} if stated else {}

    def require_within_bounds(self, name: str, values: NDArray[np.float64]) -> None:
        low, high = self.bounds.get(name, (None, None))
        for side, end, sign in (("below its lower", low, -1), ("above its upper", high, 1)):
            if end is not None and (beyond := sign * values > sign * end).any():
                raise InputError(
                    f"The value {values[beyond][0]:g} of {name!r} is {side} bound, {end:g}. "
                    "Correct it."
                )

    def expression(self, name: str, table: Table) -> str:
        """A column's rule as R text."""
        kind = "derived" if name in self.derived else "applies"
        text = getattr(self, kind)[name]
        try:
            written = write_number(parse(text), table)
        except InputError as error:
            error.args = (f"In {kind}, for {name!r}: {error}",)
            raise
        if written is None:
            raise InputError(
                f"In {kind}, {text!r} must use a column, and give one number or TRUE or FALSE for "
                f"each row, as in {_EXAMPLES[kind]}."
            )
        return written

    def expressions(self, names: Iterable[str], table: Table) -> dict[str, str]:
        return {table.symbol(name): self.expression(name, table) for name in names}

    def parts(self, name: str, table: Table) -> list[str]:
        """The columns that a column's rule reads."""
        is_ruled = name in self.derived or name in self.applies
        return table.names_in(self.expression(name, table)) if is_ruled else []

    def in_order(self, table: Table) -> list[str]:
        """The columns that have a rule, each after those that it reads."""
        needs = {name: self.parts(name, table) for name in (*self.applies, *self.derived)}
        return [name for name in graphlib.TopologicalSorter(needs).static_order() if name in needs]

    def with_parts(self, names: list[str], table: Table) -> list[str]:
        """These columns, and all that their rules need to impute them."""
        needed = list(names)
        for name in needed:
            if self.is_open(name, table):
                needed += [part for part in self.parts(name, table) if part not in needed]
        return needed

    def is_open(self, name: str, table: Table) -> bool:
        """Whether a column's rule bears on a value that is still missing."""
        parts = self.parts(name, table)
        return bool(parts) and any(table.column(used).missing.any() for used in (name, *parts))

    def to_honour(self, columns: list[str], table: Table) -> dict[str, list[str]]:
        """By kind, the columns whose draws it bears on."""
        kinds = {
            "bounds": [n for n in self.bounds if n in columns and table.column(n).missing.any()],
            "derived": [n for n in self.derived if n in columns and self.is_open(n, table)],
            "applies": [n for n in self.applies if n in columns and self.is_open(n, table)],
            "limits": [name for name in self.limits if name in columns],
        }
        return {kind: names for kind, names in kinds.items() if names}

    def for_r(self, design: Design, symbols: list[str], rows: NDArray[np.bool_]) -> dict[str, Any]:
        table = design.table
        kinds = self.to_honour(table.names_in(" ".join(symbols)), table)
        arguments: dict[str, Any] = {
            kind: self.expressions(kinds[kind], table)
            for kind in ("derived", "applies")
            if kind in kinds
        }
        if self.bounds:
            arguments["bounds"] = bounds_for_r(self.bounds, design, symbols)
        for side, end in enumerate(("lower", "upper") if "limits" in kinds else ()):
            cells = {table.symbol(name): self.limits[name][rows, side] for name in kinds["limits"]}
            arguments[end] = bridge.Frame(cells, int(rows.sum()))
        return arguments


def _checked_rules(kind: str, rules: Any) -> dict[str, str]:
    if rules is None:
        return {}
    if not (isinstance(rules, Mapping) and all(isinstance(x, str) for x in rules.values())):
        raise InputError(
            f"{kind} must give an R expression for each column, as in {_EXAMPLES[kind]}, not "
            f"{rules!r}."
        )
    return {str(name): text for name, text in rules.items()}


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
