"""The command compare."""

from pathlib import Path
from typing import Annotated

import typer

import pyrsurvimp as ps

from . import options
from .groups import Applies, Bounds, Derived, FileOptions, declared
from .model_options import ModelOptions


def compare(
    data: options.Data,
    formula: options.Formula,
    model: ModelOptions = ModelOptions(),
    methods: Annotated[
        str, typer.Option(help="Separated by commas, as in complete-case,mice.")
    ] = "",
    reps: Annotated[int, typer.Option(help="Resamples of the complete rows.")] = 200,
    m: Annotated[int, typer.Option("-m", help="Imputations of each.")] = 5,
    seed: options.Seed = None,
    auxiliary: options.Auxiliary = "",
    bounds: Bounds = None,
    derived: Derived = None,
    applies: Applies = None,
    workers: options.Workers = 1,
    out: Annotated[
        Path | None, typer.Option(help="A folder for the run, which --seed resumes.")
    ] = None,
    plot: options.Plot = None,
    file: FileOptions = FileOptions(),
    style: options.Format = options.Style.table,
    force: options.Force = False,
) -> None:
    """Find which method suits these data, by making their holes again in their complete rows."""
    from . import output

    output.check_figure(plot, force=force)
    result = ps.compare(
        file.read(data),
        model.make(formula, methods),
        options.names(methods) or None,
        reps=reps,
        m=m,
        seed=seed,
        auxiliary=options.names(auxiliary),
        **declared(bounds, derived, applies),
        workers=workers,
        out=out,
    )
    output.print_result(result, style.value)
    if plot is not None:
        output.write_figure(plot, result.plot())
