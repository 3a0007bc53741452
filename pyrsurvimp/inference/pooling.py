"""Rubin's rules, and the pooled tests.

References
----------
Rubin (1987), Multiple Imputation for Nonresponse in Surveys.
Barnard and Rubin (1999), Biometrika 86:948-955.
Li, Raghunathan and Rubin (1991), JASA 86:1065-1073.
Li, Meng, Raghunathan and Rubin (1991), Statistica Sinica 1:65-92.
Reiter (2007), Biometrika 94:502-508.
von Hippel (2020), Sociological Methods and Research 49:699-718.
"""

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..records.estimates import Estimates
from ..support.errors import InputError

Floats = NDArray[np.float64]
PILOT = 20
_TOLERATED = 0.05  # the coefficient of variation of a standard error


@dataclass(frozen=True)
class WaldTest:
    """A test that some coefficients are all zero: F with `df1` and `df2` degrees of freedom.

    `riv` is the average relative increase in variance that the missing values cause.

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> cox = ps.Cox("Surv(time, status) ~ sex + wt.loss")
    >>> result = ps.analyze(lung, cox, m=3, seed=1)
    >>> result.test("sex").p_value < 0.01
    True
    """

    term: str
    statistic: float
    df1: float
    df2: float
    p_value: float
    riv: float

    def __str__(self) -> str:
        degrees = f"{self.df1:.4g}, {self.df2:.1f}"
        return f"{self.term}: F({degrees}) = {self.statistic:.4g}, p = {self.p_value:.3g}"


class Pooled:
    """The fits to m completed data sets, combined. With m = 1, that one fit as it is."""

    def __init__(self, estimates: Floats, covariances: Floats, df_complete: float) -> None:
        self.estimates, self.covariances, self.df_complete = estimates, covariances, df_complete
        self.m = len(estimates)
        self.estimate, self.within, self.added = _rubins_rules(estimates, covariances)
        self.total: Floats = self.within + self.added

    @classmethod
    def of(cls, result: Estimates) -> "Pooled":
        return cls(result.values, result.covariances, result.df_complete)

    @property
    def df(self) -> Floats:
        return _degrees(np.diag(self.added) / np.diag(self.total), self.m, self.df_complete)

    @property
    def monte_carlo_error(self) -> Floats:
        return np.asarray(np.sqrt(np.diag(self.added) / (self.m + 1)))

    @property
    def fmi(self) -> Floats:
        """The fraction of missing information."""
        increase = np.diag(self.added) / np.diag(self.within)
        return np.asarray((increase + 2 / (self.df + 3)) / (increase + 1))

    def wald_test(self, term: str, positions: Sequence[int]) -> WaldTest:
        """D1 of Li, Raghunathan and Rubin."""
        from scipy import special

        block, size = np.ix_(positions, positions), len(positions)
        if np.linalg.matrix_rank(correlations(self.within[block]), hermitian=True) < size:
            raise InputError(f"{term} can't be tested: its covariance matrix is singular.")
        estimate = self.estimate[list(positions)]
        increase = float(np.trace(np.linalg.solve(self.within[block], self.added[block]))) / size
        distance = float(estimate @ np.linalg.solve(self.within[block], estimate))
        statistic = distance / (size * (1 + increase))
        df = self._wald_df(size, increase)
        if math.isinf(df):
            p_value = special.chdtrc(size, size * statistic)
        else:
            p_value = special.fdtrc(size, df, statistic)
        return WaldTest(term, statistic, size, df, float(p_value), increase)

    def _wald_df(self, size: int, increase: float) -> float:
        if self.m == 1:
            return self.df_complete
        ceiling = _df_ceiling(self.df_complete)
        if increase <= 0:
            return ceiling
        t = size * (self.m - 1)
        if t <= 4:
            large_sample = t * (1 + 1 / size) * (1 + 1 / increase) ** 2 / 2
        else:
            large_sample = 4 + (t - 4) * (1 + (1 - 2 / t) / increase) ** 2
            a = increase * t / (t - 2)
            if math.isfinite(self.df_complete) and ceiling > 4 * (1 + a):
                return _reiter_df(t, a, ceiling)
        # Reiter's formula is undefined for few imputations or few events.
        return float(_barnard_rubin(1 / large_sample, increase / (1 + increase), self.df_complete))


