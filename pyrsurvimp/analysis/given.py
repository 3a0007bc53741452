"""Results from what is there already: fits to pool, and saved folders."""

import math
import os
from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from ..exchange import saving
from ..inference.given_fits import given_fits
from ..records.completed import Completed
from ..support.errors import checks_options
from .imputations import Imputations
from .mixed_result import as_result
from .result import Result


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

    Examples
    --------
    >>> result = ps.pool([[0.4], [0.6]], [[[0.01]], [[0.01]]], df_complete=100)
    >>> result.summary()[["estimate", "std_error"]].round(3).to_numpy().tolist()
    [[0.5, 0.2]]
    """
    return as_result(given_fits(estimates, covariances, df_complete, terms))


def load(folder: str | os.PathLike[str]) -> Any:
    """The `Result` or the `Imputations` saved in a folder. Starts no R, and runs no code.

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> cox = ps.Cox("Surv(time, status) ~ sex + wt.loss")
    >>> result = ps.analyze(lung, cox, m=3, seed=1)
    >>> result.save("runs/lung")
    >>> ps.load("runs/lung").m
    3
    """
    record = saving.load(folder)
    if isinstance(record, Completed):
        return Imputations._of(record)
    data = record.data
    return as_result(
        record, None if data is None or data.is_complete_case else Imputations._of(data)
    )
