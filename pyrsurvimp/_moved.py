"""The first release's module paths, which its pickles name."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Each old module, and those that now hold its names.
MOVED = {
    "comparing": ["decisions.compare"],
    "comparison": ["decisions.compare_result"],
    "diagnostics.chains": ["records.chains"],
    "errors": ["support.errors"],
    "imputations": ["analysis.imputations"],
    "mixed_result": ["analysis.mixed_result"],
    "pooling": ["inference.pooling"],
    "result": ["analysis", "records.estimates"],
    "selection": ["inference.selection"],
    "shifting": ["decisions.sensitivity"],
    "stepwise": ["decisions.ladder"],
    "transformer": ["analysis.transformer"],
    "twins": ["crosschecks"],
    "twins.run": ["crosschecks.run"],
}
_PREFIX = "pyrsurvimp."


class OldPaths:
    """Finds and loads a module that hands each name on to its new home."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if not (name.startswith(_PREFIX) and name.removeprefix(_PREFIX) in MOVED):
            return None
        loader: Any = self
        return ModuleSpec(name, loader, is_package=True)

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        homes = MOVED[module.__name__.removeprefix(_PREFIX)]
        for home in map(importlib.import_module, (_PREFIX + own for own in homes)):
            vars(module).update({k: x for k, x in vars(home).items() if not k.startswith("__")})


def keep_importable() -> None:
    sys.meta_path.append(OldPaths())
