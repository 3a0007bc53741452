"""The command missing."""

from typing import Annotated

import typer

import pyrsurvimp as ps

from . import options
from .groups import FileOptions


def missing(
    data: options.Data,
    by: options.By = "",
    covariates: Annotated[
        str | None, typer.Option(help="Baseline covariates.  [default: the complete columns]")
    ] = None,
    outcomes: Annotated[
        str | None, typer.Option(help="Columns in time order.  [default: the incomplete ones]")
    ] = None,
    plot: options.Plot = None,
    file: FileOptions = FileOptions(),
    style: options.Format = options.Style.table,
    force: options.Force = False,
) -> None:
    """Describe the missing values, and test what they depend on."""
    from . import output

    output.check_figure(plot, force=force)
    found = ps.missingness(
        file.read(data),
        options.names(by),
        covariates=None if covariates is None else options.names(covariates),
        outcomes=None if outcomes is None else options.names(outcomes),
    )
    output.print_result(found, style.value)
    if plot is not None:
        output.write_figure(plot, found.plot())
