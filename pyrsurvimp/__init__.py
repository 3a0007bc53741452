"""Survival models with missing covariates: imputed, fitted and pooled by R, from Python.

>>> import pyrsurvimp as ps
>>> cox = ps.Cox("Surv(time, status == 2) ~ age + log(bili) + log(copper)")
>>> print(ps.analyze(ps.datasets.load("pbc"), cox, seed=1))  # doctest: +SKIP
"""

import importlib
from typing import TYPE_CHECKING, Any

from ._version import __version__
from .errors import Error, InputError, RError, SetupError

if TYPE_CHECKING:
    from . import methods
    from .analysis import analyze, fit, impute
    from .data import datasets
    from .data.reading import read
    from .imputations import Imputations
    from .models import Cox
    from .pooling import WaldTest
    from .result import Result, pool

__all__ = [
    "Cox",
    "Error",
    "Imputations",
    "InputError",
    "RError",
    "Result",
    "SetupError",
    "WaldTest",
    "__version__",
    "analyze",
    "datasets",
    "fit",
    "impute",
    "methods",
    "pool",
    "read",
]

# Loaded on first use, so that the command line can start R while pandas is being imported.
_SUBMODULES = {"datasets": ".data.datasets", "methods": ".methods"}
_HOMES = {
    "Cox": ".models",
    "Imputations": ".imputations",
    "Result": ".result",
    "WaldTest": ".pooling",
    "analyze": ".analysis",
    "fit": ".analysis",
    "impute": ".analysis",
    "pool": ".result",
    "read": ".data.reading",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _SUBMODULES:
            return importlib.import_module(_SUBMODULES[name], __name__)
        if name in _HOMES:
            return getattr(importlib.import_module(_HOMES[name], __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
