"""The five R learners as a scikit-learn transformer."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from .. import bridge
from ..data.columns import encode
from ..data.oddities import has_too_many_levels
from ..methods.regression import Regression
from ..support.errors import InputError, listing, whole_number

_TRAINING_ROUNDS = 2


class SurvivalImputer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Fills each hole with a learner's best guess from the row's other covariates.

    It is for prediction, and never uses the outcome, which a new patient lacks. For estimates and
    intervals use `analyze`.

    Parameters
    ----------
    learner
        ``"glm"``, ``"lasso"``, ``"mars"``, ``"svm"`` or ``"rf"``.
    iterations
        Sweeps over a row that has several holes.
    random_state
        For the folds and the forests.

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> filled = ps.SurvivalImputer().fit_transform(lung[["age", "wt.loss"]])
    >>> import numpy as np
    >>> int(np.isnan(filled).sum())
    0
    """

    def __init__(
        self, learner: str = "glm", *, iterations: int = 5, random_state: Any = None
    ) -> None:
        self.learner = learner
        self.iterations = iterations
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> "SurvivalImputer":
        """Learn from the covariates `X`, in which a frame may have text. `y` is not used."""
        method = Regression(self.learner)
        whole_number("iterations", self.iterations, 1)
        self._levels = _levels_of(X)
        values = self._as_numbers(X, reset=True)
        is_observed = ~np.isnan(values)
        if (empty := ~is_observed.any(axis=0)).any():
            names = self.get_feature_names_out()[empty]
            raise InputError(f"These columns have no observed value: {listing(names)}.")
        self._learner, notes = method.learner_in_r()
        self._warn(notes)
        self._seeds = check_random_state(self.random_state).randint(2**31 - 1, size=values.shape[1])
        self._settings: list[Any] = [None] * values.shape[1]
        is_nominal = np.isin(np.arange(values.shape[1]), list(self._levels))
        columns = [pd.Series(column).dropna() for column in values.T]
        typical = np.array(
            [
                column.mode()[0] if nominal or column.nunique() == 2 else column.median()
                for column, nominal in zip(columns, is_nominal, strict=True)
            ]
        )
        self._training = {"is_observed": is_observed, "is_nominal": is_nominal, "typical": typical}
        self._training["values"] = np.where(is_observed, values, typical)
        for _ in range(_TRAINING_ROUNDS):
            self._training["values"], self._settings = self._filled(values)
        return self

    def transform(self, X: Any) -> Any:
        """An array, or a frame if `X` had text or categories. Each row is filled on its own."""
        check_is_fitted(self, "_training")
        values = self._as_numbers(X, reset=False)
        filled = self._filled(values)[0]
        if not self._levels:
            return filled
        frame = pd.DataFrame(filled, X.index, X.columns)
        for position, levels in self._levels.items():
            cells = levels.take(filled[:, position].astype(int))
            frame.isetitem(position, pd.Series(cells, X.index, dtype=levels.dtype))
        return frame

    def _as_numbers(self, given: Any, *, reset: bool) -> Any:
        if self._levels:
            if not isinstance(given, pd.DataFrame):
                raise InputError("It was fitted to a frame with categories, so it needs a frame.")
            validate_data(self, given, reset=reset, skip_check_array=True)
            given = given.copy()
            for position, levels in self._levels.items():
                cells = given.iloc[:, position].astype(object)
                codes = pd.Index(levels, dtype=object).get_indexer(cells)
                if (unseen := (codes < 0) & cells.notna().to_numpy()).any():
                    raise InputError(
                        f"Column {cells.name!r} has {listing(map(repr, cells[unseen].unique()))}, "
                        "which was not seen in fit."
                    )
                given.isetitem(position, np.where(codes < 0, np.nan, codes))
        return validate_data(
            self, given, reset=reset, dtype=np.float64, ensure_all_finite="allow-nan", copy=True
        )

    def _filled(self, values: Any) -> tuple[Any, list[Any]]:
        """R's models can't be pickled, so each call fits them again, from the same seeds."""
        if not np.isnan(values).any():
            return values, self._settings
        arguments = {"training": self._training, "new": values, "learner": self._learner}
        arguments |= {
            "settings": self._settings,
            "seeds": self._seeds,
            "iterations": self.iterations,
        }
        [reply] = bridge.run([bridge.Call("predict_missing", arguments, 0)])
        self._warn(reply.notes)
        return np.array(reply.value["values"]), reply.value["settings"]

    @staticmethod
    def _warn(notes: list[str]) -> None:
        for note in notes:
            warnings.warn(note, stacklevel=3)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def _levels_of(given: Any) -> dict[int, pd.Index]:
    """By position, for a frame's columns of text and of categories."""
    levels = {}
    for position in range(given.shape[1]) if isinstance(given, pd.DataFrame) else ():
        series = given.iloc[:, position]
        if (column := encode(series, str(series.name))).is_factor:
            if has_too_many_levels(column):
                raise InputError(
                    f"Column {series.name!r} is like an identifier or free text. Leave it out."
                )
            levels[position] = pd.Index(series.dropna().drop_duplicates().sort_values())
    return levels
