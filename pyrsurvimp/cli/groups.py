"""The options that several commands take together, and what they mean."""

import dataclasses
import functools
import inspect
import re
import sys
from collections.abc import Callable, Iterator
from typing import Annotated, Any

import typer

import pyrsurvimp as ps

from .options import Auxiliary, Seed, Workers, names

Encoding = Annotated[str | None, typer.Option(help="The file's code page, such as cp1250.")]
Sheet = Annotated[
    str | None, typer.Option(help="A workbook's sheet, or one of a file's data sets.")
]
Codes = Annotated[
    list[str] | None, typer.Option("--na", help="Codes for missing, as in -99,unk or age=999.")
]
DateOrder = Annotated[str | None, typer.Option(help="dmy, mdy or ymd, for ambiguous dates.")]
Decimal = Annotated[str | None, typer.Option(help="The decimal mark, if 1.200 is ambiguous.")]
Numbers = Annotated[str, typer.Option(help="Columns of text to read as numbers, with commas.")]
NoTidy = Annotated[
    bool, typer.Option("--no-tidy", help='Keep spellings, and words such as "Not reported".')
]
Where = Annotated[str | None, typer.Option(help="""The rows to use, as in 'PARAMCD == "OS"'.""")]
Cluster = Annotated[str | None, typer.Option(help="Imputes by jomo, with these clusters.")]
Bounds = Annotated[
    list[str] | None,
    typer.Option(help="A column's range, as in utility=-0.594:1 or cost=0:. Repeatable."),
]
Derived = Annotated[
    list[str] | None,
    typer.Option(help='A computed column, as in "bmi = weight / height^2". Repeatable.'),
]
Applies = Annotated[
    list[str] | None,
    typer.Option(help='Where a column applies, as in "packs = smoker == 1". Repeatable.'),
]
MethodName = Annotated[
    str | None,
    typer.Option(
        "--method",
        help="compatible (the default), mice, glm, lasso, mars, svm, rf or smcfcs; for a cure "
        "model, also cure-exact or cure-approx; for a mixed model, jomo; to analyze, "
        "also complete-case.",
    ),
]
Single = Annotated[
    bool, typer.Option("--single", help="A learner's single imputation, as in Solomon et al.")
]
Count = Annotated[
    str | None,
    typer.Option("-m", metavar="N|auto", help="Imputations.  [default: 20; for jomo 30]"),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler, in place of --workers.")
]


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command as typer must see it, with the fields of each group in its place."""

    @functools.wraps(command)
    def spread(**flags: Any) -> None:
        _called(command, flags)

    flat = list(_flags(command))
    vars(spread)["__signature__"] = inspect.Signature(flat)
    spread.__annotations__ = {flag.name: flag.annotation for flag in flat}
    return spread


def _flags(taker: Callable[..., Any]) -> Iterator[inspect.Parameter]:
    """A taker's own flag hides one of the same name in its groups."""
    parameters = inspect.signature(taker).parameters
    plain = {name for name, x in parameters.items() if not dataclasses.is_dataclass(x.default)}
    for name, x in parameters.items():
        yield from (
            [x] if name in plain else (y for y in _flags(x.annotation) if y.name not in plain)
        )


def _called(taker: Callable[..., Any], flags: dict[str, Any]) -> Any:
    parameters = inspect.signature(taker).parameters
    groups = {
        name: x.annotation for name, x in parameters.items() if dataclasses.is_dataclass(x.default)
    }
    others = flags | {name: None for name in parameters if name not in groups}
    return taker(**{x: _called(groups[x], others) if x in groups else flags[x] for x in parameters})


@dataclasses.dataclass(frozen=True)
class FileOptions:
    sheet: Sheet = None
    na: Codes = None
    date_order: DateOrder = None
    encoding: Encoding = None
    decimal: Decimal = None
    numbers: Numbers = ""
    no_tidy: NoTidy = False
    where: Where = None

    def read(self, data: str) -> Any:
        given = dict(vars(self))
        if data.startswith("example:"):
            from ..formula.conditions import rows_where

            if flags := [name for name, value in given.items() if value and name != "where"]:
                raise ps.InputError(f"--{flags[0].replace('_', '-')} is for a file.")
            return rows_where(ps.datasets.load(data.removeprefix("example:")), self.where)
        codes: dict[str | None, list[str]] = {}
        for column, _, listed in (text.rpartition("=") for text in self.na or []):
            codes.setdefault(column.strip() or None, []).extend(names(listed) or [""])
        given |= {"na": codes, "numbers": names(self.numbers), "tidy": not given.pop("no_tidy")}
        return ps.read(data, **given)


def declared(bounds: Bounds, derived: Derived, applies: Applies) -> dict[str, Any]:
    return {
        "bounds": dict(map(_bound, bounds or [])),
        "derived": dict(_rule("derived", text) for text in derived or []),
        "applies": dict(_rule("applies", text) for text in applies or []),
    }


@dataclasses.dataclass(frozen=True)
class ImputingOptions:
    method: MethodName = None
    single: Single = False
    cluster: Cluster = None
    bounds: Bounds = None
    derived: Derived = None
    applies: Applies = None
    m: Count = None
    seed: Seed = None
    auxiliary: Auxiliary = ""
    workers: Workers = 1
    scheduler: Scheduler = None

    def arguments(self) -> dict[str, Any]:
        """Those of `impute`."""
        return {
            "method": self._method(),
            **declared(self.bounds, self.derived, self.applies),
            "m": int(self.m) if self.m and re.fullmatch(r"[-+]?[0-9]+", self.m) else self.m,
            "seed": self.seed,
            "auxiliary": names(self.auxiliary),
            "workers": self.workers,
            "scheduler": self.scheduler,
            "progress": sys.stderr.isatty(),
        }

    def _method(self) -> "str | ps.methods.Method | None":
        from ..methods.regression import LEARNERS

        if self.cluster is not None:
            if self.single or self.method not in (None, "jomo"):
                raise ps.InputError("--cluster is for --method jomo.")
            return ps.methods.Jomo(self.cluster)
        if not self.single:
            return self.method
        if self.method is None or self.method not in LEARNERS:
            raise ps.InputError(f"--single needs a learner as --method: {', '.join(LEARNERS)}.")
        return ps.methods.Regression(self.method, single=True)


def _rule(flag: str, text: str) -> tuple[str, str]:
    if not (match := re.fullmatch(r"([^=]*[^=<>!\s])\s*=(?!=)(.+)", text.strip(), re.DOTALL)):
        raise ps.InputError(f"--{flag} takes COLUMN=EXPRESSION, not {text!r}.")
    return match[1], match[2].strip()


def _bound(text: str) -> tuple[str, tuple[float | None, float | None]]:
    name, _, ends = text.rpartition("=")
    try:
        low, high = (float(end) if end.strip() else None for end in ends.split(":"))
    except ValueError:
        raise ps.InputError(f"--bounds takes COLUMN=LOW:HIGH, not {text!r}.") from None
    return name.strip(), (low, high)
