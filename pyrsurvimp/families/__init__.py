"""The families of analysis models, each in its own folder, and what other code asks of them.

They import nothing slow until they meet data, so that the command line can read their fields.
"""

import importlib
from pathlib import Path

from ..support.errors import InputError
from .base import Model, Part, SurvivalModel


def _every_family() -> dict[str, type[Model]]:
    """The default comes first."""
    found = []
    for file in sorted(Path(__file__).parent.glob("*/model.py")):
        module = importlib.import_module(f".{file.parent.name}.model", __name__)
        classes = (value for value in vars(module).values() if isinstance(value, type))
        found += [x for x in classes if issubclass(x, Model) and x.__module__ == module.__name__]
    return {x.__name__: x for x in sorted(found, key=lambda family: not family.is_default)}


FAMILIES = _every_family()


def require_model(model: object) -> Model:
    if not isinstance(model, Model):
        raise InputError(
            f'The model must be one such as ps.Cox("Surv(time, status) ~ age"), not {model!r}.'
        )
    return model


def require_survival(model: Model | None, what: str = "This") -> SurvivalModel:
    if not isinstance(model, SurvivalModel):
        other = "" if model is None else f", not {model.title}"
        raise InputError(f"{what} needs a survival model{other}.")
    return model


def r_function(model: Model, job: str, what: str) -> str:
    """The R function that does a job, or else an error that names the families which can."""
    if job not in model.r_functions:
        able = (f"{x.title} (ps.{name})" for name, x in FAMILIES.items() if job in x.r_functions)
        raise InputError(f"{what} needs {' or '.join(able)}, not {model.title}.")
    return model.r_functions[job]


def part_of(model: Model | None, name: str) -> Part:
    """`ps.pool` has no model."""
    return Part() if model is None else model.part(name)
