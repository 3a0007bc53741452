"""The completed data sets."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, overload

import pandas as pd

from ..diagnostics import checks
from ..display import printing
from ..exchange import long_format, saving
from ..families import require_model
from ..families.base import Model
from ..imputation.assigning import with_columns
from ..inference.fitting import fit_and_check
from ..inference.outside_fits import fits_by
from ..inference.selection import Selection, checked_options, select_terms
from ..records.chains import Chains
from ..records.completed import Completed
from ..report.text import imputations_page
from ..support import seeds
from ..support.errors import InputError, checks_options
from ..support.limits import require_workers
from ..treatment.propensity import matched, weighted
from .adjusted import Adjusted
from .holder import Forwarded, Holder
from .result import Result, as_result


class Imputations(Holder[Completed], Sequence[pd.DataFrame]):
    """A sequence of completed data frames. Made by `impute` and by `from_long`.

    Each frame has the columns, index and order of the data, less any rows that had no outcome.

    Attributes
    ----------
    model : Model or None
        The model that the imputations were made for.
    notes : list of str
    provenance : dict

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> cox = ps.Cox("Surv(time, status) ~ sex + wt.loss")
    >>> imputed = ps.impute(lung, cox, m=3, seed=1)
    >>> len(imputed), imputed.fit().n_rows
    (3, 228)
    """

    model = Forwarded[Model | None]()
    notes = Forwarded[list[str]]()
    provenance = Forwarded[dict[str, Any]]()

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
        columns = list(map(dict, filled))
        self._record = Completed.counted(original, columns, model, notes, dict(provenance), chains)

    def _from_first_release(self, state: dict[str, Any]) -> None:
        self._record = Completed(state["_original"], state["_filled"], None, [], {})
        self._record.chains, self._record.assigned = state["_chains"], state["_derived"]
        self._record.imputed_cells = state["_imputed_cells"]

    def __len__(self) -> int:
        return self._record.m

    @overload
    def __getitem__(self, number: int) -> pd.DataFrame: ...
    @overload
    def __getitem__(self, number: slice) -> list[pd.DataFrame]: ...
    def __getitem__(self, number: int | slice) -> Any:
        if isinstance(number, slice):
            return [self[each] for each in range(len(self))[number]]
        return self._record.frame(number)

    @property
    def imputed_cells(self) -> dict[str, int]:
        """The number of imputed cells in each column."""
        return dict(self._record.imputed_cells)

    def assign(self, **columns: Any) -> "Imputations":
        """New imputations, with these columns computed in every data set.

        Each is a function of a completed frame, as in ``DataFrame.assign``, and may use those
        before it: ``imputed.assign(qaly=lambda d: (d.u0 + d.u48) / 2)``.
        """
        return self._of(with_columns(self._record, columns))

    @checks_options
    def fit(
        self, model: Model | None = None, *, workers: int = 1, seed: int | None = None
    ) -> Result:
        """Fit a model to each data set and pool the fits. By default, the model imputed for.

        `seed` serves a model with ``variance="bootstrap"``. By default it is the imputations'.
        """
        model, workers = self._model_or_own(model), require_workers(workers)
        return as_result(fit_and_check(self._record, model, seed=seed, workers=workers), self)

    @checks_options
    def select(
        self,
        model: Model | None = None,
        *,
        method: str | None = None,
        alpha: float = 0.157,
        keep: Iterable[str] | None = None,
        tuning: str | None = None,
        threshold: float = 0.5,
        workers: int = 1,
        seed: int | None = None,
    ) -> Selection:
        """Choose one set of terms for all the data sets.

        A factor or a spline is kept or dropped whole, and an interaction keeps its main effects.

        Parameters
        ----------
        model
            The model with all the candidate terms. By default, the model imputed for.
        method
            ``"backward"`` or ``"forward"``, by pooled Wald tests, or ``"lasso"``. By default
            backward, and for a cure model the lasso.
        alpha
            The highest p-value of a term that a stepwise selection keeps. 0.157 is AIC's level.
        keep
            Terms that stay in any case.
        tuning
            How the lasso's penalty is chosen: ``"cv"`` for cross-validation, or ``"bic"``. By
            default cv, and for a cure model bic.
        threshold
            A cure model's lasso is fitted to each data set. This is the least share of them in
            which a term must be chosen: the paper's gamma.
        workers
            The number of R processes that work side by side.
        seed
            For the folds. By default the imputations'.
        """
        model = self._model_or_own(model)
        return select_terms(
            self._record,
            model,
            checked_options(model, method, keep, alpha=alpha, tuning=tuning, threshold=threshold),
            seed=seeds.given_or_new(self.provenance["seed"] if seed is None else seed),
            workers=require_workers(workers),
        )

    @checks_options
    def pool(self, function: Callable[..., Any], *, df_complete: float | None = None) -> Result:
        """Run any analysis on each data set, and pool it by Rubin's rules.

        `function` takes a completed frame. It returns the estimates, as a Series or a dict, and
        their covariance; or a fit of lifelines or statsmodels, or one of `ps.fit`. `df_complete` is
        as for `ps.pool`, and the function may return it third.
        """
        return as_result(fits_by(function, self._record, df_complete))

    @checks_options
    def weight(
        self,
        formula: str,
        *,
        estimand: str = "ATE",
        trim: float | None = None,
        stabilized: bool = False,
    ) -> Adjusted:
        """Weight the patients by a propensity score that is fitted in each data set.

        Parameters
        ----------
        formula
            The treatment and its confounders, as in ``"hormon ~ age + grade"``. Of the treatment's
            two values, the second is the treated.
        estimand
            Whose effect is wanted: ``"ATE"`` for all, ``"ATT"`` for the treated, or ``"overlap"``
            for those who might have had either treatment.
        trim
            Leave out those whose score is below this, or above 1 less this.
        stabilized
            Multiply each weight by the share of the patients who are in that group.
        """
        return self._adjusted(
            weighted(self._record, formula, estimand, trim, stabilized=stabilized)
        )

    @checks_options
    def match(self, formula: str, *, caliper: float | None = 0.2, ratio: int = 1) -> Adjusted:
        """Match each treated patient to the `ratio` nearest others, by MatchIt in each data set.

        `formula` is as for `weight`. A match is within a `caliper` of so many standard deviations
        of the score's logit, and no patient is used twice.
        """
        return self._adjusted(matched(self._record, formula, caliper, ratio))

    def rhat(self) -> pd.DataFrame:
        """`column, statistic, rhat`: Gelman and Rubin's ratio, near 1 if the chains mix."""
        return checks.rhat_table(self._record)

    @checks_options
    def plot_trace(self, columns: str | Sequence[str] | None = None, *, ax: Any = None) -> Any:
        """A matplotlib figure of each statistic of `rhat` by iteration, with a line for each chain.

        The lines should cross freely, with no trend. `ax` takes an Axes for each panel.
        """
        return checks.plot_trace(self._record, columns, ax)

    @checks_options
    def plot_distributions(
        self, columns: str | Sequence[str] | None = None, *, ax: Any = None
    ) -> Any:
        """A matplotlib figure of each column's imputed values beside its observed ones.

        They may differ under MAR, but every imputed value should be plausible. `ax` takes an Axes
        for each column.
        """
        return checks.plot_distributions(self._record, columns, ax)

    @checks_options
    def save(self, folder: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write them where `ps.load` can read them. Only `force` replaces an earlier save."""
        saving.save(self._record, str(self), folder, force=force)

    def to_long(self) -> pd.DataFrame:
        """The original and the completed data sets stacked, as ``mice::as.mids`` takes them.

        `.imp` is 0 for the original. `.id` is the index, or 1, 2, ... if the index has repeats or
        several levels.
        """
        return long_format.stack(self._record.original, self)

    @classmethod
    def from_long(cls, long: pd.DataFrame) -> "Imputations":
        """Read the layout of `to_long`, or the stacked imputations of mice, Stata, SPSS or SAS."""
        return cls._of(long_format.imported(long))

    def _adjusted(self, record: Completed) -> Adjusted:
        adjusted = Adjusted._of(record)
        adjusted.imputations = self._of(record)
        return adjusted

    def _model_or_own(self, model: Model | None) -> Model:
        if model is None and self.model is None:
            raise InputError("These imputations came without a model. Pass one: .fit(ps.Cox(...))")
        return require_model(self.model if model is None else model)

    def _page(self) -> printing.Page:
        return imputations_page(self._record)
