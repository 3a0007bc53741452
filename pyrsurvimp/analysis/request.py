"""What `analyze` or `impute` is asked for, and the steps that do it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from .. import bridge
from ..data.stacks import from_wide, imputation_column
from ..data.table import Table
from ..imputation.drawing import run_imputation
from ..imputation.preparing import auxiliary_names, prepare
from ..inference import enough
from ..inference.routes import fit_and_check, fit_complete_cases, fit_imputations
from ..knowledge.bounds import Bounds, bounds_for_r
from ..knowledge.declared import Knowledge
from ..knowledge.settling import settle
from ..methods import Method
from ..methods.names import resolve
from ..models import Model, require_model
from ..records.completed import COMPLETE_CASE, Completed
from ..support import limits, seeds
from ..support.errors import InputError, listing, whole_number
from ..support.limits import require_workers
from ..support.notes import Note, add_notes
from .imputations import Imputations
from .mixed_result import as_result
from .result import Result


@dataclass(frozen=True)
class Request:
    df: pd.DataFrame
    model: Model | None
    method: str | Method | None
    m: int | str | None
    auxiliary: Iterable[str] | None
    bounds: Bounds | None
    derived: Mapping[str, str] | None
    applies: Mapping[str, str] | None
    workers: int
    progress: bool

    def analyze(self, seed: int | None) -> Result:
        model = require_model(self.model)
        is_wide = (long := from_wide(self.df)) is not self.df
        if (key := imputation_column(long)) is not None and not (is_wide and self._imputing):
            return self._pool_stack(long, model, key, seed)
        if isinstance(self.method, str) and self.method == COMPLETE_CASE:
            return self._fit_complete_cases(model, seed)
        completed = self._completed(seed)
        fits = fit_and_check(completed, model, workers=self.workers, show_progress=self.progress)
        if is_wide:
            text = (
                "The data hold imputations in Stata's style wide, which were not used. To pool "
                f"them instead, leave out {listing(self._imputing)}."
            )
            fits.notes.append(Note(text, "data"))
        return as_result(fits, Imputations._of(completed))

    def impute(self, seed: int | None) -> Imputations:
        return Imputations._of(self._completed(seed))

    def _knowledge(self) -> Knowledge:
        return Knowledge.checked(self.bounds, self.derived, self.applies)

    @property
    def _imputing(self) -> list[str]:
        """The options that were given, of those that say how to impute."""
        names = ("method", "m", "auxiliary", "bounds", "derived", "applies")
        return [name for name in names if getattr(self, name)]

    def _pool_stack(self, long: pd.DataFrame, model: Model, key: str, seed: int | None) -> Result:
        if given := self._imputing:
            raise InputError(
                f"Column {key!r} shows that the data are imputed already, so leave out "
                f"{listing(given)}. To start from the original rows, use where='`{key}` == 0'."
            )
        result = Imputations.from_long(long).fit(model, workers=self.workers, seed=seed)
        source = f"that {key!r} numbers" if long is self.df else "of Stata's style wide"
        result.notes.insert(0, Note(f"Pooled the {result.m} imputed data sets {source}.", "data"))
        return result

    def _fit_complete_cases(self, model: Model, seed: int | None) -> Result:
        table, knowledge, notes = settle(Table(self.df), self._knowledge())
        workers = require_workers(self.workers)
        fits = fit_complete_cases(Table(table.source), model, seed=seed, workers=workers)
        result = as_result(fits)
        if knowledge.bounds:
            design = model.design(table)
            bounds_for_r(knowledge.bounds, design, list(map(table.symbol, table.names)))
        add_notes(result.notes, "data", notes)
        result.provenance |= knowledge.provenance()
        if fits.data is not None:
            fits.data.provenance |= knowledge.provenance()
        if names := auxiliary_names(self.auxiliary):
            text = f"A complete-case fit has no use for auxiliary: {listing(names)}."
            result.notes.append(Note(text, "fit"))
        return result

    def _completed(self, seed: int | None) -> Completed:
        model, table = None if self.model is None else require_model(self.model), Table(self.df)
        method, m = self.method, self.m
        default = "mice" if model is None else model.default_method
        chosen = resolve(default if method is None else method)
        workers, knowledge = require_workers(self.workers), self._knowledge()
        seed = seeds.given_or_new(seed)
        is_auto = isinstance(m, str) and m == "auto"
        if is_auto and model is None:
            raise InputError('m="auto" needs the model whose standard errors are to be repeatable.')
        m = enough.PILOT if is_auto else m
        count = chosen.default_m if m is None else whole_number("m", m, 1, limits.IMPUTATIONS)
        if count * len(table.source) > limits.IMPUTED_ROWS:
            raise InputError(
                f"m × rows is above the limit of {limits.IMPUTED_ROWS:,}. Use a smaller m."
            )
        notes = chosen.check(model)
        if chosen.is_single:
            if m not in (None, 1):
                given = "auto" if is_auto else m
                notes.append(f"A single imputation makes one data set, so m={given} was not used.")
            count = 1
        if min(workers, count) > 1:
            bridge.warm_up(chosen.packages, children=min(workers, count) - 1)
        prepared = prepare(table, model, chosen, auxiliary_names(self.auxiliary), knowledge)
        prepared.require_honoured_by(chosen)
        options: dict[str, Any] = {"seed": seed, "workers": workers, "show_progress": self.progress}
        completed = run_imputation(prepared, chosen, m=count, earlier_notes=notes, **options)
        if is_auto and model is not None and not chosen.is_single:
            count, rule = enough.imputations_needed(
                fit_imputations(completed, model, workers=workers)
            )
            if count > completed.m:
                completed = run_imputation(
                    prepared, chosen, m=count, earlier_notes=notes, **options
                )
            completed.provenance["m_rule"] = rule
        return completed
