"""The methods by name."""

from collections.abc import Mapping
from typing import Any

from ..records.completed import COMPLETE_CASE
from ..support.errors import InputError, unknown
from .base import Method
from .compatible import Compatible
from .cure import CureApprox, CureExact
from .jomo import Jomo
from .mice import Mice
from .regression import LEARNERS, Regression
from .smcfcs import Smcfcs

BY_NAME: dict[str, Method] = {
    method.name: method
    for method in (
        Compatible(),
        Mice(),
        *map(Regression, LEARNERS),
        Smcfcs(),
        CureExact(),
        CureApprox(),
        Jomo(),
    )
}


def from_provenance(provenance: Mapping[str, Any]) -> Method:
    """The method that made some imputations, with the forest that it used."""
    options = dict(provenance["method_options"])
    if provenance["method"] == "rf" and "imputation" in provenance.get("engines", {}):
        options["engine"] = provenance["engines"]["imputation"]
    return type(BY_NAME[provenance["method"]])(**options)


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
