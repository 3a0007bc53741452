"""The commands analyze and impute. They import the library when run, so that --help is quick."""

import contextlib
import dataclasses
import importlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

import pyrsurvimp as ps

from ..families.base import Model
from ..support.errors import printable
from ..support.files import check_writable
from . import options
from .groups import FileOptions, ImputingOptions
from .model_options import ModelOptions
from .sources import Analysis, is_saved

_ROOM = 2**18  # bytes, about the least that a result needs


def analyze(
    data: options.DataOrSaved,
    analysis: Analysis = Analysis(),
    style: options.Format = options.Style.table,
    out: Annotated[
        Path | None,
        typer.Option(help="A folder for the report and the result. A stopped run resumes."),
    ] = None,
    export_r: Annotated[
        Path | None, typer.Option(help="A folder for the data and an R script that repeats it.")
    ] = None,
    force: options.Force = False,
) -> None:
    """Impute the missing covariates, fit the model, and pool."""
    if (model := analysis.chosen_model()) is not None:
        _start_r(analysis.imputing, model)
    from ..exchange import r_export, saving
    from . import output

    if model is not None:
        importlib.import_module("scipy.special")  # for the pooling, while R is still loading
    if out is not None:
        saving.check_folder(out, [*saving.RESULT_FILES, "report.html"], force=force, room=_ROOM)
    if export_r is not None:
        r_export.check_folder(export_r, force=force, room=_ROOM)
    with _resuming(None if is_saved(data) else out, analysis.imputing) as imputing:
        result = dataclasses.replace(analysis, imputing=imputing).of(data)
        output.print_result(result, style.value)
        if out is not None:
            result.save(out, force=force)
    if export_r is not None:
        result.export_r(export_r, force=force)
    if out is not None:
        result.report(out / "report.html", force=force)
        print(f"Report: {out / 'report.html'}", file=sys.stderr)


def impute(
    data: options.Data,
    out: Annotated[
        Path, typer.Option(help="A .csv file for the long layout, or a folder for ps.load.")
    ],
    formula: Annotated[
        str | None, typer.Option(help="The analysis model. Without it, every column is imputed.")
    ] = None,
    model: ModelOptions = ModelOptions(),
    imputing: ImputingOptions = ImputingOptions(),
    file: FileOptions = FileOptions(),
    force: options.Force = False,
) -> None:
    """Write the completed data sets."""
    chosen = model.make_if_any(formula, imputing.method)
    _start_r(imputing, chosen)
    from ..display.printing import page_of
    from ..exchange import saving
    from ..io.spreadsheets import csv_text
    from . import output

    is_folder = out.is_dir() or not (out.suffix or out.exists())
    if not is_folder and out.suffix.lower() not in (".csv", ".txt", ""):
        raise ps.InputError(f"--out is a CSV file or a folder. Name it {out.with_suffix('.csv')}.")
    if is_folder:
        saving.check_folder(out, saving.IMPUTATIONS_FILES, force=force)
    else:
        check_writable([out], force=force)
    if imputing.bounds and chosen is None and imputing.method is None:
        imputing = dataclasses.replace(imputing, method="jomo")
    folder: dict[str, Any] = {"out": out, "force": force} if is_folder else {}
    imputed = ps.impute(file.read(data), chosen, **imputing.arguments(), **folder)
    if not is_folder:
        output.write(out, csv_text(imputed.to_long(), na_rep="NA"))
    print(printable("\n".join([*page_of(imputed).heading, f"Written to {out}"])))
    output.print_notes(imputed.notes)


@contextlib.contextmanager
def _resuming(out: Path | None, imputing: ImputingOptions) -> Iterator[ImputingOptions]:
    """As `out` in `ps.analyze`, but the command prints its result before a save can fail."""
    from .. import bridge

    checkpoints = None if out is None else bridge.Checkpoints(out)
    if checkpoints is not None:
        imputing = dataclasses.replace(imputing, seed=checkpoints.seed(imputing.seed))
    with bridge.batches_with(None, checkpoints):
        yield imputing
    if checkpoints is not None:
        checkpoints.clear()


def _start_r(imputing: ImputingOptions, model: Model | None) -> None:
    """Let R start and load its packages while Python imports pandas."""
    from .. import bridge

    method, workers = "jomo" if imputing.cluster else imputing.method, imputing.workers
    method = method or ("mice" if model is None else model.default_method)
    packages = {"jomo": ["jomo"], "mice": ["mice"], "cure-approx": ["mice"]}.get(method, [])
    # With other workers this process imputes little, but it burns jomo's chain in.
    bridge.warm_up(packages if workers == 1 or method == "jomo" else [])
    if workers > 1:  # the library starts the other workers, once it has checked their number
        bridge.warm_up(packages, children=1)
