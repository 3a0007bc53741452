"""The command crosscheck."""

from typing import Annotated

import typer

import pyrsurvimp as ps

from . import options
from .groups import FileOptions


def crosscheck(
    data: Annotated[
        str | None, typer.Argument(metavar="[DATA]", help="By default example:colon_recurrence.")
    ] = None,
    formula: Annotated[str | None, typer.Option(help="A Cox model of DATA.")] = None,
    seed: Annotated[int, typer.Option(help="For the forests, the folds and the imputations.")] = 1,
    file: FileOptions = FileOptions(),
    style: options.Format = options.Style.table,
) -> None:
    """Run each R computation beside an independent one in Python. Exits with 1 on a failure."""
    from . import output

    result = ps.crosscheck(None if data is None else file.read(data), formula, seed=seed)
    output.print_result(result, style.value)
    raise typer.Exit(int(not result.passed))
