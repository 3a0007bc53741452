"""The result of an analysis."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ..display import printing
from ..exchange import r_export, saving
from ..inference import summary
from ..inference.extras import extras_table
from ..inference.misfit import misfit_table
from ..inference.pooling import Pooled, WaldTest
from ..inference.subgroups import subgroup_effects
from ..models import Model
from ..prediction import quality
from ..records.estimates import Coefficient, Estimates
from ..report.labels import Labels
from ..report.paper_table import PaperTable
from ..report.result_table import complete_cases, effects_table
from ..report.text import result_page
from ..support.errors import InputError, checks_options
from ..support.limits import require_workers
from .curves import Curves
from .holder import Forwarded
from .predicting import Predicting
from .subgroups import Subgroups


class Result(Predicting):
    """A fitted, and usually pooled, model. Made by `analyze`, `fit`, `pool` and `Imputations.fit`.

    Attributes
    ----------
    model : Model or None
    notes : list of str
        Every warning, fallback and dropped row.
    provenance : dict
        The model, method, seed, engines and versions.
    converged : bool
        False if any fit failed to converge or has a coefficient that may be infinite.
    n_rows, n_events : int or None
        The rows and events that were fitted, where the model has them.
    imputed_cells : dict
        The number of imputed cells in each column.

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> cox = ps.Cox("Surv(time, status) ~ sex + wt.loss")
    >>> result = ps.analyze(lung, cox, m=3, seed=1)
    >>> result.summary()["term"].tolist()
    ['sex', 'wt.loss']
    >>> result.report("lung.docx", by="sex")
    """

    model = Forwarded[Model | None]()
    notes = Forwarded[list[str]]()
    provenance = Forwarded[dict[str, Any]]()
    converged = Forwarded[bool]()
    n_rows = Forwarded[int | None]()
    n_events = Forwarded[int | None]()
    imputed_cells = Forwarded[dict[str, int]]()

    _imputations: Any = None

    def __init__(
        self,
        pooled: Pooled,
        coefficients: Sequence[Coefficient],
        *,
        notes: Sequence[str],
        provenance: Mapping[str, Any],
        converged: bool = True,
        n_rows: int | None = None,
        n_events: int | None = None,
        imputed_cells: Mapping[str, int] | None = None,
        model: Model | None = None,
    ) -> None:
        fits = pooled.estimates, pooled.covariances, pooled.df_complete
        counts: dict[str, Any] = {"n_rows": n_rows, "n_events": n_events, "converged": converged}
        counts["imputed_cells"] = dict(imputed_cells or {})
        self._record = Estimates(
            *fits, list(coefficients), list(notes), dict(provenance), model=model, **counts
        )

    def _from_first_release(self, state: dict[str, Any]) -> None:
        Result.__init__(self, state["_pooled"], state["_coefficients"], notes=[], provenance={})
        if (imputed := state["_data"]) is not None:
            self._record.data = imputed._record
            self._imputations = None if imputed._record.is_complete_case else imputed

    @property
    def m(self) -> int:
        """The number of fits that were pooled."""
        return self._record.m

    @property
    def imputations(self) -> Any:
        """The `Imputations` that were fitted. None for a complete-case fit and for `pool`."""
        return self._imputations

    def summary(self, *, level: float = 0.95) -> pd.DataFrame:
        """One row a coefficient, with confidence limits at this level.

        `ratio` is exp(estimate). `fmi` is the fraction of missing information: 0 where nothing was
        imputed, and NaN after a single imputation, which can't estimate it.
        """
        return summary.summary_table(self._record, level)

    @property
    def covariance(self) -> pd.DataFrame:
        """The total covariance of the estimates, in the order of `summary`'s rows.

        It is labelled by term, or by part and term for a model with several parts.
        """
        return summary.covariance_table(self._record)

    @checks_options
    def test(self, term: str | Sequence[str], *, part: str | None = None) -> WaldTest:
        """The pooled Wald test (D1) that all the coefficients of a term are zero.

        `term` is a term of the formula, such as ``"factor(stage)"`` or ``"age:sex"``, one
        coefficient's name, or a list of either, to be tested jointly. In a cure model it is tested
        in both parts at once, unless `part` is ``"incidence"`` or ``"latency"``.
        """
        return summary.wald_test(self._record, term, part)

    def misfit(self) -> pd.DataFrame:
        """`part, term, bias, std_error, is_flagged`: how far the imputation may have moved each.

        It is estimated from how well the default method predicts the observed values. A `bias` is
        flagged if it is beyond chance, and over half of the coefficient's standard error.
        """
        return misfit_table(self._record)

    def penalised_terms(self) -> pd.DataFrame:
        """The variance of a ``frailty()``, and the linear and whole effect of a ``pspline()``."""
        return extras_table(self._record)

    def test_proportional_hazards(self) -> pd.DataFrame:
        """`term, statistic, df1, df2, p_value`: ``cox.zph``, pooled as an F test."""
        return quality.proportional_hazards(self._record)

    @checks_options
    def plot_proportional_hazards(
        self, *, labels: Mapping[str, str] | None = None, ax: Any = None
    ) -> Any:
        """A matplotlib figure of each coefficient along time, from the Schoenfeld residuals.

        Each imputation has a thin line. `ax` takes an Axes for each term.
        """
        from ..report.curve_plots import schoenfeld_plots

        return schoenfeld_plots(self._record, Labels.of(self._record, labels), ax)

    @checks_options
    def subgroups(self, treatment: str, by: Any, *, workers: int = 1) -> Subgroups:
        """The treatment's adjusted effect at each level of each of `by`, with interaction tests.

        `by` has columns, or expressions such as ``"age > 60"``. If the imputation lacked these
        interactions, which would weaken them, the data are imputed again with them.
        """
        found = subgroup_effects(self._record, treatment, by, require_workers(workers))
        return Subgroups._of(found)

    @checks_options
    def table(self, labels: Mapping[str, str] | None = None, *, crude: bool = True) -> PaperTable:
        """The effects as a paper shows them, beside the `crude` ones and the complete cases'.

        `labels` says what to call columns or terms. By default, what the file calls them.
        """
        record, notes = self._record, list(self.notes)
        names, complete = Labels.of(record, labels), complete_cases(record, notes)
        return effects_table(record, names, complete, notes, crude=crude)

    @checks_options
    def plot(self, *others: "Result", labels: Sequence[str] | None = None, ax: Any = None) -> Any:
        """A forest plot, with any other results beside this one. `ax` takes an Axes a part."""
        from ..report import result_plots

        if len(others) == 1 and isinstance(others[0], list | tuple):
            others = tuple(others[0])
        if not all(isinstance(other, Result) for other in others):
            raise InputError("plot takes further results, as in result.plot(other).")
        return result_plots.forest_plot([own._record for own in (self, *others)], labels, ax)

    @checks_options
    def report(
        self,
        path: str | os.PathLike[str],
        *parts: Curves | Subgroups | PaperTable,
        by: str | None = None,
        times: Any = None,
        labels: Mapping[str, str] | None = None,
        force: bool = False,
    ) -> None:
        """Write the analysis, with its tables, figures, checks and a paragraph of methods.

        Parameters
        ----------
        path
            It ends in ``.html`` for a web page, or in ``.docx`` for Word.
        parts
            Further curves, subgroups and tables to include.
        by
            A column such as the trial's arm. It groups the patients' table and the curves, and if
            it is a covariate, the report has its standardised curves.
        times
            At which to tabulate the curves. The last one limits the restricted mean.
        labels
            What to call columns or terms.
        force
            Replace the file if it exists.
        """
        from ..display import documents
        from ..report import analysis

        file = documents.checked_path(path, documents.DOCUMENTS, force=force)
        if not all(isinstance(own, Curves | Subgroups | PaperTable) for own in parts):
            raise InputError("After its path, a report takes curves, subgroups and tables.")
        records = [own if isinstance(own, PaperTable) else own._record for own in parts]
        report = analysis.Report(self._record, records, by, times, labels)
        documents.write_document(file, report.title, report.blocks(), force=force)

    @checks_options
    def save(self, folder: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write it, with its data, for `ps.load`. Only `force` replaces an earlier save."""
        saving.save(self._record, str(self), folder, force=force)

    @checks_options
    def export_r(self, folder: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write the data and ``analysis.R``, which repeats the analysis in plain R."""
        r_export.export(self._record, folder, force=force)

    def _page(self) -> printing.Page:
        return result_page(self._record)
