"""The unit of a time, for tables, axes and sentences."""

import re
from dataclasses import dataclass

from ..data.table import Table, as_r_prints

_UNITS = ("minutes", "hours", "days", "weeks", "months", "years")


@dataclass(frozen=True)
class Clock:
    """`name` is what the time is called. `unit` is a plural, or empty if it is not known."""

    name: str = "Time"
    unit: str = ""

    @classmethod
    def guessed(cls, expression: str, label: str, table: Table) -> "Clock":
        """From dates, or from the label or the name of a column that stands alone."""
        names = {as_r_prints(name): name for name in table.names}
        ends = [names.get(part) for part in expression.strip("()").split(" - ")]
        if all(name and table.column(name).kind == "date" for name in ends):
            return cls(label, "days")
        for text in (label, expression) if expression in names else ():
            # Not after a number, as in "survival at 5 years".
            words = re.findall(r"(?:\d[\W_]*)?(?:[A-Z]?[a-z]+|[A-Z]+)", text)
            if len(units := {word.lower() for word in words} & {*_UNITS}) == 1:
                return cls(label, units.pop())
        return cls(label)

    @property
    def axis(self) -> str:
        is_said = self.unit.removesuffix("s").lower() in self.name.lower()
        return self.name if is_said else f"{self.name} ({self.unit})"

    @property
    def in_unit(self) -> str:
        return f"in {self.unit}" if self.unit else f"in the unit of {self.name}"

    def span(self, amount: str) -> str:
        unit = self.unit.removesuffix("s") if amount == "1" else self.unit
        return f"{amount} {unit}".strip()

    def moment(self, time: float) -> str:
        """As in "at 5 years", or "at the time 5"."""
        return self.span(f"{time:g}") if self.unit else f"the time {time:g}"
