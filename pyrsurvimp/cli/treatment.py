"""The commands weight, match and censoring."""

from pathlib import Path
from typing import Annotated, Any

import typer

import pyrsurvimp as ps

from . import options
from .sources import Analysis

Score = Annotated[str, typer.Option(help='The treatment and its confounders, as in "arm ~ age".')]
Report = Annotated[Path | None, typer.Option(help="An HTML or Word file for the report.")]


def weight(
    data: options.DataOrSaved,
    score: Score,
    estimand: Annotated[str, typer.Option(help="ATE, ATT or overlap.")] = "ATE",
    trim: Annotated[
        float | None, typer.Option(help="Leave out scores this near to 0 or 1.")
    ] = None,
    stabilized: Annotated[
        bool, typer.Option("--stabilized", help="Stabilise the weights.")
    ] = False,
    times: options.Times = "",
    plot: options.Plot = None,
    report: Report = None,
    analysis: Analysis = Analysis(),
    style: options.Format = options.Style.table,
    force: options.Force = False,
) -> None:
    """A treatment's effect by propensity weights. --formula is the model to impute under."""
    _check_files(plot, report, force=force)
    adjusted = analysis.imputed(data)[0].weight(
        score, estimand=estimand, trim=trim, stabilized=stabilized
    )
    _show(adjusted, options.numbers("times", times), plot, report, style.value, force=force)


def match(
    data: options.DataOrSaved,
    score: Score,
    caliper: Annotated[float, typer.Option(help="In standard deviations of the logit.")] = 0.2,
    ratio: Annotated[int, typer.Option(help="Matches for each treated patient.")] = 1,
    times: options.Times = "",
    plot: options.Plot = None,
    report: Report = None,
    analysis: Analysis = Analysis(),
    style: options.Format = options.Style.table,
    force: options.Force = False,
) -> None:
    """A treatment's effect by propensity matching. --formula is the model to impute under."""
    _check_files(plot, report, force=force)
    adjusted = analysis.imputed(data)[0].match(score, caliper=caliper, ratio=ratio)
    _show(adjusted, options.numbers("times", times), plot, report, style.value, force=force)


def censoring(
    data: options.DataOrSaved,
    who: Annotated[str, typer.Option(help="Marks those who left, as in 'dropout == 1'.")],
    end: Annotated[str, typer.Option(help="Their cut-off: a column, an expression or a number.")],
    gammas: Annotated[str, typer.Option(help="Log hazard ratios, as in --gammas=-1,1,2.")] = "",
    treatment: Annotated[str | None, typer.Option(help="The column of the arms.")] = None,
    arm: Annotated[str | None, typer.Option(help="The only arm that has the gammas.")] = None,
    jump_to: Annotated[
        str | None, typer.Option(help="The arm whose hazard a leaver takes.")
    ] = None,
    plot: options.Plot = None,
    report: Report = None,
    analysis: Analysis = Analysis(),
    style: options.Format = options.Style.table,
    force: options.Force = False,
) -> None:
    """How the result moves if those who left early had another hazard."""
    from . import output

    _check_files(plot, report, force=force)
    grid: Any = options.numbers("gammas", gammas)
    cutoff = float(end) if end.replace(".", "", 1).isdigit() else end
    result = analysis.of(data)
    chosen: dict[str, Any] = {"who": who, "end": cutoff, "treatment": treatment, "jump_to": jump_to}
    grid = grid if arm is None else {arm: grid}
    found = ps.censoring_sensitivity(
        result, result.model, grid, **chosen, workers=analysis.imputing.workers
    )
    output.print_result(found, style.value)
    if plot is not None:
        output.write_figure(plot, found.plot())
    if report is not None:
        result.report(report, found, force=force)


def _check_files(plot: Path | None, report: Path | None, *, force: bool) -> None:
    from ..display import documents
    from . import output

    output.check_figure(plot, force=force)
    if report is not None:
        documents.checked_path(report, documents.DOCUMENTS, force=force)


def _show(
    adjusted: Any, times: Any, plot: Path | None, report: Path | None, style: str, *, force: bool
) -> None:
    from ..display import printing
    from . import output

    result, before = adjusted.fit(), printing.page_of(adjusted)
    tables = {
        "summary": result.summary(),
        "balance": adjusted.balance(),
        "overlap": adjusted.overlap(),
    }
    grids = [*before.tables, *printing.page_of(result).tables]
    if times:
        tables["differences"] = adjusted.curves().difference(times, tau=max(times))
        grids.append(output.grid_of(tables["differences"]))
    heading = [*before.heading, *printing.page_of(result).heading]
    output.print_tables(
        printing.Page(heading, grids, result.notes, before.conclusions),
        tables,
        result.provenance,
        style,
    )
    if plot is not None:
        output.write_figure(plot, adjusted.plot_balance())
    if report is not None:
        result.report(report, times=times, force=force)
