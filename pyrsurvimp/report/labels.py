"""What to call the columns and the terms in a table or a plot."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ..data.remarks import Remarks
from ..data.table import as_r_prints
from ..records.completed import Completed
from ..records.estimates import Coefficient, Estimates
from ..support.errors import InputError, unknown

_NAME = re.compile(r"`[^`]*`|\"[^\"]*\"|[\w.]+(?![\w.(])")
_COLON = re.compile(r":(?=(?:[^`]*`[^`]*`)*[^`]*$)")  # outside backticks
_CURVES = dict.fromkeys(("ns", "bs", "rcs", "pspline"), "spline") | {"poly": "polynomial"}
_WORDS = _CURVES | {"tt": "changing with time"}
_QUOTED = r"`[^`]*`|\"[^\"]*\""


class Call(NamedTuple):
    function: str
    first: str  # argument
    has_more: bool


def outer_call(text: str) -> Call | None:
    """None unless the whole text is one call, such as ns(age, 3)."""
    if (found := re.fullmatch(r"([\w.]+)\((.*)\)", text, re.DOTALL)) is None:
        return None
    inside, depth, commas = found[2], 0, []
    for token in re.finditer(rf"{_QUOTED}|[(),]", inside):
        depth += (token[0] == "(") - (token[0] == ")")
        if depth < 0:
            return None
        commas += [token.start()] if token[0] == "," and depth == 0 else []
    return Call(found[1], inside[: commas[0]] if commas else inside, bool(commas))


def is_curve(term: str) -> bool:
    """Whether its coefficients are those of a basis, which mean nothing one by one."""
    return bool(re.search(rf"(?<![\w.])({'|'.join(_CURVES)})\(", re.sub(_QUOTED, "", term)))


class Labels:
    """Those that are `given`, for columns or whole terms, and otherwise the file's own."""

    def __init__(
        self, data: Completed | None, given: Mapping[str, str] | None, terms: Iterable[str] = ()
    ) -> None:
        if not isinstance(given := {} if given is None else given, Mapping):
            raise InputError(f'labels must be as in {{"bili": "Bilirubin"}}, not {given!r}.')
        names = [] if data is None else list(map(str, data.original.columns))
        known = [*names, *terms]
        for key in given:
            if str(key) not in known:
                raise unknown("column or term in labels:", key, known)
        stored = {} if data is None else Remarks.of(data.original).labels
        self._texts = {str(key): str(text) for key, text in {**stored, **given}.items() if text}
        self._printed = {as_r_prints(name): self._texts.get(name, name) for name in names}

    @classmethod
    def of(cls, result: Estimates, given: Mapping[str, str] | None) -> "Labels":
        return cls(result.data, given, (x.whole_term for x in result.coefficients))

    @staticmethod
    def plain(level: str) -> str:
        return {"FALSE": "no", "TRUE": "yes"}.get(level, level)

    @property
    def are_given(self) -> bool:
        return bool(self._texts)

    def has(self, text: str) -> bool:
        return text in self._texts

    def name(self, column: str) -> str:
        """Of a column, whose name is never read as an expression."""
        return self._texts.get(column, column)

    def term(self, text: str) -> str:
        """Of a column, a term or an expression."""
        if text in self._texts:
            return self._texts[text]
        if len(variables := _COLON.split(text)) > 1:
            return " × ".join(map(self.term, variables))
        call = outer_call(text)
        if call and call.function in _WORDS and (label := self.term(call.first)) != call.first:
            return f"{label} ({_WORDS[call.function]})"
        text = re.sub(r"^(?:as\.)?factor\(([^,]*)\)$|^I\((.*)\)$", r"\1\2", text)
        return _NAME.sub(lambda found: self._printed.get(found[0], found[0]), text)

    def level(self, coefficient: Coefficient) -> str:
        """What its name has beside its term's."""
        pattern = "(.*):".join(map(re.escape, _COLON.split(coefficient.whole_term))) + "(.*)"
        found = re.fullmatch(pattern, coefficient.name, re.DOTALL)
        return ", ".join(filter(None, found.groups())) if found else coefficient.name

    def coefficient(self, coefficient: Coefficient) -> str:
        level = self.level(coefficient)
        if level == coefficient.name:
            return level
        return self.term(coefficient.whole_term) + (f": {self.plain(level)}" if level else "")


def coefficient_labels(result: Estimates, labels: Labels | None) -> dict[str, str]:
    """By name, of the coefficients that are effects in their own right."""
    return {
        x.name: x.name if labels is None else labels.coefficient(x)
        for x in result.coefficients
        if x.name != "(Intercept)" and not is_curve(x.whole_term)
    }


def labels_in_order(result: Estimates, labels: Labels) -> list[str]:
    """Of every coefficient, with its part if there are several. Those of a curve are numbered."""
    texts, seen = [], Counter[tuple[str, str]]()
    for x in result.coefficients:
        seen[x.part, x.whole_term] += 1
        numbered = f"{labels.term(x.whole_term)}, coefficient {seen[x.part, x.whole_term]}"
        text = numbered if is_curve(x.whole_term) else labels.coefficient(x)
        texts.append(f"{text} ({x.part})" if result.has_parts else text)
    return texts