def pool_separately(
    estimates: Floats, variances: Floats, df_complete: float
) -> tuple[Floats, Floats, Floats]:
    """The estimate, standard error and df of quantities too many for a covariance matrix.

    The first axis is the data sets'. An infinite estimate is certain.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        estimate, within, added = _rubins_rules(estimates, variances)
        total = np.where(np.isinf(estimate), 0, within + added)
        df = _degrees(np.nan_to_num(added / total), len(estimates), df_complete)
    return estimate, np.sqrt(total), df


def _rubins_rules(estimates: Floats, variances: Floats) -> tuple[Floats, Floats, Floats]:
    """The estimate, its variance within a data set, and the variance that the holes add.

    Variances with one more axis than the estimates are covariance matrices.
    """
    m = len(estimates)
    # Measured from the first fit, so that equal fits have a variance of exactly zero.
    origin = np.where(np.isfinite(estimates[0]), estimates[0], 0)
    shifts = estimates - origin
    deviations = shifts - shifts.mean(axis=0)
    is_matrix = variances.ndim > estimates.ndim
    squares = deviations.T @ deviations if is_matrix else (deviations**2).sum(axis=0)
    added = (1 + 1 / m) * (squares / max(m - 1, 1))
    return origin + shifts.mean(axis=0), variances.mean(axis=0), added


def _degrees(missing_share: Floats, m: int, df_complete: float) -> Floats:
    if m == 1:
        return np.full(missing_share.shape, df_complete)
    return _barnard_rubin(missing_share**2 / (m - 1), missing_share, df_complete)


def pool_chi_squares(squares: Floats, k: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """D2, from statistics with `k` degrees of freedom: F, its second df, the p-value and `riv`."""
    from scipy import special

    m = len(squares)
    increase = _rubins_rules(np.sqrt(squares), squares)[2]
    shrunk = squares.mean(axis=0) / k - (m + 1) / max(m - 1, 1) * increase
    statistic = np.maximum(shrunk, 0) / (1 + increase)
    with np.errstate(divide="ignore", invalid="ignore"):
        df = np.where(increase > 1e-9, k ** (-3 / m) * (m - 1) * (1 + 1 / increase) ** 2, np.inf)
    p_value = np.where(df < 1e12, special.fdtrc(k, df, statistic), special.chdtrc(k, k * statistic))
    return statistic, df, p_value, increase


def margin_of_error(std_error: Floats, df: Floats, level: object) -> Floats:
    """Half the width of a t interval."""
    from scipy import special

    tail = (1 + require_level(level)) / 2
    quantile: Floats = np.where(df < 1e12, special.stdtrit(df, tail), special.ndtri(tail))
    return std_error * quantile


def interval_factors(missing_share: Floats, m: int, df_complete: float, level: object) -> Floats:
    """What multiplies a standard error, if the imputations add this share of its variance."""
    return margin_of_error(
        np.ones(len(missing_share)), _degrees(missing_share, m, df_complete), level
    )


def require_level(level: object) -> float:
    if not (isinstance(level, numbers.Real) and 0 < float(level) < 1):
        raise InputError(f"level must lie between 0 and 1, as in 0.95, not {level!r}.")
    return float(level)


def _df_ceiling(df_complete: float) -> float:
    """Barnard and Rubin's degrees of freedom when nothing is missing."""
    df = df_complete
    return df if math.isinf(df) else df * (df + 1) / (df + 3)


def _barnard_rubin(inverse_large_sample_df: Any, missing_share: Any, df_complete: float) -> Floats:
    observed_df = _df_ceiling(df_complete) * (1 - missing_share)
    with np.errstate(divide="ignore"):
        return np.asarray(np.divide(1, inverse_large_sample_df + 1 / observed_df))


def _reiter_df(t: int, a: float, ceiling: float) -> float:
    """Equations 1 and 2 of Reiter (2007), in his notation."""
    c1, c2 = ceiling - 2 * (1 + a), ceiling - 4 * (1 + a)
    series = (
        c1 / ((1 + a) ** 2 * c2)
        + 8 * c1 / ((1 + a) * c2**2)
        + 4 / ((1 + a) * c2)
        + 4 / (c1 * c2)
        + 16 * c1 / c2**3
        + 8 / c2**2
    )
    return 4 + 1 / (1 / c2 + a**2 * series / (t - 4))


def correlations(covariance: Floats) -> Floats:
    scale = np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1))
    return np.asarray(covariance / scale[..., :, None] / scale[..., None, :])


def imputations_needed(pilot: Estimates) -> tuple[int, dict[str, float]]:
    """For repeatable errors; and what that rests on, the upper limit of the fraction missing."""
    fraction = 0.0
    if pilot.m > 1 and pilot.coefficients:
        share = min(float(Pooled.of(pilot).fmi.max()), 1 - 1e-9)
        odds = share / (1 - share) * math.exp(1.959964 * math.sqrt(2 / pilot.m))
        fraction = odds / (1 + odds)
    needed = math.ceil(1 + (fraction / _TOLERATED) ** 2 / 2)
    return max(needed, PILOT), {"pilot": PILOT, "fmi_limit": fraction, "cv": _TOLERATED}
