"""How many imputations make the standard errors repeatable (von Hippel 2020)."""

import math

from ..records.estimates import Estimates
from .pooling import Pooled

PILOT = 20
_TOLERATED = 0.05  # the coefficient of variation of a standard error


def imputations_needed(pilot: Estimates) -> tuple[int, dict[str, float]]:
    """The number, and what it rests on: the upper 95% limit of the largest fraction missing."""
    fraction = 0.0
    if pilot.m > 1 and pilot.coefficients:
        share = min(float(Pooled.of(pilot).fmi.max()), 1 - 1e-9)
        odds = share / (1 - share) * math.exp(1.959964 * math.sqrt(2 / pilot.m))
        fraction = odds / (1 + odds)
    needed = math.ceil(1 + (fraction / _TOLERATED) ** 2 / 2)
    return max(needed, PILOT), {"pilot": PILOT, "fmi_limit": fraction, "cv": _TOLERATED}
