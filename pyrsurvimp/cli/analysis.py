"""The commands analyze and impute. They import the library when run, so that --help is quick."""

import dataclasses
import re
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import pyrsurvimp as ps

from ..support.errors import printable
from ..support.files import check_writable
from . import options
from .groups import FileOptions, ImputingOptions

_ROOM = 2**18  # bytes, about the least that a result needs


def analyze(
    data: options.Data,
    formula: options.Formula,
    incidence: options.Incidence = None,
    ties: options.Ties = None,
    engine: options.Engine = None,
    variance: options.Variance = None,
    imputing: ImputingOptions = ImputingOptions(),
    file: FileOptions = FileOptions(),
    style: options.Format = options.Style.table,
    out: Annotated[
        Path | None, typer.Option(help="A folder for the report, summary.csv and the result.")
    ] = None,
    export_r: Annotated[
        Path | None, typer.Option(help="A folder for the data and an R script that repeats it.")
    ] = None,
    force: options.Force = False,
) -> None:
    """Impute the missing covariates, fit the model, and pool."""
    _start_r(imputing, formula or "", incidence)
    from ..exchange import r_export, saving
    from . import output

    for folder, names in ((out, saving.FILES), (export_r, r_export.FILES)):
        if folder is not None:
            check_writable([folder / name for name in names], force=force, room=_ROOM)
    flags = {"ties": ties, "engine": engine, "variance": variance, "id": imputing.id}
    model = _model(formula, incidence, imputing.method, **flags)
    result = ps.analyze(file.read(data), model, **imputing.arguments())
    output.print_result(result, style.value)
    if out is not None:
        result.save(out, force=force)
    if export_r is not None:
        result.export_r(export_r, force=force)
    if out is not None:
        result.report(out / "report.html")
        print(f"Report: {out / 'report.html'}", file=sys.stderr)


def impute(
    data: options.Data,
    out: Annotated[
        Path, typer.Option(help="A .csv file for the long layout, or a folder for ps.load.")
    ],
    formula: Annotated[
        str | None, typer.Option(help="The analysis model. Without it, every column is imputed.")
    ] = None,
    incidence: options.Incidence = None,
    imputing: ImputingOptions = ImputingOptions(),
    file: FileOptions = FileOptions(),
    force: options.Force = False,
) -> None:
    """Write the completed data sets."""
    _start_r(imputing, formula or "", incidence)
    from ..data.spreadsheets import csv_text
    from ..display.printing import page_of
    from ..exchange import saving
    from . import output

    is_folder = out.is_dir() or not (out.suffix or out.exists())
    if not is_folder and out.suffix.lower() not in (".csv", ".txt", ""):
        raise ps.InputError(f"--out is a CSV file or a folder. Name it {out.with_suffix('.csv')}.")
    check_writable([out / name for name in saving.FILES] if is_folder else [out], force=force)
    if formula is None and (incidence, imputing.id) != (None, None):
        flag = "id" if imputing.id else "incidence"
        raise ps.InputError(f"--{flag} needs the model's --formula too.")
    model = None if formula is None else _model(formula, incidence, imputing.method, id=imputing.id)
    if imputing.bounds and model is None and imputing.method is None:
        imputing = dataclasses.replace(imputing, method="jomo")
    imputed = ps.impute(file.read(data), model, **imputing.arguments())
    if is_folder:
        imputed.save(out, force=force)
    else:
        output.write(out, csv_text(imputed.to_long(), na_rep="NA"))
    print(printable("\n".join([*page_of(imputed).heading, f"Written to {out}"])))
    output.print_notes(imputed.notes)


def _is_cure(method: str | None, incidence: str | None) -> bool:
    return incidence is not None or (method or "").startswith("cure-")


def _is_mixed(formula: str) -> bool:
    return "|" in formula and not re.search(r"\bSurv\s*\(", formula)


def _start_r(imputing: ImputingOptions, formula: str, incidence: str | None) -> None:
    """Let R start and load its packages while Python imports pandas."""
    from .. import bridge

    method, workers = "jomo" if imputing.cluster else imputing.method, imputing.workers
    if method == "jomo" or (method is None and _is_mixed(formula)):
        own = others = ["jomo"]  # this process burns its chain in
    else:
        own = ["survival"] if workers == 1 and not _is_cure(method, incidence) else []
        others = ["mice"] if method in ("mice", "cure-approx") or not (method or formula) else []
    bridge.warm_up(own)
    if workers > 1:  # the library starts the other workers, once it has checked their number
        bridge.warm_up(others, children=1)


def _model(formula: str, incidence: str | None, method: str | None, **flags: str | None) -> Any:
    given: dict[str, Any] = {name: value for name, value in flags.items() if value is not None}
    if _is_mixed(formula):
        if others := [*given, *["incidence"] * (incidence is not None)]:
            raise ps.InputError(f"--{others[0]} is not for a mixed model.")
        return ps.Mixed(formula)
    if _is_cure(method, incidence):
        if given.pop("ties", "breslow") != "breslow":
            raise ps.InputError("A cure model has Breslow's ties. Leave --ties out.")
        if "id" in given:
            raise ps.InputError("A cure model takes one row a patient. Leave --id out.")
        return ps.Cure(formula, incidence, **given)
    if for_cure := sorted(given.keys() - {"ties", "id"}):
        raise ps.InputError(f"--{for_cure[0]} is for a cure model. Give its --incidence too.")
    return ps.Cox(formula, **given)
