"""The commands subgroups, predict, hazards and misfit."""

from typing import Annotated

import typer

import pyrsurvimp as ps

from . import options
from .groups import FileOptions, ImputingOptions
from .model_options import ModelOptions
from .sources import result_of


def subgroups(
    data: options.DataOrSaved,
    treatment: Annotated[str, typer.Option(help="The column whose effect is shown.")],
    by: Annotated[str, typer.Option(help='Columns or expressions, as in "sex, age > 60".')],
    formula: options.OptionalFormula = None,
    plot: options.Plot = None,
    label: options.Labels = None,
    model: ModelOptions = ModelOptions(),
    imputing: ImputingOptions = ImputingOptions(),
    file: FileOptions = FileOptions(),
    style: options.Format = options.Style.table,
    force: options.Force = False,
) -> None:
    """A treatment's effect in subgroups, with the tests of interaction."""
    from . import output

    output.check_figure(plot, force=force)
    labels, result = options.labels(label), result_of(data, formula, model, imputing, file)
    found = result.subgroups(treatment, options.expressions(by), workers=imputing.workers)
    output.print_result(found, style.value)
    if plot is not None:
        output.write_figure(plot, found.plot(labels=labels))


def predict(
    data: options.DataOrSaved,
    new: Annotated[str, typer.Option(help="A file of new patients, with every covariate.")],
    formula: options.OptionalFormula = None,
    what: Annotated[
        str | None,
        typer.Option(help="survival, incidence or cure.  [default: incidence if there are causes]"),
    ] = None,
    times: options.Times = "",
    plot: options.Plot = None,
    model: ModelOptions = ModelOptions(),
    imputing: ImputingOptions = ImputingOptions(),
    file: FileOptions = FileOptions(),
    style: options.Format = options.Style.table,
    force: options.Force = False,
) -> None:
    """Predict for new patients, with intervals."""
    from ..support.errors import unknown
    from . import output

    output.check_figure(plot, force=force)
    at, rows = options.numbers("times", times), ps.read(new)
    if what not in (kinds := (None, "survival", "incidence", "cure")):
        raise unknown("--what", what, kinds[1:])
    if what == "cure" and (at or plot):
        raise ps.InputError("The chance of cure has no --times and no --plot.")
    result = result_of(data, formula, model, imputing, file)
    what = what or ("incidence" if "incidence" in result.model.r_functions else "survival")
    found = getattr(result, f"predict_{what}")(rows, *([] if what == "cure" else [at]))
    if "row" not in found:
        found.insert(0, "row", found.index)
    output.print_frame(result, found, style.value)
    if plot is not None:
        output.write_figure(plot, getattr(result, f"plot_{what}")(rows, at))


def hazards(
    data: options.DataOrSaved,
    formula: options.OptionalFormula = None,
    plot: options.Plot = None,
    label: options.Labels = None,
    model: ModelOptions = ModelOptions(),
    imputing: ImputingOptions = ImputingOptions(),
    file: FileOptions = FileOptions(),
    style: options.Format = options.Style.table,
    force: options.Force = False,
) -> None:
    """Test whether the hazards are proportional, and plot the Schoenfeld residuals."""
    from . import output

    output.check_figure(plot, force=force)
    labels, result = options.labels(label), result_of(data, formula, model, imputing, file)
    output.print_frame(result, result.test_proportional_hazards(), style.value)
    if plot is not None:
        output.write_figure(plot, result.plot_proportional_hazards(labels=labels))


def misfit(
    data: options.DataOrSaved,
    formula: options.OptionalFormula = None,
    model: ModelOptions = ModelOptions(),
    imputing: ImputingOptions = ImputingOptions(),
    file: FileOptions = FileOptions(),
    style: options.Format = options.Style.table,
) -> None:
    """Estimate each coefficient's bias from how well the imputation predicts observed values."""
    from . import output

    result = result_of(data, formula, model, imputing, file)
    output.print_frame(result, result.misfit(), style.value)
