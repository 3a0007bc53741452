"""The commands table-one, table and report."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import pyrsurvimp as ps

from . import options
from .groups import FileOptions, ImputingOptions
from .sources import Analysis, data_of, only

Out = Annotated[Path | None, typer.Option(help="A .csv, .html, .tex or .docx file to write.")]
Group = Annotated[str | None, typer.Option(help="A column to group by, such as the arm.")]


def table_one(
    data: options.DataOrSaved,
    columns: Annotated[str, typer.Option(help="Those to describe, separated by commas.")],
    by: Group = None,
    statistic: Annotated[str, typer.Option(help="median or mean.")] = "median",
    label: options.Labels = None,
    out: Out = None,
    imputing: ImputingOptions = ImputingOptions(),
    file: FileOptions = FileOptions(),
    style: options.Format = options.Style.table,
    force: options.Force = False,
) -> None:
    """The patients' characteristics, as observed and after imputation."""
    _check(out, force=force)
    source, given = data_of(data, imputing, file)
    given = only(given, "method", "m", "seed") | {"labels": options.labels(label)}
    found = ps.table_one(source, options.names(columns), by, statistic=statistic, **given)
    _show(found, style, out, force=force)


def table(
    data: options.DataOrSaved,
    label: options.Labels = None,
    out: Out = None,
    analysis: Analysis = Analysis(),
    style: options.Format = options.Style.table,
    force: options.Force = False,
) -> None:
    """The crude and the adjusted effects, beside those of the complete cases."""
    _check(out, force=force)
    labels = options.labels(label)
    _show(analysis.of(data).table(labels), style, out, force=force)


def report(
    data: options.DataOrSaved,
    out: Annotated[Path, typer.Option(help="A .html or .docx file.")],
    by: Group = None,
    subgroups: Annotated[
        str, typer.Option(help="Columns in whose subgroups to show the effect of --by.")
    ] = "",
    times: options.Times = "",
    time_unit: options.TimeUnit = None,
    label: options.Labels = None,
    analysis: Analysis = Analysis(),
    force: options.Force = False,
) -> None:
    """Write the analysis, with its tables, figures, checks and methods, for the web or Word."""
    from ..display import documents
    from . import output

    documents.checked_path(out, documents.DOCUMENTS, force=force)
    at, labels = options.numbers("times", times), options.labels(label)
    if subgroups and by is None:
        raise ps.InputError("--subgroups needs the treatment's column as --by.")
    result = analysis.of(data)
    parts = [result.subgroups(by, options.expressions(subgroups))] if subgroups else []
    result.report(out, *parts, by=by, times=at, labels=labels, time_unit=time_unit, force=force)
    output.print_result(result, "table")
    print(f"Report: {out}", file=sys.stderr)


def _check(out: Path | None, *, force: bool) -> None:
    from ..display import documents

    if out is not None:
        documents.checked_path(out, documents.TABLES, force=force)


def _show(found: Any, style: options.Style, out: Path | None, *, force: bool) -> None:
    from ..display.printing import page_of
    from . import output

    output.print_tables(page_of(found), {"summary": found.summary()}, {}, style.value)
    if out is not None:
        found.save(out, force=force)
