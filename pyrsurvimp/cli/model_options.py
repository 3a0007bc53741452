"""The options that describe a model, and the model that they make."""

import dataclasses
import re
from typing import Annotated, Any

import typer

import pyrsurvimp as ps

Text = str | None
# Without --model, the first family one of whose own flags is given.
_TELLING = {
    "incidence": "Cure",
    "distribution": "Parametric",
    "cause": "FineGray",
    "censored": "CompetingRisks",
}


def _option(text: str, *flags: str) -> Any:
    return typer.Option(*flags, help=text)


@dataclasses.dataclass(frozen=True)
class ModelOptions:
    model: Annotated[
        Text,
        _option(
            "cox, competing-risks, fine-gray, parametric, cure or mixed. By default the other "
            "options and the formula tell."
        ),
    ] = None
    ties: Annotated[Text, _option("Of a Cox model: efron (the default) or breslow.")] = None
    id: Annotated[Text, _option("The column of patients, if they have several rows.", "--id")] = (
        None
    )
    weights: Annotated[Text, _option("A column of sampling or treatment weights.")] = None
    tt: Annotated[Text, _option('What tt() stands for, as in "x * log(t)".')] = None
    censored: Annotated[
        Text, _option("Makes it competing risks, with this value for no event.")
    ] = None
    cause: Annotated[Text, _option("Makes it a Fine-Gray model of this cause.")] = None
    distribution: Annotated[
        Text, _option("Makes it parametric: weibull, exponential, lognormal or loglogistic.")
    ] = None
    incidence: Annotated[
        Text, _option("Makes it a cure model, with these terms for being uncured.")
    ] = None
    engine: Annotated[
        Text, _option("Of a cure model: builtin (the default), curephEM or smcure.")
    ] = None
    variance: Annotated[Text, _option("Of a cure model: analytic or bootstrap.")] = None

    @property
    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def family(self, formula: str, methods: Text) -> str:
        """Its name in lower case. It loads nothing, so that R can start first."""
        if self.model is not None:
            return re.sub("[-_ ]", "", self.model.lower())
        if "|" in formula and not re.search(r"\bSurv\s*\(", formula):
            return "mixed"
        told = (family for flag, family in _TELLING.items() if flag in self.given)
        return next(told, "Cure" if "cure-" in (methods or "") else "Cox").lower()

    def make(self, formula: str, methods: Text) -> Any:
        from ..models import FAMILIES
        from ..support.errors import unknown

        families = {name.lower(): family for name, family in FAMILIES.items()}
        if (name := self.family(formula, methods)) not in families:
            raise unknown("model", self.model, families)
        family: Any = families[name]
        given = {flag: value for flag, value in self.given.items() if flag != "model"}
        if given.get("ties") == family.fixed_ties:
            given.pop("ties", None)
        if given.get("censored") == "None":
            given["censored"] = None
        for flag in given.keys() - _fields(family):
            able = [own.title for own in FAMILIES.values() if flag in _fields(own)]
            raise ps.InputError(f"--{flag} is for {' or '.join(able)}, not for {family.title}.")
        return family(formula, **given)


def _fields(family: Any) -> set[str]:
    return {field.name for field in dataclasses.fields(family)}
