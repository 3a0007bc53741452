"""The standard measures of a simulation, each with its Monte Carlo standard error.

References
----------
Morris, White and Crowther (2019), Statistics in Medicine 38:2074-2102.
"""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Measure = tuple[float, float]  # a value and its Monte Carlo standard error


def standard_measures(
    *, truth: Floats, estimate: Floats, std_error: Floats, ci_low: Floats, ci_high: Floats
) -> dict[str, Measure]:
    """Of one parameter. The spread is that of the errors, as the truth may vary by replicate."""
    errors, count = estimate - truth, len(estimate)
    spread = float(errors.std(ddof=1)) if count > 1 else math.nan
    variance, variance_error = mean_of(std_error**2)
    model_se = math.sqrt(variance)
    coverage = float(((ci_low <= truth) & (truth <= ci_high)).mean())
    return {
        "bias": mean_of(errors),
        "empirical_se": (spread, spread / math.sqrt(2 * max(count - 1, 1))),
        "model_se": (model_se, variance_error / (2 * model_se) if model_se else 0.0),
        "mse": mean_of(errors**2),
        "coverage": (coverage, binomial_error(coverage, count)),
        "ci_width": mean_of(ci_high - ci_low),
    }


def mean_of(values: Floats) -> Measure:
    error = values.std(ddof=1) / math.sqrt(len(values)) if len(values) > 1 else math.nan
    return float(values.mean()), float(error)


def binomial_error(share: float, count: int) -> float:
    return math.sqrt(share * (1 - share) / count)
