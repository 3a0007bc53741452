"""The command sensitivity."""

from typing import Annotated, Any

import typer

import pyrsurvimp as ps

from . import options
from .groups import FileOptions, ImputingOptions
from .model_options import ModelOptions
from .sources import is_saved, only, result_of


def sensitivity(
    data: options.DataOrSaved,
    column: Annotated[str, typer.Option(help="The column whose imputed values are shifted.")],
    deltas: Annotated[str, typer.Option(help="The shifts, as in --deltas=-1,-0.5,0.5,1.")],
    formula: options.OptionalFormula = None,
    level: Annotated[str | None, typer.Option(help="The category whose odds are shifted.")] = None,
    only_where: Annotated[
        str | None, typer.Option(help="""The rows to shift, as in 'arm == "treated"'.""")
    ] = None,
    plot: options.Plot = None,
    model: ModelOptions = ModelOptions(),
    imputing: ImputingOptions = ImputingOptions(),
    file: FileOptions = FileOptions(),
    style: options.Format = options.Style.table,
    force: options.Force = False,
) -> None:
    """How the result moves if the missing values are not missing at random."""
    from . import output

    output.check_figure(plot, force=force)
    shifts = options.numbers("deltas", deltas) or []
    chosen: dict[str, Any] = {"level": level, "where": only_where, "workers": imputing.workers}
    if formula is None or is_saved(data):
        result = result_of(data, formula, model, imputing, file)
        found = ps.sensitivity(result, result.model, column, shifts, **chosen)
    else:
        taken = ("method", "m", "seed", "auxiliary", "bounds", "derived", "applies")
        chosen |= only(imputing.arguments(), *taken)
        made = model.make(formula, imputing.method)
        found = ps.sensitivity(file.read(data), made, column, shifts, **chosen)
    output.print_result(found, style.value)
    if plot is not None:
        output.write_figure(plot, found.plot())
