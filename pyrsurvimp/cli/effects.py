"""The commands subgroups, predict, hazards and misfit."""

from typing import Annotated

import typer

import pyrsurvimp as ps

from . import options
from .sources import Analysis, is_predictor


def subgroups(
    data: options.DataOrSaved,
    treatment: Annotated[str, typer.Option(help="The column whose effect is shown.")],
    by: Annotated[str, typer.Option(help='Columns or expressions, as in "sex, age > 60".')],
    plot: options.Plot = None,
    label: options.Labels = None,
    analysis: Analysis = Analysis(),
    style: options.Format = options.Style.table,
    force: options.Force = False,
) -> None:
    """A treatment's effect in subgroups, with the tests of interaction."""
    from . import output

    output.check_figure(plot, force=force)
    labels, result = options.labels(label), analysis.of(data)
    found = result.subgroups(treatment, options.expressions(by), workers=analysis.imputing.workers)
    output.print_result(found, style.value)
    if plot is not None:
        output.write_figure(plot, found.plot(labels=labels))


def predict(
    data: options.DataOrSaved,
    new: Annotated[str, typer.Option(help="A file of new patients, who may lack values.")],
    what: Annotated[
        str | None,
        typer.Option(help="survival, incidence or cure.  [default: incidence if there are causes]"),
    ] = None,
    times: options.Times = "",
    plot: options.Plot = None,
    analysis: Analysis = Analysis(),
    style: options.Format = options.Style.table,
    force: options.Force = False,
) -> None:
    """Predict for new patients, with intervals. DATA may be a predictor's file."""
    from ..support.errors import unknown
    from . import output

    output.check_figure(plot, force=force)
    at, rows = options.numbers("times", times), ps.read(new)
    if what not in (kinds := (None, "survival", "incidence", "cure")):
        raise unknown("--what", what, kinds[1:])
    if what == "cure" and (at or plot):
        raise ps.InputError("The chance of cure has no --times and no --plot.")
    if plot and is_predictor(data):
        raise ps.InputError("--plot needs the result, and not only its predictor.")
    result = analysis.predictor(data) if is_predictor(data) else analysis.of(data)
    what = what or ("incidence" if "incidence" in result.model.r_functions else "survival")
    found = getattr(result, f"predict_{what}")(rows, *([] if what == "cure" else [at]))
    if "row" not in found:
        found.insert(0, "row", found.index)
    output.print_frame(result, found, style.value)
    if plot is not None:
        output.write_figure(plot, getattr(result, f"plot_{what}")(rows, at))


def hazards(
    data: options.DataOrSaved,
    plot: options.Plot = None,
    label: options.Labels = None,
    analysis: Analysis = Analysis(),
    style: options.Format = options.Style.table,
    force: options.Force = False,
) -> None:
    """Test whether the hazards are proportional, and plot the Schoenfeld residuals."""
    from . import output

    output.check_figure(plot, force=force)
    labels, result = options.labels(label), analysis.of(data)
    output.print_frame(result, result.test_proportional_hazards(), style.value)
    if plot is not None:
        output.write_figure(plot, result.plot_proportional_hazards(labels=labels))


def misfit(
    data: options.DataOrSaved,
    analysis: Analysis = Analysis(),
    style: options.Format = options.Style.table,
) -> None:
    """Estimate each coefficient's bias from how well the imputation predicts observed values."""
    from . import output

    result = analysis.of(data)
    output.print_frame(result, result.misfit(), style.value)
