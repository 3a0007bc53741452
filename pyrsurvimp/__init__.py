"""Survival models with missing covariates: imputed, fitted and pooled by R, from Python.

>>> import pyrsurvimp as ps
>>> cox = ps.Cox("Surv(time, status == 2) ~ age + log(bili) + log(copper)")
>>> ps.analyze(ps.datasets.load("pbc"), cox, seed=1).n_rows
418
"""

import importlib
import os
from typing import Any

from ._moved import keep_importable

# Each name is loaded on first use, so that the command line can start R while pandas is imported.
with open(os.path.join(__path__[0], "__init__.pyi"), encoding="utf-8") as _stub:  # noqa: PTH118, PTH123
    _HOMES = {line.split()[-1]: line.split()[1] for line in _stub if line.startswith("from ")}

__all__ = sorted(_HOMES)

keep_importable()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = importlib.import_module(_HOMES[name], __name__)
    return vars(home).get(name) or importlib.import_module(f"{home.__name__}.{name}")


def __dir__() -> list[str]:
    return __all__
