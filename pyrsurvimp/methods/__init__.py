"""The imputation methods. Pass one to `analyze` or `impute` in place of a name to set options."""

from .base import Method
from .compatible import Compatible
from .cure import CureApprox, CureExact
from .jomo import Jomo
from .mice import Mice
from .regression import Regression
from .smcfcs import Smcfcs

__all__ = [
    "Compatible",
    "CureApprox",
    "CureExact",
    "Jomo",
    "Method",
    "Mice",
    "Regression",
    "Smcfcs",
]
