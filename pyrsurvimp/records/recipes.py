"""How `assign` computed a column, so that it can follow when the others are given new values."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..support.errors import InputError

_TRIAL_ROWS = 200


class Recipe:
    """A function can't be saved, so only the names of the columns that it reads are."""

    def __init__(self, function: Callable[..., Any] | None, parts: list[str] | None) -> None:
        self.function, self._parts = function, parts

    def parts(self, frame: Callable[[], pd.DataFrame], name: str) -> list[str]:
        """Those without which it fails, or gives something else. `frame` makes a completed one."""
        if self._parts is None:
            whole = frame()
            trial = whole.head(_TRIAL_ROWS)
            trial = whole if self.attempt(name, trial) is None else trial
            usual = self.attempt(name, trial)
            self._parts = [
                str(column)
                for column in trial.columns.unique()
                if (other := self.attempt(name, trial.drop(columns=[column]))) is None
                or not other.equals(usual)
            ]
        return self._parts

    def attempt(self, name: str, frame: pd.DataFrame) -> pd.Series | None:
        """None if it fails on a frame that it was not written for."""
        if self.function is None:
            return None
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return computed(name, self.function, frame)
        except Exception:
            return None


def computed(name: str, recipe: Any, frame: pd.DataFrame) -> pd.Series:
    values = recipe(frame.copy()) if callable(recipe) else recipe
    is_aligned = not isinstance(values, pd.Series) or values.index.equals(frame.index)
    if isinstance(values, pd.Series) and not is_aligned and values.index.is_unique:
        is_aligned = frame.index.isin(values.index).all()
    is_column = np.ndim(values) == 0 or np.shape(values) == (len(frame),)
    if values is None or not (is_aligned and (is_column or isinstance(values, pd.Series))):
        raise InputError(
            f"{name} must give one value for each of the {len(frame):,} rows, as in "
            f'{name}=lambda d: d["a"] + d["b"].'
        )
    if isinstance(values, pd.Series):
        return values if values.index.equals(frame.index) else values.reindex(frame.index)
    return pd.Series(values, index=frame.index)
