"""The command sensitivity."""

from typing import Annotated, Any

import typer

import pyrsurvimp as ps

from . import options
from .sources import Analysis, is_saved, only


def sensitivity(
    data: options.DataOrSaved,
    column: Annotated[str, typer.Option(help="The column whose imputed values are shifted.")],
    deltas: Annotated[str, typer.Option(help="The shifts, as in --deltas=-1,-0.5,0.5,1.")],
    level: Annotated[str | None, typer.Option(help="The category whose odds are shifted.")] = None,
    only_where: Annotated[
        str | None, typer.Option(help="""The rows to shift, as in 'arm == "treated"'.""")
    ] = None,
    plot: options.Plot = None,
    analysis: Analysis = Analysis(),
    style: options.Format = options.Style.table,
    force: options.Force = False,
) -> None:
    """How the result moves if the missing values are not missing at random."""
    from . import output

    output.check_figure(plot, force=force)
    shifts = options.numbers("deltas", deltas) or []
    imputing = analysis.imputing
    chosen: dict[str, Any] = {"level": level, "where": only_where, "workers": imputing.workers}
    if analysis.formula is None or is_saved(data):
        result = analysis.of(data)
        found = ps.sensitivity(result, result.model, column, shifts, **chosen)
    else:
        taken = ("method", "m", "seed", "auxiliary", "bounds", "derived", "applies")
        chosen |= only(imputing.arguments(), *taken)
        model = analysis.chosen_model()
        found = ps.sensitivity(analysis.file.read(data), model, column, shifts, **chosen)
    output.print_result(found, style.value)
    if plot is not None:
        output.write_figure(plot, found.plot())
