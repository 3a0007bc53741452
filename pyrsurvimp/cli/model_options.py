"""The options that describe a model, which are the families' fields, and the model they make."""

import dataclasses
import inspect
import re
import typing
from typing import Annotated, Any

import typer

from ..families import FAMILIES
from ..families.base import Model
from ..support.errors import InputError, in_words, unknown

_NAMES = {re.sub(r"(?<=.)([A-Z])", r"-\1", name).lower(): x for name, x in FAMILIES.items()}


def _fields(family: Any) -> dict[str, Any]:
    declared = dataclasses.fields(family)
    return {field.name: field.type for field in declared if field.init and field.name != "formula"}


def _help(name: str) -> str:
    """From the docstring of the first family that has this field."""
    able = [flag for flag, family in _NAMES.items() if name in _fields(family)]
    family = _NAMES[able[0]]
    entry = re.search(rf"^( *){name}\n((?:\1 +\S.*\n)+)", family.__doc__ or "", re.MULTILINE)
    text = " ".join(entry[2].replace("`", "").split()) if entry else ""
    told = [x.title for x in FAMILIES.values() if x.telling_option == name]
    return f"Makes it {told[0]}. {text}" if told else f"For {in_words(able)}. {text}"


def _flag(name: str, text: str, field_type: Any = str) -> inspect.Parameter:
    types = typing.get_args(field_type) or (field_type,)
    kind: Any = str if str in types else types[0]
    spelled = [] if kind is bool else [f"--{name.replace('_', '-')}"]
    annotation = Annotated[kind | None, typer.Option(*spelled, help=text)]
    return inspect.Parameter(
        name, inspect.Parameter.POSITIONAL_OR_KEYWORD, default=None, annotation=annotation
    )


def _signature() -> inspect.Signature:
    choices = f"{', '.join(_NAMES)}. By default the other options and the formula tell."
    fields = {name: x for family in FAMILIES.values() for name, x in _fields(family).items()}
    flags = (_flag(name, _help(name), field_type) for name, field_type in fields.items())
    return inspect.Signature([_flag("model", choices), *flags])


@dataclasses.dataclass(init=False, eq=False)
class ModelOptions:
    given: dict[str, Any]

    __signature__ = _signature()

    def __init__(self, **flags: Any) -> None:
        self.given = {name: value for name, value in flags.items() if value is not None}

    def make(self, formula: str, methods: str | None) -> Model:
        family: Any = self._family(formula, methods)
        given = {
            flag: value
            for flag, value in self.given.items()
            if flag != "model" and family.fixed_options.get(flag) != value
        }
        for flag in given.keys() - _fields(family).keys():
            able = " or ".join(x.title for x in FAMILIES.values() if flag in _fields(x))
            raise InputError(f"--{flag.replace('_', '-')} is for {able}, not for {family.title}.")
        if given.get("censored") == "None":
            given["censored"] = None
        made: Model = family(formula, **given)
        return made

    def make_if_any(self, formula: str | None, methods: str | None = None) -> Model | None:
        if formula is None and self.given:
            raise InputError(f"--{next(iter(self.given))} needs the model's --formula too.")
        return None if formula is None else self.make(formula, methods)

    def _family(self, formula: str, methods: str | None) -> type[Model]:
        if "model" in self.given:
            by_letters = {name.lower(): family for name, family in FAMILIES.items()}
            if (name := re.sub("[-_ ]", "", self.given["model"].lower())) not in by_letters:
                raise unknown("model", self.given["model"], _NAMES)
            return by_letters[name]
        families, named = list(FAMILIES.values()), re.split(r"[,\s]+", methods or "")
        told = [x for x in families if x.telling_option in self.given]
        told.sort(key=lambda family: len(self.given.keys() - _fields(family).keys()))
        by_method = [x for x in families[::-1] if set(named) & set(x.special_methods)]
        return [*(x for x in families if x.claims(formula)), *told, *by_method, *families][0]
