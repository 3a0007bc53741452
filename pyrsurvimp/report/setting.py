"""What the sections of one report share."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from ..data.fingerprint import Fingerprint
from ..display.page import Block
from ..families.base import Model, outcome_text
from ..inference.estimated_weights import Weighting
from ..inference.fitted_data import FittedData
from ..records.completed import Completed
from ..records.estimates import Estimates
from ..support.errors import Error, InputError, listing
from .clock import Clock
from .labels import Labels

Made = TypeVar("Made")
_MARK = "\ue000"  # around a reference's place, until the text is whole


@dataclass
class Section:
    """What one part shows, the sentences of `methods` that say how it was made, and its notes. Its
    `headline` goes into the summary.
    """

    title: str
    blocks: list[Block] = field(default_factory=list)
    methods: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    headline: str = ""


class Reportable:
    """A part that is made above this floor, and so writes its own section."""

    def _section(self, setting: "Setting") -> Section:
        raise NotImplementedError


def section_of(part: Reportable, setting: "Setting") -> Section:
    return part._section(setting)


class Setting:
    """`formulas` are the appendix's lines, and `columns` all those that some part used."""

    def __init__(
        self,
        result: Estimates,
        by: str | None,
        times: Any,
        labels: Mapping[str, str] | None,
        time_unit: str | None,
    ) -> None:
        if not (time_unit is None or (isinstance(time_unit, str) and time_unit.strip())):
            raise InputError(f'time_unit must be a word such as "days", not {time_unit!r}.')
        self.result, self.fitted, self.times = result, FittedData.of(result), times
        design, table = self.fitted.design, self.fitted.design.table
        if by is None and (weighting := Weighting.behind(self.fitted)) is not None:
            by = weighting.settings["treatment"]
        self.by = None if by is None else table.names[table.position(str(by))]
        self.labels, self.notes = Labels.of(result, labels), list(result.notes)
        self._time = table.translate(design.outcome.texts.get("time", ""))
        self._unit = time_unit
        self.formulas = {"The model": self.fitted.model.heading()}
        self.columns = [*design.outcome.columns, *design.covariates]
        self._references: list[str] = []

    def clock(self, expression: str | None = None) -> Clock:
        """By default that of the model's time."""
        expression = expression or self._time
        found = Clock.guessed(expression, self.labels.term(expression), self.fitted.design.table)
        is_given = self._unit is not None and expression == self._time
        return replace(found, unit=str(self._unit)) if is_given else found

    def cite(self, reference: str) -> str:
        if reference not in self._references:
            self._references.append(reference)
        return f"{_MARK}{self._references.index(reference)}{_MARK}"

    def with_references(self, texts: Iterable[str]) -> tuple[list[str], list[str]]:
        """The texts, and their references, numbered as they are first cited."""
        cited: dict[str, int] = {}

        def number(found: re.Match[str]) -> str:
            return f"[{cited.setdefault(self._references[int(found[1])], len(cited) + 1)}]"

        return [re.sub(rf"{_MARK}(\d+){_MARK}", number, text) for text in texts], list(cited)

    def name_of(self, model: Model | str) -> str:
        """In a sentence. Any but the analysis model is spelled out in the appendix."""
        heading = model if isinstance(model, str) else model.heading()
        if heading not in self.formulas.values():
            self.formulas[f"Model {len(self.formulas) + 1}"] = heading
        name = next(name for name, text in self.formulas.items() if text == heading)
        return "the analysis model" if name == "The model" else f"{name.lower()} of the appendix"

    def optional(self, what: str, make: Callable[[], Made]) -> Made | None:
        """A part that was not asked for must not cost the user her report."""
        try:
            return make()
        except Error as error:
            self.notes.append(f"The report has no {what}. {error}")
            return None

    def require_same_data(self, what: str, origin: Completed | Fingerprint | None) -> None:
        ours, design = self.fitted.imputed, self.fitted.design
        if origin is None:
            self.notes.append(f"The {what} is of an earlier release, so its data were not checked.")
            return
        if isinstance(origin, Completed):
            if origin.original is ours.original:
                return
            origin = origin.fingerprint(self.columns)
        choices = (None, design.outcome.known)  # as they were given, or those with an outcome
        if not any(origin.matches(ours.fingerprint(origin.names, rows)) for rows in choices):
            raise InputError(
                f"That {what} comes from other data than this result: they differ in their rows, "
                f"or in {listing(origin.names, 6) or 'their columns'}. Make it from the same data, "
                "or leave it out of this report."
            )

    def is_imputed_apart(self, data: Completed) -> bool:
        return bool(data.imputed_cells) and not data.has_draws_of(self.fitted.imputed)

    def has_outcome_of(self, formula: str) -> bool:
        ours, theirs = (outcome_text(f"{x} ~") for x in (self.fitted.model.formula, formula))
        return "".join(ours.split()) == "".join(theirs.split())

    def is_own_weighting(self, settings: Mapping[str, Any]) -> bool:
        weighting = Weighting.behind(self.fitted)
        return weighting is not None and weighting.settings == settings
