"""The command curves."""

from typing import Annotated, Any

import typer

import pyrsurvimp as ps

from . import options
from .sources import Analysis, data_of, only


def curves(
    data: options.DataOrSaved,
    standardize: Annotated[
        str | None, typer.Option(help="Gives the model's curves had all had each value of this.")
    ] = None,
    values: Annotated[str, typer.Option(help="Those values, if not all, with commas.")] = "",
    times: options.Times = "",
    tau: Annotated[float | None, typer.Option(help="The end of the restricted mean.")] = None,
    plot: options.Plot = None,
    label: options.Labels = None,
    analysis: Analysis = Analysis(),
    style: options.Format = options.Style.table,
    force: options.Force = False,
) -> None:
    """Kaplan-Meier curves by the formula's groups; with --censored, the incidence of each cause."""
    from ..analysis import record_of
    from ..report.curve_text import curves_page
    from . import output

    output.check_figure(plot, force=force)
    at, labels = options.numbers("times", times), options.labels(label)
    if standardize is not None:
        result = analysis.of(data)
        found = result.standardize(standardize, options.names(values) or None)
    elif analysis.formula is None or values:
        raise ps.InputError("Give the curves' --formula, or a column to --standardize.")
    else:
        found = _by_group(data, analysis)
    page = curves_page(record_of(found), at, tau)
    tables = {"summary": found.summary(at)}
    if style == options.Style.json:
        tables |= {"median": found.median(), **({} if tau is None else {"rmst": found.rmst(tau)})}
        if record_of(found).has_cure:
            tables["cure_fraction"] = found.cure_fraction()
        if tables["summary"]["group"].nunique() > 1 and (at or tau is not None):
            tables["difference"] = found.difference(at, tau=tau)
    output.print_tables(page, tables, found.provenance, style.value)
    if plot is not None:
        output.write_figure(plot, found.plot(labels=labels))


def _by_group(data: str, analysis: Analysis) -> Any:
    source, imputing = data_of(data, analysis.imputing, analysis.file)
    if others := analysis.model.given.keys() - {"censored", "weights", "id"}:
        raise ps.InputError(f"--{min(others)} is for a model, so it needs --standardize too.")
    given = analysis.model.given | only(imputing, "method", "m", "seed", "auxiliary", "workers")
    if given.get("censored") == "None":
        given["censored"] = None
    make: Any = ps.cumulative_incidence if "censored" in given else ps.kaplan_meier
    return make(source, analysis.formula, **given)
