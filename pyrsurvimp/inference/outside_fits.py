"""Fits that the user made by other means, checked so that they can be pooled."""

import math
import numbers
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._version import __version__
from ..records.completed import Completed
from ..records.estimates import Coefficient, Estimates
from ..support.errors import InputError, listing
from ..support.notes import noted
from .pooling import Floats, correlations


def given_fits(
    estimates: ArrayLike, covariances: ArrayLike, df_complete: float, terms: Sequence[str] | None
) -> Estimates:
    notes = []
    if df_complete is None or df_complete == math.inf:
        df_complete = math.inf
        notes.append("df_complete is infinite, so the degrees of freedom assume a large sample.")
    if not (isinstance(df_complete, numbers.Real) and df_complete > 0):
        raise InputError(f"df_complete must be a positive number, not {df_complete!r}.")
    points, spreads = checked_fits(estimates, covariances)
    m, size = points.shape
    if m < 2:
        raise InputError("Pooling needs the fits to at least 2 completed data sets.")
    if terms is None:
        terms = getattr(estimates, "columns", [f"b{number + 1}" for number in range(size)])
    names = [terms] if isinstance(terms, str) else [str(term) for term in terms]
    if len(names) != size or len(set(names)) != size:
        raise InputError(f"terms must hold {size} different names, one for each coefficient.")
    coefficients = [Coefficient("model", name, name) for name in names]
    provenance = {"m": m, "versions": {"pyrsurvimp": __version__}}
    return Estimates(points, spreads, float(df_complete), coefficients, notes, provenance)


def checked_fits(estimates: ArrayLike, covariances: ArrayLike) -> tuple[Floats, Floats]:
    try:
        points, spreads = np.array(estimates, dtype=float), np.array(covariances, dtype=float)
    except (TypeError, ValueError):
        raise InputError("The estimates and covariances must be arrays of numbers.") from None
    if points.ndim == 1 and spreads.shape == points.shape:
        points, spreads = points[:, None], spreads[:, None, None]
    if points.ndim != 2 or points.size == 0 or spreads.shape != (*points.shape, points.shape[1]):
        raise InputError(
            "The estimates must have shape (m, p) and the covariances (m, p, p), not "
            f"{points.shape} and {spreads.shape}."
        )
    if not (np.isfinite(points).all() and np.isfinite(spreads).all()):
        raise InputError("The estimates and covariances must be finite.")
    if (np.diagonal(spreads, axis1=1, axis2=2) <= 0).any():
        raise InputError("Every variance must be positive.")
    scaled = correlations(spreads)
    if not np.allclose(scaled, scaled.transpose(0, 2, 1), atol=1e-6):
        raise InputError("Every covariance matrix must be symmetric.")
    return points, spreads


def fits_by(function: Callable[..., Any], imputed: Completed, df_complete: Any) -> Estimates:
    if not callable(function):
        raise InputError(
            "pool takes a function of a frame, which gives estimates and their covariance."
        )
    fits = []
    for number, frame in enumerate(imputed.frames(), start=1):
        try:
            found = function(frame)
        except Exception as error:
            error.add_note(f"This was in the data set {number} of {imputed.m}.")
            raise
        fits.append(_labelled(found))
    terms = fits[0][0].index
    for estimates, _, _ in fits:
        if odd := list(terms.symmetric_difference(estimates.index, sort=False)):
            raise InputError(
                f"The function's terms differ between the data sets, in {listing(odd)}. It must "
                "estimate the same things in each, so give any categories fixed levels."
            )
    if df_complete is None and None not in (given := [df for *_, df in fits]):
        df_complete = min(given)
    points = [estimates[terms] for estimates, _, _ in fits]
    spreads = [covariance.loc[terms, terms] for _, covariance, _ in fits]
    result = given_fits(points, spreads, df_complete, list(map(str, terms)))
    result.notes = noted("fit", [*imputed.notes, *result.notes])
    result.provenance = imputed.provenance_without_model() | {
        "versions": {**imputed.provenance.get("versions", {}), **result.provenance["versions"]},
        "m": imputed.m,
    }
    return result


def _labelled(found: Any) -> tuple[pd.Series, pd.DataFrame, Any]:
    """The estimates, their covariance, and any degrees of freedom."""
    if hasattr(found, "params_") and hasattr(found, "variance_matrix_"):  # from lifelines
        found = found.params_, found.variance_matrix_
    elif hasattr(found, "cov_params"):  # from statsmodels
        df = getattr(found, "df_resid", None) if getattr(found, "use_t", False) else None
        found = found.params, found.cov_params(), df
    elif hasattr(found, "covariance") and hasattr(found, "summary"):  # one of ours
        found = (
            pd.Series(found.summary()["estimate"].to_numpy(), found.covariance.index),
            found.covariance,
        )
    if not (isinstance(found, tuple | list) and len(found) in (2, 3)):
        raise InputError(
            "The function must return (estimates, covariance), or a fit of lifelines or "
            f"statsmodels, not {type(found).__name__}."
        )
    values, covariance, df = found[0], found[1], [*found, None][2]
    if not isinstance(values, pd.Series | dict):
        values = {f"b{k + 1}": value for k, value in enumerate(np.ravel(values))}
    estimates = pd.Series(values)
    if isinstance(covariance, pd.DataFrame) and set(covariance.index) == set(estimates.index):
        covariance = (
            covariance.set_axis(covariance.index, axis=1)
            if set(covariance) != set(estimates.index)
            else covariance
        )
        covariance = covariance.loc[estimates.index, estimates.index]
    elif (
        isinstance(covariance, pd.DataFrame)
        and not isinstance(covariance.index, pd.RangeIndex)
        and isinstance(found[0], pd.Series | dict)
    ):
        raise InputError("The function's estimates and their covariance have different labels.")
    if np.size(covariance) != len(estimates) ** 2 or not estimates.index.is_unique:
        raise InputError(
            f"The function gave {len(estimates)} estimates, so they need different names and a "
            f"covariance matrix of that size, not one of the shape {np.shape(covariance)}."
        )
    names = [
        x if isinstance(x, str) else ": ".join(map(str, np.atleast_1d(x))) for x in estimates.index
    ]
    matrix = np.reshape(np.asarray(covariance), (len(names), len(names)))
    return estimates.set_axis(names), pd.DataFrame(matrix, names, names), df
