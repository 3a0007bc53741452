"""The result of an analysis."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..display import printing
from ..exchange import r_export, saving
from ..families.base import Model
from ..imputation.preparing import auxiliary_names
from ..inference import summary
from ..inference import variance_components as pooled
from ..inference.curvature import nonlinearity_test
from ..inference.misfit import misfit_table
from ..inference.penalised_terms import extras_table
from ..inference.pooling import Pooled, WaldTest
from ..inference.subgroups import subgroup_effects
from ..prediction import curves, effects, quality
from ..prediction.pooled import checked_times, survival_data
from ..prediction.pooled_model import PooledModel
from ..prediction.predictor import Handover
from ..prediction.standardising import standardised
from ..records.estimates import Coefficient, Estimates, RandomPart
from ..report.labels import Labels
from ..report.paper_table import PaperTable
from ..report.result_table import complete_cases, effects_table
from ..report.text import result_page
from ..support.errors import InputError, checks_options
from ..support.limits import require_workers
from ..validation import discrimination
from .curves import Curves
from .holder import Forwarded, Holder
from .predictor import Predictor
from .subgroups import Subgroups
from .validation import Job, Validation

if TYPE_CHECKING:
    from .imputations import Imputations


class Result(Holder[Estimates]):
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

    _imputations: "Imputations | None" = None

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
    def imputations(self) -> "Imputations | None":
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
    def test(
        self, term: str | Sequence[str], *, part: str | None = None, nonlinear: bool = False
    ) -> WaldTest:
        """The pooled Wald test (D1) that all the coefficients of a term are zero.

        `term` is a term of the formula, such as ``"factor(stage)"`` or ``"age:sex"``, one
        coefficient's name, or a list of either, to be tested jointly. In a cure model it is tested
        in both parts at once, unless `part` is ``"incidence"`` or ``"latency"``.

        With `nonlinear`, `term` is a column or its spline. The test is that its curve is a line.
        """
        if nonlinear:
            return nonlinearity_test(self._record, term, part)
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
        """`term, statistic, df1, df2, p_value`: ``cox.zph``, pooled as an F test.

        It is robust with weights, or with several events in a cluster or a patient.
        Of a cure model, it is the score test of the latency's hazards.
        """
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
    def predict_survival(self, new: Any, times: Any = None, *, level: float = 0.95) -> pd.DataFrame:
        """`time, survival, ci_low, ci_high` for each row of `new`, under its index.

        `new` is a frame or a dict, with a column for every covariate. By default the `times` trace
        the curve. A patient who lacks values gets the mean over those that she may have, with a
        wider interval, and a column `missing` names them.
        """
        return curves.survival(curves.FromResult(self._record, "survival"), new, times, level)

    @checks_options
    def predict_incidence(
        self, new: Any, times: Any = None, *, level: float = 0.95
    ) -> pd.DataFrame:
        """`row, cause, time, incidence, ci_low, ci_high`: the chance of each cause by each time."""
        return curves.incidence(curves.FromResult(self._record, "incidence"), new, times, level)

    @checks_options
    def effect(
        self, column: str, at: Any = None, *, reference: float | None = None, level: float = 0.95
    ) -> pd.DataFrame:
        """A numeric column's effect `at` some values, against the `reference` or else its median.

        For a column in ``tt()``, `at` are times, and the effect is that of one unit more.
        """
        return effects.effect(self._record, column, at, reference, level)

    @checks_options
    def predict_cure(self, new: Any, *, level: float = 0.95) -> pd.DataFrame:
        """`cured, ci_low, ci_high`: for each row of `new`, the probability of being cured."""
        return curves.cure(curves.FromResult(self._record, "cure"), new, level)

    @checks_options
    def auc(self, times: Any, *, level: float = 0.95) -> pd.DataFrame:
        """`time, auc, std_error, ci_low, ci_high`: the time-dependent AUC in the fitted rows.

        With several causes it is given for each. `validate` corrects it for optimism.
        """
        return discrimination.auc(self._record, times, level)

    @checks_options
    def concordance(self, *, level: float = 0.95) -> Any:
        """`concordance, std_error, ci_low, ci_high`: Harrell's C in the fitted rows.

        With several causes it is a frame, with a row for each.
        """
        return discrimination.concordance(self._record, level)

    @checks_options
    def validate(
        self,
        other: pd.DataFrame | None = None,
        *,
        times: Any = None,
        pragmatic: bool = False,
        resamples: int = 200,
        m: int | None = None,
        seed: int | None = None,
        workers: int = 1,
        progress: bool = False,
        scheduler: str | None = None,
        out: str | os.PathLike[str] | None = None,
        force: bool = False,
    ) -> Validation:
        """How well the model predicts: in other patients, or in its own less its optimism.

        Parameters
        ----------
        other
            Patients with the outcome and the covariates, whose missing values are imputed afresh.
            Without them, the model's own incomplete patients are resampled, and each resample is
            imputed, selected and fitted as they were.
        times
            The horizons, by which a risk is predicted.
        pragmatic
            Predict a patient with missing values without them, as the model will be used. By
            default the measures are those that patients with every value would give.
        resamples
            Of the bootstrap.
        m
            The number of imputations: of each resample, by default at most 5; or of the `other`
            patients, by default 20.
        seed, workers, progress, scheduler
            As for `impute`. The numbers are the same for any workers.
        out, force
            A folder that keeps the work as it is done, so that the same call resumes. Only `force`
            replaces another validation there.
        """
        job = Job(times, pragmatic, m, seed, workers, progress, scheduler, out, force)
        if other is None:
            return job.internal(self._record, resamples)
        fitted = survival_data(self._record, "baselines", "A validation")
        model = (
            PooledModel.of(self._record, fitted).for_validation(fitted).for_holes(fitted, pragmatic)
        )
        return job.external(model, other, fitted)

    def predictor(self) -> Predictor:
        """The pooled model without the patients' rows, to save and hand over."""
        return Predictor._of(Handover.of(self._record))

    @checks_options
    def standardize(self, column: str | None = None, values: Any = None) -> Curves:
        """The curves had every patient had each of a column's `values`, by default all of them.

        Each is the mean of the model's predictions over the patients, so it is adjusted for the
        other covariates. Its intervals allow for the patients being a sample. Without a column,
        there is one curve, of the patients as they are.
        """
        return Curves._of(standardised(self._record, column, values))

    @checks_options
    def plot_survival(self, new: Any, times: Any = None, *, ax: Any = None) -> Any:
        """A matplotlib figure of `predict_survival`, labelled by the index or the covariates."""
        return self._plot_curves(self.predict_survival, new, times, ax)

    @checks_options
    def plot_incidence(self, new: Any, times: Any = None, *, ax: Any = None) -> Any:
        """A matplotlib figure of `predict_incidence`. `ax` takes an Axes for each cause."""
        return self._plot_curves(self.predict_incidence, new, times, ax)

    def _plot_curves(self, predict: Any, new: Any, times: Any, ax: Any) -> Any:
        from ..report import result_plots

        steps = None if times is None else np.unique(checked_times(times))
        return result_plots.predicted_curves(predict(new, steps), new, ax)

    @checks_options
    def plot_effect(self, column: str, *, reference: float | None = None, ax: Any = None) -> Any:
        """A matplotlib figure of `effect`: a spline's curve, or a hazard ratio over time."""
        from ..report import result_plots

        found = self.effect(column, reference=reference)
        return result_plots.effect_curves(self._record, found, column, ax)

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
        return result_plots.forest_plot([result._record for result in (self, *others)], labels, ax)

    @checks_options
    def report(
        self,
        path: str | os.PathLike[str],
        *parts: printing.Displayed,
        by: str | None = None,
        times: Any = None,
        labels: Mapping[str, str] | None = None,
        time_unit: str | None = None,
        force: bool = False,
    ) -> None:
        """Write the analysis, with its tables, figures, checks and a paragraph of methods.

        Parameters
        ----------
        path
            It ends in ``.html`` for a web page, or in ``.docx`` for Word.
        parts
            Anything else that was made of the same data: curves, subgroups, tables, missingness,
            follow-up tests, selections, comparisons, sensitivity analyses, validations, predictors,
            weightings and other results.
        by
            A column such as the trial's arm. It groups the patients' table and the curves, and if
            it is a covariate, the report has its standardised curves.
        times
            At which to tabulate the curves. The last one limits the restricted mean.
        labels
            What to call columns or terms.
        time_unit
            Such as ``"days"``. By default it is read from the time's label or name, if they say it.
        force
            Replace the file if it exists.
        """
        from ..display import documents
        from ..report import analysis
        from ..report.setting import Setting

        file = documents.checked_path(path, documents.DOCUMENTS, force=force)
        setting = Setting(self._record, by, times, labels, time_unit)
        blocks = analysis.blocks_of(setting, [getattr(part, "_record", part) for part in parts])
        documents.write_document(file, analysis.title_of(setting), blocks, force=force)

    @checks_options
    def save(self, folder: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write it, with its data, for `ps.load`. Only `force` replaces an earlier save."""
        saving.save(self._record, str(self), folder, force=force)

    @checks_options
    def export_r(
        self,
        folder: str | os.PathLike[str],
        *,
        columns: Iterable[str] | None = None,
        force: bool = False,
    ) -> None:
        """Write ``analysis.R``, which repeats the analysis, beside the R package and the data.

        The data have only the columns that are used, and any further `columns`.
        """
        r_export.export(self._record, folder, auxiliary_names(columns), force=force)

    def _page(self) -> printing.Page:
        return result_page(self._record)


class MixedResult(Result):
    """A `Result` of `ps.Mixed`. Its summary has the fixed effects, whose `ratio` is NaN.

    Examples
    --------
    >>> trial = ps.datasets.load("qol_simulated")
    >>> result = ps.fit(trial, ps.Mixed("utility_48 ~ arm + (1 | site)"))
    >>> list(result.icc)
    ['site']
    """

    def _from_first_release(self, state: dict[str, Any]) -> None:
        super()._from_first_release(state)
        parts = state["_components"], state["_component_values"], state["_clusters"]
        self._record.random = RandomPart(*parts)

    @property
    def _random(self) -> RandomPart:
        assert self._record.random is not None
        return self._record.random

    def variance_components(self) -> pd.DataFrame:
        """`group, term, other_term, estimate`, averaged over the imputations.

        A row with an `other_term` is a covariance, and any other a variance.
        """
        return pooled.variance_components(self._random)

    @property
    def icc(self) -> dict[str, float]:
        """By group, its intercepts' share of the variance, averaged over the imputations.

        With random coefficients it holds where their covariates are zero.
        """
        return pooled.intraclass_correlations(self._random)

    def cluster_estimates(self, *, level: float = 0.95) -> pd.DataFrame:
        """Each cluster's own coefficients, fixed plus random, as lme4's ``coef`` gives them.

        The columns are `group, cluster, term, estimate, std_error, ci_low, ci_high`. The errors
        take the variance components as known, so they are too small after a singular fit.
        """
        return pooled.cluster_estimates(self._random, level)


def as_result(record: Estimates, imputations: "Imputations | None" = None) -> Result:
    result = (Result if record.random is None else MixedResult)._of(record)
    result._imputations = imputations
    return result
