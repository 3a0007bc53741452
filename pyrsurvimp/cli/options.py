"""The arguments that several commands share."""

import enum
from pathlib import Path
from typing import Annotated

import typer

from .._version import __version__
from ..support.errors import InputError


class Style(enum.StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


Format = Annotated[Style, typer.Option("--format", help="Of standard output.")]
Data = Annotated[
    str,
    typer.Argument(metavar="DATA", help="A file, - for standard input, or as in example:pbc."),
]
DataOrSaved = Annotated[
    str,
    typer.Argument(metavar="DATA", help="A file, - or example:NAME; or a folder saved by --out."),
]
OptionalFormula = Annotated[
    str | None,
    typer.Option(help='As in "Surv(time, status == 2) ~ age". A saved folder has its own.'),
]
Times = Annotated[str, typer.Option(help="Times, separated by commas.")]
TimeUnit = Annotated[str | None, typer.Option(help="For the report, such as days.")]
Labels = Annotated[
    list[str] | None, typer.Option("--label", help='As in "bili=Bilirubin". Repeatable.')
]
Formula = Annotated[
    str, typer.Option(help='An R formula, as in "Surv(time, status == 2) ~ age + log(bili)".')
]
Seed = Annotated[int | None, typer.Option(help="By default one is drawn, and printed.")]
Auxiliary = Annotated[
    str, typer.Option(help="Further columns to impute from, separated by commas.")
]
By = Annotated[str, typer.Option(help="Columns to group by, separated by commas.")]
Workers = Annotated[int, typer.Option(help="R processes that impute side by side.")]
Plot = Annotated[Path | None, typer.Option(help="A PNG, SVG or PDF file for the plot.")]
Force = Annotated[bool, typer.Option("--force", help="Replace files that exist.")]


def names(listed: str) -> list[str]:
    return [name.strip() for name in listed.split(",") if name.strip()]


def numbers(flag: str, listed: str) -> list[float] | None:
    try:
        return [float(text) for text in names(listed)] or None
    except ValueError:
        raise InputError(f"--{flag} takes numbers with commas between, not {listed!r}.") from None


def labels(given: list[str] | None) -> dict[str, str]:
    pairs = [text.partition("=") for text in given or []]
    if wrong := [name for name, sign, _ in pairs if not sign]:
        raise InputError(f"--label takes COLUMN=TEXT, not {wrong[0]!r}.")
    return {name.strip(): text.strip() for name, _, text in pairs}


def expressions(listed: str) -> list[str]:
    """Separated by commas that are outside brackets."""
    found = [""]
    for sign in listed:
        is_end = sign == "," and found[-1].count("(") == found[-1].count(")")
        found[-1:] = [found[-1], ""] if is_end else [found[-1] + sign]
    return [text.strip() for text in found if text.strip()]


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
