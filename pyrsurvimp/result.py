"""The result of an analysis."""

import math
import numbers
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from . import printing
from ._version import __version__
from .errors import InputError, checks_options, listing, unknown
from .files import as_path, check_writable, write_together
from .pooling import Pooled, WaldTest, margin_of_error

if TYPE_CHECKING:
    from .imputations import Imputations
    from .models import Model


@dataclass(frozen=True)
class Coefficient:
    """`name` is the summary's `term`; `whole_term` is the term of the formula that it is from."""

    part: str
    name: str
    whole_term: str


class Result:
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
    """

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
        model: "Model | None" = None,
    ) -> None:
        self.model = model
        self._data: Imputations | None = None  # of a complete-case fit too, as one data set
        self._pooled = pooled
        self._coefficients = list(coefficients)
        self.notes = list(dict.fromkeys(notes))
        self.provenance = dict(provenance)
        self.converged = converged
        self.n_rows = n_rows
        self.n_events = n_events
        self.imputed_cells = dict(imputed_cells or {})

    @property
    def m(self) -> int:
        """The number of fits that were pooled."""
        return self._pooled.m

    @property
    def imputations(self) -> "Imputations | None":
        """Those that were fitted. None for a complete-case fit and for `pool`."""
        return None if self.provenance.get("method") == "complete-case" else self._data

    def summary(self, *, level: float = 0.95) -> pd.DataFrame:
        """One row a coefficient, with confidence limits at this level.

        `ratio` is exp(estimate). `fmi` is the fraction of missing information: 0 where nothing was
        imputed, and NaN after a single imputation, which can't estimate it.
        """
        return pd.DataFrame(self._columns(level))

    def _columns(self, level: float) -> dict[str, Any]:
        from scipy import special

        estimate, df = self._pooled.estimate, self._pooled.df
        std_error = np.sqrt(np.diag(self._pooled.total))
        distance, margin = -np.abs(estimate / std_error), margin_of_error(std_error, df, level)
        p_value = 2 * np.where(np.isinf(df), special.ndtr(distance), special.stdtr(df, distance))
        low, high = estimate - margin, estimate + margin
        unpooled_fmi = np.nan if self.imputed_cells else 0.0
        with np.errstate(over="ignore"):
            ratio, ratio_low, ratio_high = np.exp([estimate, low, high])
        if self.provenance.get("model") == "Mixed":  # its coefficients are not logarithms
            ratio = ratio_low = ratio_high = np.full(len(estimate), np.nan)
        return {
            "part": [coefficient.part for coefficient in self._coefficients],
            "term": [coefficient.name for coefficient in self._coefficients],
            "estimate": estimate,
            "std_error": std_error,
            "df": df,
            "p_value": p_value,
            "ci_low": low,
            "ci_high": high,
            "ratio": ratio,
            "ratio_low": ratio_low,
            "ratio_high": ratio_high,
            "fmi": self._pooled.fmi if self.m > 1 else unpooled_fmi,
        }

    @property
    def covariance(self) -> pd.DataFrame:
        """The total covariance of the estimates, in the order of `summary`'s rows.

        It is labelled by term, or by part and term for a model with several parts.
        """
        labels = pd.Index([coefficient.name for coefficient in self._coefficients], name="term")
        if self.provenance.get("model") == "Cure":
            parts = [coefficient.part for coefficient in self._coefficients]
            labels = pd.MultiIndex.from_arrays([parts, labels], names=["part", "term"])
        return pd.DataFrame(self._pooled.total.copy(), index=labels, columns=labels)

    @checks_options
    def test(self, term: str | Sequence[str], *, part: str | None = None) -> WaldTest:
        """The pooled Wald test (D1) that all the coefficients of a term are zero.

        `term` is a term of the formula, such as ``"factor(stage)"`` or ``"age:sex"``, one
        coefficient's name, or a list of either, to be tested jointly. In a cure model it is tested
        in both parts at once, unless `part` is ``"incidence"`` or ``"latency"``.
        """
        terms = list(term) if isinstance(term, list | tuple) else [term]
        if not terms:
            raise InputError("Name a term to test.")
        parts = list(dict.fromkeys(coefficient.part for coefficient in self._coefficients))
        if part is not None and part not in parts:
            raise unknown("part", part, parts)
        positions = sorted({position for name in terms for position in self._positions(name, part)})
        label = listing(terms)
        if len(parts) > 1:
            tested = dict.fromkeys(self._coefficients[position].part for position in positions)
            label += f" ({' and '.join(tested)})"
        return self._pooled.wald_test(label, positions)

    def _positions(self, term: object, part: str | None) -> list[int]:
        own = {i: each for i, each in enumerate(self._coefficients) if part in (None, each.part)}
        whole_terms = {i: coefficient.whole_term for i, coefficient in own.items()}
        names = {i: coefficient.name for i, coefficient in own.items()}
        for spell in (_reordered, _loosely):
            for labels in (whole_terms, names):
                if found := [i for i, label in labels.items() if spell(label) == spell(term)]:
                    return found
        kind = "term" if part is None else f"term of the {part}:"
        raise unknown(kind, term, [*whole_terms.values(), *names.values()])

    @checks_options
    def predict_survival(self, new: Any, times: Any = None, *, level: float = 0.95) -> pd.DataFrame:
        """`time, survival, ci_low, ci_high` for each row of `new`, under its index.

        `new` is a frame or a dict, with every covariate. By default the `times` trace the curve.
        """
        from .prediction import curves

        return curves.survival(self, new, times, level)

    @checks_options
    def predict_cure(self, new: Any, *, level: float = 0.95) -> pd.DataFrame:
        """`cured, ci_low, ci_high`: for each row of `new`, the probability of being cured."""
        from .prediction import curves

        return curves.cure(self, new, level)

    @checks_options
    def auc(self, times: Any, *, level: float = 0.95) -> pd.DataFrame:
        """`time, auc, std_error, ci_low, ci_high`: the time-dependent AUC in the fitted rows."""
        from .prediction import quality

        return quality.auc(self, times, level)

    @checks_options
    def concordance(self, *, level: float = 0.95) -> pd.Series:
        """`concordance, std_error, ci_low, ci_high`: Harrell's C of a Cox model."""
        from .prediction import quality

        return quality.concordance(self, level)

    def test_proportional_hazards(self) -> pd.DataFrame:
        """`term, statistic, df1, df2, p_value`: ``cox.zph``, pooled as an F test."""
        from .prediction import quality

        return quality.proportional_hazards(self)

    @checks_options
    def plot(self, *others: "Result", labels: Sequence[str] | None = None, ax: Any = None) -> Any:
        """A forest plot, with any other results beside this one. `ax` takes an Axes a part."""
        from .report import result_plots

        return result_plots.forest(self, others, labels, ax)

    @checks_options
    def plot_survival(self, new: Any, times: Any = None, *, ax: Any = None) -> Any:
        """A matplotlib figure of `predict_survival`, labelled by the index or the covariates."""
        from .prediction.pooled import checked_times
        from .report import result_plots

        steps = None if times is None else np.unique(checked_times(times))
        return result_plots.survival_curves(self.predict_survival(new, steps), new, ax)

    @checks_options
    def report(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write the analysis, with its checks and a paragraph of methods, as one HTML file."""
        from .report import analysis

        check_writable([file := as_path(path)], force=force)
        write_together({file: analysis.as_html(self)}, force=force)

    @checks_options
    def save(self, folder: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write it, with its data, for `ps.load`. Only `force` replaces an earlier save."""
        from .exchange import saving

        saving.save(self, folder, force=force)

    @checks_options
    def export_r(self, folder: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write the data and ``analysis.R``, which repeats the analysis in plain R."""
        from .exchange import r_export

        r_export.export(self, folder, force=force)

    def __repr__(self) -> str:
        return printing.as_text(self._page())

    def _repr_html_(self) -> str:
        return printing.as_html(self._page())

    def _page(self) -> printing.Page:
        heading = printing.heading(self.provenance, self.n_rows, self.n_events, self.imputed_cells)
        if not self.converged:
            heading.append("WARNING: the fit did not converge. See the notes.")
        return printing.Page(heading, printing.coefficient_tables(self.summary()), self.notes)


def _reordered(term: object) -> str:
    """A term without regard to the order within an interaction."""
    return ":".join(sorted(str(term).split(":")))


def _loosely(term: object) -> str:
    """Nor to spaces and quotes."""
    return _reordered(re.sub(r"[\s`'\"]", "", str(term)))


@checks_options
def pool(
    estimates: ArrayLike,
    covariances: ArrayLike,
    df_complete: float = math.inf,
    *,
    terms: Sequence[str] | None = None,
) -> Result:
    """Pool the fits of any model by Rubin's rules. Starts no R.

    Parameters
    ----------
    estimates
        Shape (m, p): a row for each completed data set.
    covariances
        Shape (m, p, p).
    df_complete
        The degrees of freedom with no missing values; for a Cox model, events − coefficients.
    terms
        The coefficients' names. By default the columns of `estimates` if it is a DataFrame, and
        otherwise b1, b2, ...
    """
    notes = []
    if df_complete is None or df_complete == math.inf:
        df_complete = math.inf
        notes.append("df_complete is infinite, so the degrees of freedom assume a large sample.")
    if not (isinstance(df_complete, numbers.Real) and df_complete > 0):
        raise InputError(f"df_complete must be a positive number, not {df_complete!r}.")
    pooled = Pooled(estimates, covariances, float(df_complete))
    if pooled.m < 2:
        raise InputError("Pooling needs the fits to at least 2 completed data sets.")
    size = len(pooled.estimate)
    if terms is None:
        terms = getattr(estimates, "columns", [f"b{number + 1}" for number in range(size)])
    names = [terms] if isinstance(terms, str) else [str(term) for term in terms]
    if len(names) != size or len(set(names)) != size:
        raise InputError(f"terms must hold {size} different names, one for each coefficient.")
    coefficients = [Coefficient("model", name, name) for name in names]
    provenance = {"m": pooled.m, "versions": {"pyrsurvimp": __version__}}
    return Result(pooled, coefficients, notes=notes, provenance=provenance)
