"""The commands select, validate and predictor."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import pyrsurvimp as ps

from ..support.errors import printable
from . import options
from .groups import FileOptions
from .sources import Analysis, is_predictor, is_saved


def select(
    data: options.DataOrSaved,
    by: Annotated[
        str | None,
        typer.Option(
            help="backward, forward or lasso.  [default: backward; lasso for a cure model]"
        ),
    ] = None,
    alpha: Annotated[float, typer.Option(help="The highest p-value of a term that stays.")] = 0.157,
    keep: Annotated[
        str, typer.Option(help="Terms that stay in any case, with commas between.")
    ] = "",
    tuning: Annotated[str | None, typer.Option(help="Of the lasso's penalty: cv or bic.")] = None,
    out: Annotated[
        Path | None, typer.Option(help="A folder for the selected model's result.")
    ] = None,
    analysis: Analysis = Analysis(),
    style: options.Format = options.Style.table,
    force: options.Force = False,
) -> None:
    """Choose a model's terms across the imputations."""
    from ..exchange import saving
    from . import output

    if out is not None:
        saving.check_folder(out, saving.RESULT_FILES, force=force)
    imputed, model = analysis.imputed(data)
    workers = analysis.imputing.workers
    selection = imputed.select(
        model,
        method=by,
        alpha=alpha,
        keep=options.expressions(keep),
        tuning=tuning,
        workers=workers,
    )
    output.print_result(selection, style.value)
    if out is not None:
        imputed.fit(selection.model, workers=workers).save(out, force=force)
        print(f"Written to {out}", file=sys.stderr)


def validate(
    data: Annotated[
        str,
        typer.Argument(metavar="DATA", help="A file, example:NAME, a saved folder or a predictor."),
    ],
    times: options.Times,
    other: Annotated[
        str | None, typer.Option(help="A file of other patients. Without it, by the bootstrap.")
    ] = None,
    resamples: Annotated[int, typer.Option(help="Of the bootstrap.")] = 200,
    pragmatic: Annotated[
        bool, typer.Option("--pragmatic", help="Predict each patient without her missing values.")
    ] = False,
    plot: Annotated[Path | None, typer.Option(help="A file for the calibration plot.")] = None,
    report: Annotated[
        Path | None, typer.Option(help="An HTML or Word file for the report.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="A folder in which a stopped run resumes.")
    ] = None,
    analysis: Analysis = Analysis(),
    style: options.Format = options.Style.table,
    force: options.Force = False,
) -> None:
    """Measure how well a model predicts, in its own patients or in others."""
    from ..display import documents, printing
    from . import output

    output.check_figure(plot, force=force)
    if report is not None:
        if is_predictor(data):
            raise ps.InputError("A report needs the result, and not only its predictor.")
        documents.checked_path(report, documents.DOCUMENTS, force=force)
    at, patients = options.numbers("times", times), None
    if other is not None:  # the options of files are of DATA, unless that was saved
        is_data = not (is_saved(data) or is_predictor(data))
        patients = (FileOptions() if is_data else analysis.file).read(other)
    model, given = analysis.to_validate(data)
    given |= {} if is_predictor(data) else {"resamples": resamples}
    checked = model.validate(patients, times=at, pragmatic=pragmatic, out=out, force=force, **given)
    tables: dict[str, Any] = {"summary": checked.summary()}
    if style == options.Style.json:
        tables |= {"net_benefit": checked.net_benefit(), "risk_groups": checked.risk_groups()}
    output.print_tables(printing.page_of(checked), tables, checked.provenance, style.value)
    if plot is not None:
        output.write_figure(plot, checked.plot_calibration())
    if report is not None:
        model.report(report, checked, force=force)


def predictor(
    data: options.DataOrSaved,
    out: Annotated[
        Path | None, typer.Option(help="A JSON file, which holds no patient's row.")
    ] = None,
    times: Annotated[
        str, typer.Option(help="Print the equation, with the baseline at these.")
    ] = "",
    analysis: Analysis = Analysis(),
    force: options.Force = False,
) -> None:
    """Write a model as a file that predicts, or print its equation."""
    from ..support.files import check_writable
    from . import output

    check_writable([out] if out else [], force=force)
    at = options.numbers("times", times)
    made = analysis.predictor(data) if is_predictor(data) else analysis.of(data).predictor()
    text = made.equation(at) if at else None
    if out is not None:
        made.save(out, force=force)
    if text is None:
        output.print_result(made, "table")
    else:
        print(printable(text))
        output.print_notes(made.notes)
