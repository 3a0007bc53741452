"""Every family, and the questions that other code asks of any model."""

from ..support.errors import InputError
from .base import Model, Part
from .competing_risks import CompetingRisks
from .cox import Cox
from .cure import Cure
from .fine_gray import FineGray
from .mixed import Mixed
from .parametric import Parametric

FAMILIES: dict[str, type[Model]] = {
    family.__name__: family for family in (Cox, CompetingRisks, FineGray, Parametric, Cure, Mixed)
}


def require_model(model: object) -> Model:
    if not isinstance(model, Model):
        raise InputError(
            f'The model must be one such as ps.Cox("Surv(time, status) ~ age"), not {model!r}.'
        )
    return model


def r_function(model: Model, job: str, what: str) -> str:
    """The R function that does a job, or else an error that names the families which can."""
    if job not in model.r_functions:
        able = (
            f"{own.title} (ps.{name})" for name, own in FAMILIES.items() if job in own.r_functions
        )
        raise InputError(f"{what} needs {' or '.join(able)}, not {model.title}.")
    return model.r_functions[job]


def part_of(model: Model | None, name: str) -> Part:
    """`ps.pool` has no model."""
    return Part() if model is None else model.part(name)
