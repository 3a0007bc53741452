"""Names and values as an exported script spells them.

The user's own name or label appears in R code only if it is plain ASCII. Any other keeps its
generated name, and the script puts the user's back in its table.
"""

import math
import re
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .. import bridge
from ..data.table import GENERATED, RESERVED, Table

_PLAIN = re.compile(r"(?:(?![`\"\\])[ -~]){1,100}")
_TAKEN = (".", ".imp", ".id")
_WIDTH = 96


class RNames:
    def __init__(self, table: Table, names: Iterable[str]) -> None:
        self._table, self.columns = table, list(dict.fromkeys(names))
        self._spelled: dict[str, str] = {}  # by generated name
        for name in self.columns:
            symbol, levels = table.symbol(name), table.column(name).levels
            is_plain = _is_plain(name) and not RESERVED.fullmatch(name) and name not in _TAKEN
            self._spelled[symbol] = name if is_plain else symbol
            for code, level in enumerate(levels, 1):
                dummy = f"{symbol}l{code}_"
                self._spelled[dummy] = level if _is_plain(level) and level != "NA" else dummy

    def changes(self) -> dict[str, str]:
        """What each generated name that is left stands for, as the summary prints it."""
        return {x: self._table.translate(x) for x, text in self._spelled.items() if x == text}

    def name(self, column: str) -> str:
        return self._spelled[self._table.symbol(column)]

    def frame(self, frame: bridge.Frame) -> bridge.Frame:
        columns = {}
        for symbol, values in frame.columns.items():
            if isinstance(values, bridge.Factor):
                levels = [self._spelled[level] for level in values.levels]
                values = bridge.Factor(values.codes, levels, values.ordered)
            columns[self._spelled[symbol]] = values
        return bridge.Frame(columns, frame.rows)

    def code(self, r_text: str) -> str:
        def spelled(match: re.Match[str]) -> str:
            text = self._spelled[match[0]]
            return text if match[2] or text == match[0] else self._table.as_formula(match[0])

        tidied = re.sub(r'("[^"]*")|(?<=\d)\.0\b', lambda found: found[1] or "", r_text)
        return GENERATED.sub(spelled, re.sub(r"~ *", "~ ", tidied))

    def literal(self, value: Any, as_code: str = "{}") -> str:
        """A text that has generated names is code, and stands in `as_code`."""
        if isinstance(value, str):
            is_code = GENERATED.search(value) or value.startswith("~")
            return as_code.format(self.code(value)) if is_code else quoted(value)
        if isinstance(value, bool):
            return str(value).upper()
        if isinstance(value, Mapping):
            items = (f"{self.code(key)} = {self.literal(x, as_code)}" for key, x in value.items())
            return f"list({', '.join(items)})"
        if isinstance(value, list | tuple | np.ndarray):
            return vector(self.literal(item, as_code) for item in value)
        if not math.isfinite(value):
            return "NA" if math.isnan(value) else "Inf" if value > 0 else "-Inf"
        return repr(float(value)).removesuffix(".0")


def _is_plain(text: str) -> bool:
    return bool(_PLAIN.fullmatch(text)) and not GENERATED.search(text)


def vector(items: Iterable[str]) -> str:
    texts = list(items)
    return texts[0] if len(texts) == 1 else f"c({', '.join(texts)})"


def call(target: str, function: str, *positional: str, **named: str | None) -> str:
    """An assignment, on one line if that fits."""
    arguments = [*positional, *(f"{name} = {text}" for name, text in named.items() if text)]
    line = f"{target} <- {function}({', '.join(arguments)})"
    lines = textwrap.indent(
        ",\n".join([", ".join(positional), *arguments[len(positional) :]]), "  "
    )
    return line if len(line) <= _WIDTH else f"{target} <- {function}(\n{lines}\n)"


def quoted(text: str) -> str:
    def escape(match: re.Match[str]) -> str:
        return f"\\{match[0]}" if match[0] in '"\\' else f"\\U{{{ord(match[0]) or 0xFFFD:x}}}"

    return '"' + re.sub(r'["\\]|[^ -~]', escape, text) + '"'
