"""What a result predicts, and how well."""

from typing import Any

import numpy as np
import pandas as pd

from ..prediction import curves, effects, quality
from ..prediction.pooled import checked_times
from ..prediction.standardising import standardised
from ..records.estimates import Estimates
from ..support.errors import checks_options
from .curves import Curves
from .holder import Holder


class Predicting(Holder[Estimates]):
    """The methods of `Result` that predict."""

    @checks_options
    def predict_survival(self, new: Any, times: Any = None, *, level: float = 0.95) -> pd.DataFrame:
        """`time, survival, ci_low, ci_high` for each row of `new`, under its index.

        `new` is a frame or a dict, with every covariate. By default the `times` trace the curve.
        """
        return curves.survival(self._record, new, times, level)

    @checks_options
    def predict_incidence(
        self, new: Any, times: Any = None, *, level: float = 0.95
    ) -> pd.DataFrame:
        """`row, cause, time, incidence, ci_low, ci_high`: the chance of each cause by each time."""
        return curves.incidence(self._record, new, times, level)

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
        return curves.cure(self._record, new, level)

    @checks_options
    def auc(self, times: Any, *, level: float = 0.95) -> pd.DataFrame:
        """`time, auc, std_error, ci_low, ci_high`: the time-dependent AUC in the fitted rows."""
        return quality.auc(self._record, times, level)

    @checks_options
    def concordance(self, *, level: float = 0.95) -> pd.Series:
        """`concordance, std_error, ci_low, ci_high`: Harrell's C of a Cox model."""
        return quality.concordance(self._record, level)

    @checks_options
    def standardize(self, column: str, values: Any = None) -> Curves:
        """The curves had every patient had each of a column's `values`, by default all of them.

        Each is the mean of the model's predictions over the patients, so it is adjusted for the
        other covariates. Its intervals allow for the patients being a sample.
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
