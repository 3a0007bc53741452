"""Fits that the user made by other means, checked so that they can be pooled."""

import math
import numbers
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._version import __version__
from ..records.estimates import Coefficient, Estimates
from ..support.errors import InputError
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
