"""The completed data sets."""

import copy
import os
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, overload

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import long_format, printing, seeds
from .compatibility import Fit, notes_on_strength
from .completions import completions_for, on_original_codes
from .data.table import Table, column_at
from .derived import derive
from .diagnostics.chains import Chains
from .errors import InputError, checks_options, unknown
from .fitting import data_sets, fit_and_pool, require_model, require_workers
from .models import Model
from .result import Result
from .selection import Selection, check_options, select_terms


class Imputations(Sequence[pd.DataFrame]):
    """A sequence of completed data frames. Made by `impute` and by `from_long`.

    Each frame has the columns, index and order of the data, less any rows that had no outcome.

    Attributes
    ----------
    model : Model or None
        The model that the imputations were made for.
    notes : list of str
    provenance : dict
    """

    # Of the columns with detection limits: each cell's lowest and highest possible value.
    _limits: Mapping[str, NDArray[np.float64]] = MappingProxyType({})

    def __init__(
        self,
        original: pd.DataFrame,
        filled: Sequence[Mapping[int, pd.Series]],
        *,
        model: Model | None,
        notes: Sequence[str],
        provenance: Mapping[str, Any],
        chains: Chains | None = None,
    ) -> None:
        self._chains = chains
        self._derived: set[int] = set()  # the positions of the columns that assign() made
        self._original = original
        self._filled = list(filled)  # for each imputation, its own columns by position
        self.model = model
        self.notes = list(dict.fromkeys(notes))
        self.provenance = dict(provenance)
        counts = {
            str(original.columns[position]): int(
                np.sum(pd.isna(column_at(original, position).array) & pd.notna(series.array))
            )
            for position, series in self._filled[0].items()
        }
        self._imputed_cells = {name: count for name, count in counts.items() if count}

    def __len__(self) -> int:
        return len(self._filled)

    @overload
    def __getitem__(self, number: int) -> pd.DataFrame: ...
    @overload
    def __getitem__(self, number: slice) -> list[pd.DataFrame]: ...
    def __getitem__(self, number: int | slice) -> Any:
        if isinstance(number, slice):
            return [self[each] for each in range(len(self))[number]]
        frame = self._original.copy()
        for position, series in self._filled[number].items():
            frame.isetitem(position, series.copy())
        return frame

    @property
    def imputed_cells(self) -> dict[str, int]:
        """The number of imputed cells in each column."""
        return dict(self._imputed_cells)

    def assign(self, **columns: Any) -> "Imputations":
        """New imputations, with these columns computed in every data set.

        Each is a function of a completed frame, as in ``DataFrame.assign``, and may use those
        before it: ``imputed.assign(qaly=lambda d: (d.u0 + d.u48) / 2)``.
        """
        new = copy.copy(self)
        new._original, new._filled = self._original.copy(), list(map(dict, self._filled))
        new._derived, new.notes = set(self._derived), list(self.notes)
        for name, recipe in columns.items():
            with_holes, completed = derive(name, recipe, new._original, list(new))
            if name in new._original.columns:
                new.notes.append(f"assign replaced the column {name!r}.")
            new._original[name] = with_holes.array
            position = Table(new._original).position(name)
            new._filled = [{k: v for k, v in own.items() if k != position} for own in new._filled]
            if completed is not None:
                new._derived.add(position)
                pairs = zip(new._filled, completed, strict=True)
                new._filled = [{**own, position: series} for own, series in pairs]
        derived = list(dict.fromkeys([*self.provenance.get("derived", []), *columns]))
        new.provenance = {**self.provenance, "derived": derived}
        return new

    @checks_options
    def fit(
        self, model: Model | None = None, *, workers: int = 1, seed: int | None = None
    ) -> Result:
        """Fit a model to each data set and pool the fits. By default, the model imputed for.

        `seed` serves a model with ``variance="bootstrap"``. By default it is the imputations'.
        """
        model, workers = self._model_or_own(model), require_workers(workers)
        design = model._design(self._table())
        completions, notes = completions_for(self, model, design)
        result = fit_and_pool(
            model,
            design,
            design.outcome.known,
            completions,
            earlier_notes=notes,
            provenance=self._provenance_without_model(),
            imputed_cells=self.imputed_cells if completions[0] else {},
            workers=workers,
            seed=self.provenance["seed"] if seed is None else seed,
        )
        result._data = self
        if completions[0]:
            fit = Fit(model, design, list(completions[0]), self.model, self.provenance)
            result.notes += notes_on_strength(fit, result, completions)
        return result

    @checks_options
    def select(
        self,
        model: Model | None = None,
        *,
        tuning: str = "bic",
        threshold: float = 0.5,
        workers: int = 1,
        seed: int | None = None,
    ) -> Selection:
        """Choose a cure model's terms by the lasso in each data set, and keep the frequent ones.

        Parameters
        ----------
        model
            The cure model with all the candidate terms. By default, the model imputed for.
        tuning
            How each data set's penalty is chosen: ``"bic"``, or ``"cv"`` for cross-validation.
        threshold
            The least share of the data sets in which a term must be chosen: the paper's gamma.
        workers
            The number of R processes that work side by side.
        seed
            For the folds. By default the imputations'.
        """
        cure = check_options(self._model_or_own(model), tuning, threshold)
        design = cure._design(self._table())
        completions, notes = completions_for(self, cure, design)
        return select_terms(
            cure,
            design,
            data_sets(design, design.outcome.known, completions),
            tuning=tuning,
            threshold=float(threshold),
            seed=seeds.given_or_new(self.provenance["seed"] if seed is None else seed),
            workers=require_workers(workers),
            earlier_notes=notes,
            provenance=self._provenance_without_model() | cure._provenance(),
        )

    def rhat(self) -> pd.DataFrame:
        """`column, statistic, rhat`: Gelman and Rubin's ratio, near 1 if the chains mix."""
        chains = self._require_chains()
        labels = {"column": chains.columns, "statistic": chains.statistics}
        return pd.DataFrame({**labels, "rhat": chains.rhat()})

    @checks_options
    def plot_trace(self, columns: str | Sequence[str] | None = None, *, ax: Any = None) -> Any:
        """A matplotlib figure of each statistic of `rhat` by iteration, with a line for each chain.

        The lines should cross freely, with no trend. `ax` takes an Axes for each panel.
        """
        from .diagnostics import plots

        chains = self._require_chains()
        return plots.traces(chains, _chosen(columns, list(dict.fromkeys(chains.columns))), ax)

    @checks_options
    def plot_distributions(
        self, columns: str | Sequence[str] | None = None, *, ax: Any = None
    ) -> Any:
        """A matplotlib figure of each column's imputed values beside its observed ones.

        They may differ under MAR, but every imputed value should be plausible. `ax` takes an Axes
        for each column.
        """
        from .diagnostics import plots

        table, panels = Table(self._original), []
        for name in _chosen(columns, [table.names[position] for position in self._filled[0]]):
            column, position = table.column(name), table.position(name)
            values = np.array([on_original_codes(own[position], column) for own in self._filled])
            panels.append((column, values[:, column.missing & ~np.isnan(values).any(axis=0)]))
        return plots.distributions(panels, ax)

    @checks_options
    def save(self, folder: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write them where `ps.load` can read them. Only `force` replaces an earlier save."""
        from .exchange import saving

        saving.save(self, folder, force=force)

    def to_long(self) -> pd.DataFrame:
        """The original and the completed data sets stacked, as ``mice::as.mids`` takes them.

        `.imp` is 0 for the original. `.id` is the index, or 1, 2, ... if the index has repeats or
        several levels.
        """
        return long_format.stack(self._original, self)

    @classmethod
    def from_long(cls, long: pd.DataFrame) -> "Imputations":
        """Read the layout of `to_long` and of ``mice::complete(imp, "long", include = TRUE)``."""
        original, completed = long_format.unstack(long)
        changed = [
            position
            for position in range(original.shape[1])
            if not all(
                frame.iloc[:, position].equals(original.iloc[:, position]) for frame in completed
            )
        ]
        filled = [
            {position: frame.iloc[:, position] for position in changed} for frame in completed
        ]
        provenance = {"method": "imported", "m": len(filled), "seed": None}
        notes = long_format.notes_on_changes(original, filled)
        return cls(original, filled, model=None, notes=notes, provenance=provenance)

    def _require_chains(self) -> Chains:
        if self._chains is None:
            raise InputError(
                "These imputations have no chains: they were imported, or took one sweep, or had "
                "nothing to draw."
            )
        return self._chains

    def _table(self) -> Table:
        """What a model is checked against. A derived column may have no observed value at all."""
        frame = self._original.copy() if self._derived else self._original
        for position in self._derived & self._filled[0].keys():
            frame.isetitem(position, self._filled[0][position])
        return Table(frame)

    def _model_or_own(self, model: Model | None) -> Model:
        if model is None and self.model is None:
            raise InputError("These imputations came without a model. Pass one: .fit(ps.Cox(...))")
        return require_model(self.model if model is None else model)

    def _provenance_without_model(self) -> dict[str, Any]:
        own = {} if self.model is None else self.model._provenance()
        return {key: value for key, value in self.provenance.items() if key not in own}

    def __repr__(self) -> str:
        return printing.as_text(self._page())

    def _repr_html_(self) -> str:
        return printing.as_html(self._page())

    def _page(self) -> printing.Page:
        lines = printing.heading(self.provenance, len(self._original), None, self.imputed_cells)
        return printing.Page([f"Completed data sets: {len(self)}", *lines], [], self.notes)


def _chosen(columns: str | Sequence[str] | None, imputed: list[str]) -> list[str]:
    names = imputed if columns is None else [columns] if isinstance(columns, str) else list(columns)
    if not (names and imputed):
        raise InputError("There is no imputed column to plot.")
    for name in names:
        if name not in imputed:
            raise unknown("imputed column", name, imputed)
    return names
