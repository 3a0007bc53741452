"""The command missing."""

from pathlib import Path
from typing import Annotated

import typer

import pyrsurvimp as ps

from ..files import check_writable
from . import options


def missing(
    data: options.Data,
    by: options.By = "",
    covariates: Annotated[
        str | None, typer.Option(help="Baseline covariates.  [default: the complete columns]")
    ] = None,
    outcomes: Annotated[
        str | None, typer.Option(help="Columns in time order.  [default: the incomplete ones]")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(help="A PNG, SVG or PDF file for the patterns.")
    ] = None,
    sheet: options.Sheet = None,
    na: options.Codes = None,
    date_order: options.DateOrder = None,
    encoding: options.Encoding = None,
    style: options.Format = options.Style.table,
    force: options.Force = False,
) -> None:
    """Describe the missing values, and test what they depend on."""
    from . import output

    if plot is not None:
        if plot.suffix.lower() not in (".png", ".svg", ".pdf"):
            raise ps.InputError(f"--plot must end in .png, .svg or .pdf, not {plot.name!r}.")
        check_writable([plot], force=force)
    found = ps.missingness(
        options.load(data, sheet, na, date_order, encoding),
        options.names(by),
        covariates=None if covariates is None else options.names(covariates),
        outcomes=None if outcomes is None else options.names(outcomes),
    )
    output.print_result(found, style.value)
    if plot is not None:
        output.write_figure(plot, found.plot())
