"""Names and values as an exported script spells them.

The user's own name or label appears in R code only if it is plain ASCII, a label in quotes.
"""

import json
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .. import bridge
from ..data.table import GENERATED, RESERVED, Table

_PLAIN_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_.]{0,60}")
_PLAIN_LABEL = re.compile(r"[ -~]{1,200}")
# What jomo, smcfcs, mice and the script call their own columns.
_TAKEN = re.compile(r"id|clus|Imputation|[XYZ][\d.]+|covariate[\d.]*|x\d+_.*|T|F")
_FORMULAS = ("formula", "incidence", "latency", "slopes")


class RNames:
    def __init__(self, table: Table, names: Iterable[str]) -> None:
        self._table = table
        self.of = {
            name: name
            if _PLAIN_NAME.fullmatch(name)
            and not (RESERVED.fullmatch(name) or _TAKEN.fullmatch(name))
            else table.symbol(name)
            for name in names
        }

    def _levels(self, name: str) -> list[str]:
        levels = self._table.column(name).levels
        if all(map(_PLAIN_LABEL.fullmatch, levels)) and "NA" not in levels:
            return list(levels)
        return [f"level{number + 1}" for number in range(len(levels))]

    def changes(self) -> list[str]:
        """For a comment. JSON's escapes keep each to one line of ASCII."""
        lines = [f"{own} is {json.dumps(name)}" for name, own in self.of.items() if own != name]
        for name, own in self.of.items():
            if self._levels(name) != (levels := list(self._table.column(name).levels)):
                lines.append(f"level1, level2, ... of {own} are {json.dumps(levels)}")
        return lines

    def frame(self, frame: bridge.Frame) -> bridge.Frame:
        columns = {}
        for symbol, values in frame.columns.items():
            [name] = self._table.names_in(symbol)
            if isinstance(values, bridge.Factor):
                values = bridge.Factor(values.codes, self._levels(name), values.ordered)
            columns[self.of[name]] = values
        return bridge.Frame(columns, frame.rows)

    def code(self, r_text: str) -> str:
        def spelled(match: re.Match[str]) -> str:
            name = self._table.names[int(match[1]) - 1]
            return (
                quoted(self._levels(name)[int(match[2]) - 1])[1:-1] if match[2] else self.of[name]
            )

        tidied = re.sub(r"(?<=\d)\.0\b", "", re.sub(r"~ *", "~ ", r_text))
        return GENERATED.sub(spelled, tidied)

    def arguments(self, arguments: Mapping[str, Any]) -> list[str]:
        return [
            f"{name} = {self.code(value) if name in _FORMULAS else self.literal(value)}"
            for name, value in arguments.items()
            if value is not None
        ]

    def literal(self, value: Any) -> str:
        if isinstance(value, str):
            return quoted(self.code(value))
        if isinstance(value, bool):
            return str(value).upper()
        if isinstance(value, Mapping):
            items = (f"{self.code(name)} = {self.literal(own)}" for name, own in value.items())
            return f"list({', '.join(items)})"
        if isinstance(value, list | np.ndarray):
            return f"c({', '.join(map(self.literal, value))})"
        if math.isinf(value):
            return "Inf" if value > 0 else "-Inf"
        return repr(float(value)).removesuffix(".0")


def quoted(text: str) -> str:
    def escape(match: re.Match[str]) -> str:
        return f"\\{match[0]}" if match[0] in '"\\' else f"\\U{{{ord(match[0]) or 0xFFFD:x}}}"

    return '"' + re.sub(r'["\\]|[^ -~]', escape, text) + '"'
