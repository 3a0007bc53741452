"""What to call the columns and the terms in a table or a plot."""

import re
from collections.abc import Iterable, Mapping

from ..data.remarks import Remarks
from ..data.table import as_r_prints
from ..records.completed import Completed
from ..records.estimates import Coefficient, Estimates
from ..support.errors import InputError, unknown

_NAME = re.compile(r"`[^`]*`|\"[^\"]*\"|[\w.]+(?![\w.(])")
_COLON = re.compile(r":(?=(?:[^`]*`[^`]*`)*[^`]*$)")  # outside backticks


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

    def term(self, text: str) -> str:
        """Of a column, a term or an expression."""
        if text in self._texts:
            return self._texts[text]
        if len(variables := _COLON.split(text)) > 1:
            return " × ".join(map(self.term, variables))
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
