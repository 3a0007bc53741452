"""The arguments that several commands share."""

from typing import Annotated

import typer

from .._version import __version__

Data = Annotated[
    str,
    typer.Argument(metavar="DATA", help="A CSV or TSV file, or example:NAME, as in example:pbc."),
]
Formula = Annotated[
    str, typer.Option(help='An R formula, as in "Surv(time, status == 2) ~ age + log(bili)".')
]
Ties = Annotated[str, typer.Option(help="efron or breslow.")]
MethodName = Annotated[
    str | None,
    typer.Option(
        "--method",
        help="mice (the default), glm, lasso, mars, svm, rf, smcfcs or, to analyze, complete-case.",
    ),
]
Single = Annotated[
    bool, typer.Option("--single", help="A learner's single imputation, as in Solomon et al.")
]
Count = Annotated[int | None, typer.Option("-m", help="The number of imputations.  [default: 20]")]
Seed = Annotated[int | None, typer.Option(help="By default one is drawn, and printed.")]
Auxiliary = Annotated[
    str, typer.Option(help="Further columns to impute from, separated by commas.")
]
Workers = Annotated[int, typer.Option(help="R processes that impute side by side.")]
Encoding = Annotated[str | None, typer.Option(help="The file's code page, such as cp1250.")]
Force = Annotated[bool, typer.Option("--force", help="Replace files that exist.")]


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
