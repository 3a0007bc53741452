"""The arguments that several commands share."""

import enum
from pathlib import Path
from typing import Annotated, Any

import typer

import pyrsurvimp as ps

from .._version import __version__


class Style(str, enum.Enum):
    table = "table"
    csv = "csv"
    json = "json"


Format = Annotated[Style, typer.Option("--format", help="Of standard output.")]
Data = Annotated[
    str,
    typer.Argument(metavar="DATA", help="A file, - for standard input, or as in example:pbc."),
]
Formula = Annotated[
    str, typer.Option(help='An R formula, as in "Surv(time, status == 2) ~ age + log(bili)".')
]
Incidence = Annotated[
    str | None, typer.Option(help="Makes it a cure model, with these terms for being uncured.")
]
Ties = Annotated[str | None, typer.Option(help="Of a Cox model: efron (the default) or breslow.")]
Engine = Annotated[
    str | None, typer.Option(help="Of a cure model: builtin (the default), curephEM or smcure.")
]
Variance = Annotated[str | None, typer.Option(help="Of a cure model: analytic or bootstrap.")]
MethodName = Annotated[
    str | None,
    typer.Option(
        "--method",
        help="compatible (the default), mice, glm, lasso, mars, svm, rf or smcfcs; for a cure "
        "model, cure-exact (the default) or cure-approx; for a mixed model, jomo; to analyze, "
        "also complete-case.",
    ),
]
Single = Annotated[
    bool, typer.Option("--single", help="A learner's single imputation, as in Solomon et al.")
]
Count = Annotated[int | None, typer.Option("-m", help="Imputations.  [default: 20; for jomo 30]")]
Seed = Annotated[int | None, typer.Option(help="By default one is drawn, and printed.")]
Auxiliary = Annotated[
    str, typer.Option(help="Further columns to impute from, separated by commas.")
]
By = Annotated[str, typer.Option(help="Columns to group by, separated by commas.")]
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
Patient = Annotated[
    str | None, typer.Option("--id", help="The column of patients, if they have several rows.")
]
Workers = Annotated[int, typer.Option(help="R processes that impute side by side.")]
Encoding = Annotated[str | None, typer.Option(help="The file's code page, such as cp1250.")]
Sheet = Annotated[str | None, typer.Option(help="A workbook's sheet, or an .RData's data frame.")]
Codes = Annotated[
    list[str] | None, typer.Option("--na", help="Codes for missing, as in -99,unk or age=999.")
]
DateOrder = Annotated[str | None, typer.Option(help="dmy, mdy or ymd, for ambiguous dates.")]
Plot = Annotated[Path | None, typer.Option(help="A PNG, SVG or PDF file for the plot.")]
Force = Annotated[bool, typer.Option("--force", help="Replace files that exist.")]


def load(
    data: str, sheet: str | None, na: list[str] | None, date_order: str | None, encoding: str | None
) -> Any:
    if data.startswith("example:"):
        if sheet or na or date_order or encoding:
            raise ps.InputError("--sheet, --na, --date-order and --encoding are for a file.")
        return ps.datasets.load(data.removeprefix("example:"))
    codes: dict[str | None, list[str]] = {}
    for column, _, listed in (text.rpartition("=") for text in na or []):
        codes.setdefault(column.strip() or None, []).extend(names(listed))
    return ps.read(data, sheet=sheet, na=codes, date_order=date_order, encoding=encoding)


def names(listed: str) -> list[str]:
    return [name.strip() for name in listed.split(",") if name.strip()]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


def show_version(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    pass
