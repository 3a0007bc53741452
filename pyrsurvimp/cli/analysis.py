"""The commands analyze and impute. They import the library when run, so that --help is quick."""

import re
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import pyrsurvimp as ps

from ..errors import printable
from ..files import check_writable
from . import options

_ROOM = 2**18  # bytes, about the least that a result needs


def analyze(
    data: options.Data,
    formula: options.Formula,
    incidence: options.Incidence = None,
    ties: options.Ties = None,
    engine: options.Engine = None,
    variance: options.Variance = None,
    method: options.MethodName = None,
    single: options.Single = False,
    cluster: options.Cluster = None,
    bounds: options.Bounds = None,
    derived: options.Derived = None,
    applies: options.Applies = None,
    id: options.Patient = None,
    m: options.Count = None,
    seed: options.Seed = None,
    auxiliary: options.Auxiliary = "",
    workers: options.Workers = 1,
    sheet: options.Sheet = None,
    na: options.Codes = None,
    date_order: options.DateOrder = None,
    encoding: options.Encoding = None,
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
    _start_r("jomo" if cluster else method, formula or "", incidence, workers)
    from ..exchange import r_export, saving
    from . import output

    for folder, names in ((out, saving.FILES), (export_r, r_export.FILES)):
        if folder is not None:
            check_writable([folder / name for name in names], force=force, room=_ROOM)
    model = _model(formula, incidence, method, ties=ties, engine=engine, variance=variance, id=id)
    frame, chosen = (
        options.load(data, sheet, na, date_order, encoding),
        _method(method, single, cluster),
    )
    known = _knowledge(bounds, derived, applies)
    result = ps.analyze(frame, model, chosen, **known, **_run(m, seed, auxiliary, workers))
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
    method: options.MethodName = None,
    single: options.Single = False,
    cluster: options.Cluster = None,
    bounds: options.Bounds = None,
    derived: options.Derived = None,
    applies: options.Applies = None,
    id: options.Patient = None,
    m: options.Count = None,
    seed: options.Seed = None,
    auxiliary: options.Auxiliary = "",
    workers: options.Workers = 1,
    sheet: options.Sheet = None,
    na: options.Codes = None,
    date_order: options.DateOrder = None,
    encoding: options.Encoding = None,
    force: options.Force = False,
) -> None:
    """Write the completed data sets."""
    _start_r("jomo" if cluster else method, formula or "", incidence, workers)
    from ..data.spreadsheets import csv_text
    from ..exchange import saving
    from . import output

    is_folder = out.is_dir() or not (out.suffix or out.exists())
    if not is_folder and out.suffix.lower() not in (".csv", ".txt", ""):
        raise ps.InputError(f"--out is a CSV file or a folder. Name it {out.with_suffix('.csv')}.")
    check_writable([out / name for name in saving.FILES] if is_folder else [out], force=force)
    if formula is None and (incidence, id) != (None, None):
        raise ps.InputError(f"--{'id' if id else 'incidence'} needs the model's --formula too.")
    model = None if formula is None else _model(formula, incidence, method, id=id)
    is_jomo = bool(bounds) and model is None and method is None
    chosen = _method("jomo" if is_jomo else method, single, cluster)
    frame, known = (
        options.load(data, sheet, na, date_order, encoding),
        _knowledge(bounds, derived, applies),
    )
    imputed = ps.impute(frame, model, chosen, **known, **_run(m, seed, auxiliary, workers))
    if is_folder:
        imputed.save(out, force=force)
    else:
        output.write(out, csv_text(imputed.to_long(), na_rep="NA"))
    print(printable("\n".join([*imputed._page().heading, f"Written to {out}"])))
    output.print_notes(imputed.notes)


def _is_cure(method: str | None, incidence: str | None) -> bool:
    return incidence is not None or (method or "").startswith("cure-")


def _is_mixed(formula: str) -> bool:
    return "|" in formula and not re.search(r"\bSurv\s*\(", formula)


def _start_r(method: str | None, formula: str, incidence: str | None, workers: int) -> None:
    """Let R start and load its packages while Python imports pandas."""
    from .. import bridge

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


def _method(
    name: str | None, single: bool, cluster: str | None
) -> "str | ps.methods.Method | None":
    from ..methods.regression import LEARNERS

    if cluster is not None:
        if single or name not in (None, "jomo"):
            raise ps.InputError("--cluster is for --method jomo.")
        return ps.methods.Jomo(cluster)
    if not single:
        return name
    if name is None or name not in LEARNERS:
        raise ps.InputError(f"--single needs a learner as --method: {', '.join(LEARNERS)}.")
    return ps.methods.Regression(name, single=True)


def _knowledge(
    bounds: list[str] | None, derived: list[str] | None, applies: list[str] | None
) -> dict[str, Any]:
    return {
        "bounds": dict(map(_bound, bounds or [])),
        "derived": dict(_rule("derived", text) for text in derived or []),
        "applies": dict(_rule("applies", text) for text in applies or []),
    }


def _rule(flag: str, text: str) -> tuple[str, str]:
    if not (match := re.fullmatch(r"([^=]*[^=<>!\s])\s*=(?!=)(.+)", text.strip(), re.DOTALL)):
        raise ps.InputError(f"--{flag} takes COLUMN=EXPRESSION, not {text!r}.")
    return match[1], match[2].strip()


def _bound(text: str) -> tuple[str, tuple[float | None, float | None]]:
    name, _, ends = text.rpartition("=")
    try:
        low, high = (float(end) if end.strip() else None for end in ends.split(":"))
    except ValueError:
        raise ps.InputError(f"--bounds takes COLUMN=LOW:HIGH, not {text!r}.") from None
    return name.strip(), (low, high)


def _run(m: int | None, seed: int | None, auxiliary: str, workers: int) -> dict[str, Any]:
    return {
        "m": m,
        "seed": seed,
        "auxiliary": options.names(auxiliary),
        "workers": workers,
        "progress": sys.stderr.isatty(),
    }
