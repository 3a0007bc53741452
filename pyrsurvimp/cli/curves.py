"""The command curves."""

from typing import Annotated, Any

import typer

import pyrsurvimp as ps

from . import options
from .groups import FileOptions, ImputingOptions
from .model_options import ModelOptions
from .sources import data_of, only, result_of


def curves(
    data: options.DataOrSaved,
    formula: options.OptionalFormula = None,
    standardize: Annotated[
        str | None, typer.Option(help="Gives the model's curves had all had each value of this.")
    ] = None,
    values: Annotated[str, typer.Option(help="Those values, if not all, with commas.")] = "",
    times: options.Times = "",
    tau: Annotated[float | None, typer.Option(help="The end of the restricted mean.")] = None,
    plot: options.Plot = None,
    label: options.Labels = None,
    model: ModelOptions = ModelOptions(),
    imputing: ImputingOptions = ImputingOptions(),
    file: FileOptions = FileOptions(),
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
        result = result_of(data, formula, model, imputing, file)
        found = result.standardize(standardize, options.names(values) or None)
    elif formula is None or values:
        raise ps.InputError("Give the curves' --formula, or a column to --standardize.")
    else:
        found = _by_group(formula, model, *data_of(data, imputing, file))
    page = curves_page(record_of(found), at, tau)
    tables = {"summary": found.summary(at)}
    if style == options.Style.json:
        tables |= {"median": found.median(), **({} if tau is None else {"rmst": found.rmst(tau)})}
        if tables["summary"]["group"].nunique() > 1 and (at or tau is not None):
            tables["difference"] = found.difference(at, tau=tau)
    output.print_tables(page, tables, found.provenance, style.value)
    if plot is not None:
        output.write_figure(plot, found.plot(labels=labels))


def _by_group(formula: str, model: ModelOptions, source: Any, imputing: dict[str, Any]) -> Any:
    if others := model.given.keys() - {"censored", "weights", "id"}:
        raise ps.InputError(f"--{min(others)} is for a model, so it needs --standardize too.")
    given = model.given | only(imputing, "method", "m", "seed", "auxiliary", "workers")
    if given.get("censored") == "None":
        given["censored"] = None
    make: Any = ps.cumulative_incidence if "censored" in given else ps.kaplan_meier
    return make(source, formula, **given)
