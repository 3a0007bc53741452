"""Survival models with missing covariates: imputed, fitted and pooled by R, from Python.

>>> import pyrsurvimp as ps
>>> cox = ps.Cox("Surv(time, status == 2) ~ age + log(bili) + log(copper)")
>>> ps.analyze(ps.datasets.load("pbc"), cox, seed=1).n_rows
418
"""

import importlib
from typing import TYPE_CHECKING, Any

from ._moved import keep_importable
from ._version import __version__
from .support.errors import Error, InputError, RError, SetupError

if TYPE_CHECKING:
    from . import methods, studies
    from .analysis.curves import Curves
    from .analysis.describing import cumulative_incidence, kaplan_meier, table_one
    from .analysis.files import read
    from .analysis.given import load, pool
    from .analysis.imputations import Imputations
    from .analysis.mixed_result import MixedResult
    from .analysis.result import Result
    from .analysis.steps import analyze, fit, impute
    from .analysis.subgroups import Subgroups
    from .analysis.transformer import SurvivalImputer
    from .crosschecks import Crosscheck, crosscheck
    from .data import datasets
    from .decisions.compare import compare
    from .decisions.compare_result import Comparison
    from .decisions.ladder import Ladder, ladder
    from .decisions.sensitivity import sensitivity
    from .decisions.sensitivity_result import Sensitivity
    from .diagnostics.follow_up import follow_up
    from .diagnostics.follow_up_result import FollowUp
    from .diagnostics.missingness import missingness
    from .diagnostics.missingness_result import Missingness
    from .inference.pooling import WaldTest
    from .inference.selection import Selection
    from .models import CompetingRisks, Cox, Cure, FineGray, Mixed, Parametric
    from .replication import Replication, replicate
    from .report.paper_table import PaperTable

__all__ = [
    "Comparison",
    "CompetingRisks",
    "Cox",
    "Crosscheck",
    "Cure",
    "Curves",
    "Error",
    "FineGray",
    "FollowUp",
    "Imputations",
    "InputError",
    "Ladder",
    "Missingness",
    "Mixed",
    "MixedResult",
    "PaperTable",
    "Parametric",
    "RError",
    "Replication",
    "Result",
    "Selection",
    "Sensitivity",
    "SetupError",
    "Subgroups",
    "SurvivalImputer",
    "WaldTest",
    "__version__",
    "analyze",
    "compare",
    "crosscheck",
    "cumulative_incidence",
    "datasets",
    "fit",
    "follow_up",
    "impute",
    "kaplan_meier",
    "ladder",
    "load",
    "methods",
    "missingness",
    "pool",
    "read",
    "replicate",
    "sensitivity",
    "studies",
    "table_one",
]

# Loaded on first use, so that the command line can start R while pandas is being imported.
_SUBMODULES = {"datasets": ".data.datasets", "methods": ".methods", "studies": ".studies"}
_HOMES = {
    "Comparison": ".decisions.compare_result",
    "CompetingRisks": ".models",
    "Cox": ".models",
    "Crosscheck": ".crosschecks",
    "Cure": ".models",
    "Curves": ".analysis.curves",
    "FineGray": ".models",
    "FollowUp": ".diagnostics.follow_up_result",
    "Imputations": ".analysis.imputations",
    "Ladder": ".decisions.ladder",
    "Missingness": ".diagnostics.missingness_result",
    "Mixed": ".models",
    "MixedResult": ".analysis.mixed_result",
    "PaperTable": ".report.paper_table",
    "Parametric": ".models",
    "Replication": ".replication",
    "Result": ".analysis.result",
    "Selection": ".inference.selection",
    "Sensitivity": ".decisions.sensitivity_result",
    "Subgroups": ".analysis.subgroups",
    "SurvivalImputer": ".analysis.transformer",
    "WaldTest": ".inference.pooling",
    "analyze": ".analysis.steps",
    "compare": ".decisions.compare",
    "crosscheck": ".crosschecks",
    "cumulative_incidence": ".analysis.describing",
    "fit": ".analysis.steps",
    "follow_up": ".diagnostics.follow_up",
    "impute": ".analysis.steps",
    "kaplan_meier": ".analysis.describing",
    "ladder": ".decisions.ladder",
    "load": ".analysis.given",
    "missingness": ".diagnostics.missingness",
    "pool": ".analysis.given",
    "read": ".analysis.files",
    "replicate": ".replication",
    "sensitivity": ".decisions.sensitivity",
    "table_one": ".analysis.describing",
}

keep_importable()

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _SUBMODULES:
            return importlib.import_module(_SUBMODULES[name], __name__)
        if name in _HOMES:
            return getattr(importlib.import_module(_HOMES[name], __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
