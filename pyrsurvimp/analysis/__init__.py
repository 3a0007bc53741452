"""What the user holds: the steps of an analysis, its imputations and its result."""

from .given import load, pool
from .holder import record_of
from .imputations import Imputations
from .mixed_result import MixedResult, as_result
from .result import Result
from .steps import analyze, fit, impute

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
