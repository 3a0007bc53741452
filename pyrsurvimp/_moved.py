"""The module paths of earlier releases, which their pickles name."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_FAMILIES = ("competing_risks", "cox", "cure", "fine_gray", "mixed", "parametric")
# Each old module, and those that now hold its names.
MOVED = {
    "analysis.given": "analysis",
    "analysis.mixed_result": "analysis.result",
    "comparing": "decisions.compare",
    "comparison": "decisions.compare",
    "decisions.compare_result": "decisions.compare",
    "decisions.sensitivity_result": "decisions.sensitivity",
    "diagnostics.chains": "records.chains",
    "diagnostics.follow_up_result": "diagnostics.follow_up",
    "diagnostics.missingness_result": "diagnostics.missingness",
    "errors": "support.errors",
    "imputations": "analysis.imputations",
    "knowledge": "design.knowledge",
    "knowledge.declared": "design.knowledge",
    "mixed_result": "analysis.result",
    "models": " ".join(["families", *(f"families.{name}.model" for name in _FAMILIES)]),
    **{f"models.{x}{end}": f"families.{x}.model" for x in _FAMILIES for end in ("", ".model")},
    "models.base": "families.base design.base",
    "models.mixed.design": "families.mixed.design",
    "models.outcome": "design.outcome",
    "models.status": "design.status",
    "pooling": "inference.pooling",
    "result": "analysis records.estimates",
    "selection": "inference.selection",
    "shifting": "decisions.sensitivity",
    "stepwise": "decisions.ladder",
    "transformer": "analysis.transformer",
    "twins": "crosschecks",
    "twins.run": "crosschecks.run",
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
        homes = MOVED[module.__name__.removeprefix(_PREFIX)].split()
        for home in map(importlib.import_module, (_PREFIX + name for name in homes)):
            vars(module).update({k: x for k, x in vars(home).items() if not k.startswith("__")})


def keep_importable() -> None:
    sys.meta_path.append(OldPaths())
