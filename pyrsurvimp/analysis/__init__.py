"""What the user holds: the steps of an analysis, its imputations and its result."""

from .files import load
from .holder import record_of
from .imputations import Imputations
from .result import MixedResult, Result, as_result
from .steps import analyze, fit, impute, pool

__all__ = [
    "Imputations",
    "MixedResult",
    "Result",
    "analyze",
    "as_result",
    "fit",
    "impute",
    "load",
    "pool",
    "record_of",
]
