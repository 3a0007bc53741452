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
    from . import methods, studies
    from .analysis import analyze, fit, impute
    from .comparing import compare
    from .comparison import Comparison
    from .data import datasets
    from .data.reading import read
    from .diagnostics.follow_up import follow_up
    from .diagnostics.follow_up_result import FollowUp
    from .diagnostics.missingness import missingness
    from .diagnostics.missingness_result import Missingness
    from .exchange.saving import load
    from .imputations import Imputations
    from .mixed_result import MixedResult
    from .models import Cox, Cure, Mixed
    from .pooling import WaldTest
    from .replication import Replication, replicate
    from .result import Result, pool
    from .selection import Selection
    from .shifting import Sensitivity, sensitivity
    from .stepwise import Ladder, ladder
    from .transformer import SurvivalImputer
    from .twins import Crosscheck, crosscheck

__all__ = [
    "Comparison",
    "Cox",
    "Crosscheck",
    "Cure",
    "Error",
    "FollowUp",
    "Imputations",
    "InputError",
    "Ladder",
    "Missingness",
    "Mixed",
    "MixedResult",
    "RError",
    "Replication",
    "Result",
    "Selection",
    "Sensitivity",
    "SetupError",
    "SurvivalImputer",
    "WaldTest",
    "__version__",
    "analyze",
    "compare",
    "crosscheck",
    "datasets",
    "fit",
    "follow_up",
    "impute",
    "ladder",
    "load",
    "methods",
    "missingness",
    "pool",
    "read",
    "replicate",
    "sensitivity",
    "studies",
]

# Loaded on first use, so that the command line can start R while pandas is being imported.
_SUBMODULES = {"datasets": ".data.datasets", "methods": ".methods", "studies": ".studies"}
_HOMES = {
    "Comparison": ".comparison",
    "Cox": ".models",
    "Crosscheck": ".twins",
    "Cure": ".models",
    "FollowUp": ".diagnostics.follow_up_result",
    "Imputations": ".imputations",
    "Ladder": ".stepwise",
    "Missingness": ".diagnostics.missingness_result",
    "Mixed": ".models",
    "MixedResult": ".mixed_result",
    "Replication": ".replication",
    "Result": ".result",
    "Selection": ".selection",
    "Sensitivity": ".shifting",
    "SurvivalImputer": ".transformer",
    "WaldTest": ".pooling",
    "analyze": ".analysis",
    "compare": ".comparing",
    "crosscheck": ".twins",
    "fit": ".analysis",
    "follow_up": ".diagnostics.follow_up",
    "impute": ".analysis",
    "ladder": ".stepwise",
    "load": ".exchange.saving",
    "missingness": ".diagnostics.missingness",
    "pool": ".result",
    "read": ".data.reading",
    "replicate": ".replication",
    "sensitivity": ".shifting",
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
