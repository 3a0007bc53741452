"""The arguments that several commands share."""

import enum
from pathlib import Path
from typing import Annotated

import typer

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
