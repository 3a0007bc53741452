"""The command missing."""

from pathlib import Path
from typing import Annotated

import typer

import pyrsurvimp as ps

from . import options
from .groups import FileOptions
from .model_options import ModelOptions


def missing(
    data: options.Data,
    by: options.By = "",
    covariates: Annotated[
        str | None, typer.Option(help="Baseline covariates.  [default: the complete columns]")
    ] = None,
    outcomes: Annotated[
        str | None, typer.Option(help="Columns in time order.  [default: the incomplete ones]")
    ] = None,
    formula: Annotated[
        str | None, typer.Option(help="An analysis model, to describe its columns and outcome.")
    ] = None,
    model: ModelOptions = ModelOptions(),
    out: Annotated[Path | None, typer.Option(help="A .html or .docx file to write.")] = None,
    plot: options.Plot = None,
    file: FileOptions = FileOptions(),
    style: options.Format = options.Style.table,
    force: options.Force = False,
) -> None:
    """Describe the missing values, and test what they depend on."""
    from ..display import documents
    from . import output

    if out is not None:
        documents.checked_path(out, documents.DOCUMENTS, force=force)
    chosen = model.make_if_any(formula)
    output.check_figure(plot, force=force)
    found = ps.missingness(
        file.read(data),
        options.names(by),
        model=chosen,
        covariates=None if covariates is None else options.names(covariates),
        outcomes=None if outcomes is None else options.names(outcomes),
    )
    output.print_result(found, style.value)
    if plot is not None:
        output.write_figure(plot, found.plot())
    if out is not None:
        found.report(out, force=force)
