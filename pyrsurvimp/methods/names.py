"""The methods by name."""

from ..errors import InputError, unknown
from .base import Method
from .cure import CureApprox, CureExact
from .jomo import Jomo
from .mice import Mice
from .regression import LEARNERS, Regression
from .smcfcs import Smcfcs

COMPLETE_CASE = "complete-case"
BY_NAME: dict[str, Method] = {
    method.name: method
    for method in (Mice(), *map(Regression, LEARNERS), Smcfcs(), CureExact(), CureApprox(), Jomo())
}


def resolve(method: object) -> Method:
    if isinstance(method, Method):
        return method
    if not isinstance(method, str):
        raise InputError(
            f"method must be a name or an object such as ps.methods.Mice(), not {method!r}."
        )
    if method == COMPLETE_CASE:
        raise InputError("complete-case imputes nothing. Use it with analyze, or call ps.fit.")
    if method not in BY_NAME:
        raise unknown("method", method, [*BY_NAME, COMPLETE_CASE])
    return BY_NAME[method]
