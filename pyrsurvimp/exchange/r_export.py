"""A result as its data and a script that plain R can run."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .. import bridge
from .._version import R_PACKAGE
from ..data.table import Table
from ..design.base import Design
from ..design.knowledge import Knowledge
from ..design.whole_frame import whole_frame_design
from ..families.base import Model
from ..inference.estimated_weights import Weighting
from ..inference.fitted_data import FittedData
from ..methods.base import Problem
from ..methods.compatible import Compatible
from ..methods.names import from_provenance
from ..records.completed import Completed
from ..records.estimates import Estimates
from ..support.errors import InputError
from ..support.files import as_path, check_writable, write_together
from .r_names import RNames, call, quoted, vector

FILES = ("analysis.R", "data.rds")
_PYTHON = ("Python", "numpy", "pandas")
_FLOAT32 = ("float32", "float[pyarrow]")
_SCRIPT = """\
# Repeats an analysis in R, and prints its table as CSV. Run it with: Rscript analysis.R
# Its numbers came from {versions}.
# You may edit the model, and use other data. For the help pages: R CMD INSTALL survimp
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
if (length(script) == 1) setwd(dirname(gsub("~+~", " ", script, fixed = TRUE)))
survimp <- source("survimp/inst/load.R", chdir = TRUE)$value

data <- readRDS("data.rds")
{analysis}
write.csv(pooled, row.names = FALSE)
"""
_STORED = "# These imputations can't be drawn again, so the data hold them, numbered by .imp."
_RENAMED = "# The names and labels that are not plain ASCII, which the data and the model replace."


def check_folder(folder: Path, *, force: bool, room: int = 1) -> None:
    """Even `force` replaces only an earlier export."""
    check_writable([folder / name for name in FILES], force=force, room=room)
    _require_earlier_export(folder, FILES)


def _require_earlier_export(folder: Path, names: Iterable[str]) -> None:
    script = folder / "analysis.R"
    if script.is_file() and b"pyrsurvimp" in script.read_bytes()[:1000]:
        return
    if taken := [name for name in names if (folder / name).exists()]:
        raise InputError(
            f"{folder / taken[0]} is not from an earlier export, so it is not replaced. Move it, "
            "or choose another folder."
        )


def export(
    result: Estimates, folder: str | os.PathLike[str], more: Sequence[str], *, force: bool
) -> None:
    """The data hold the columns that are used, and `more`."""
    path, fitted = as_path(folder), FittedData.of(result)
    if fitted.design.outcome.by_set or Weighting.behind(fitted) is not None:
        raise InputError(
            "The R package has no weights that are made after the imputation. Give your colleague "
            "result.imputations.to_long(), which has each data set's weights."
        )
    check_folder(path, force=force)
    imputed, design, table = fitted.imputed, fitted.design, fitted.design.table
    is_imputed = bool(fitted.completions[0])
    is_repeated = is_imputed and _can_be_drawn_again(imputed)
    is_stacked = is_imputed and not is_repeated
    used = [*design.outcome.columns, *design.covariates, *more]
    used += imputed.provenance["columns"] if is_repeated else []
    names = RNames(
        table, sorted(table.names_in(" ".join(map(table.symbol, used))), key=table.position)
    )
    rows = np.ones(len(table.source), dtype=bool) if is_repeated else design.outcome.known

    def frame(filled: Any = None) -> bridge.Frame:
        return names.frame(table.for_r(names.columns, rows, filled))

    formula, options = _model(fitted.model, design, names)
    if fitted.model.bootstrap is not None:
        options["seed"] = _seed(result.provenance["bootstrap_seed"])
    data, model_line = frame(), f"model <- {formula}"
    if not is_repeated:
        lines = [_STORED, model_line] if is_stacked else [model_line]
        lines.append(call("pooled", "pool_model", "data", "model", **options))
    elif fitted.model == imputed.model:
        data, lines = _imputation(fitted, names, data, "model")
        lines.append(call("pooled", "pool_model", "imputed", seed=options.get("seed")))
    else:
        data, lines = _imputation(fitted, names, data, "imputed_for")
        lines += [model_line, call("pooled", "pool_model", "imputed", "model", **options)]
    if changes := names.changes():
        spelled = {symbol: quoted(text) for symbol, text in changes.items()}
        lines += [_RENAMED, call("pooled", "survimp$with_names", "pooled", **spelled)]

    versions = result.provenance["versions"]
    made_by = ", ".join(f"{name} {versions[name]}" for name in versions if name not in _PYTHON)
    script = _SCRIPT.format(versions=quoted(made_by)[1:-1], analysis="\n".join(lines))
    files: dict[str, str | bytes] = {"analysis.R": script, **dict(_package())}
    if is_stacked:
        written = bridge.call("stack_as_rds", sets=[data, *map(frame, fitted.completions)])
    else:
        written = bridge.call("as_rds", value=data)
    files["data.rds"] = bytes(written.value)
    _require_earlier_export(path, files)
    write_together({path / name: content for name, content in files.items()}, force=force)


def _can_be_drawn_again(imputed: Completed) -> bool:
    """Not what was imported or assigned, nor what the sampler of 0.1.0 drew."""
    run = imputed.provenance
    is_outdated = run["method"] == "compatible" and "adaptations" not in run
    return "columns" in run and "derived" not in run and not is_outdated


def _model(model: Model, design: Design, names: RNames) -> tuple[str, dict[str, str | None]]:
    """Its formula and its other arguments, as code."""
    given = {name: value for name, value in model.in_script(design).items() if value is not None}
    formula, tt = names.code(given.pop("formula")), given.pop("tt", None)
    options = {"family": model.r_family.removesuffix("_family"), **given}
    written = {name: names.literal(value) for name, value in options.items()}
    return formula, {**written, "tt": tt and f"function(x, t, ...) {names.code(tt)}"}


def _seed(seed: int) -> str:
    return str(seed) if seed <= 2**53 else f'"{seed}"'


def _imputation(
    fitted: FittedData, names: RNames, data: bridge.Frame, target: str
) -> tuple[bridge.Frame, list[str]]:
    """The data with any detection limits, and the lines that impute for the formula `target`."""
    imputed, table = fitted.imputed, fitted.design.table
    run, model, method = imputed.provenance, imputed.model, from_provenance(imputed.provenance)
    design = (
        whole_frame_design(table, method.named_clusters) if model is None else model.design(table)
    )
    formula, options = ("~ 1", {}) if model is None else _model(model, design, names)
    knowledge = Knowledge.recorded(run, imputed.limits)
    columns = run["columns"][len(design.outcome.columns) :]
    others = [name for name in columns if model is None or name not in design.covariates]
    options = {"m": str(imputed.m), "seed": _seed(run["seed"]), **options}
    options["auxiliary"] = vector(map(quoted, map(names.name, others))) if others else None
    if isinstance(method, Compatible):
        data, declared = _declared(knowledge, columns, table, data)
        options |= {kind: names.literal(value) for kind, value in declared.items() if value}
        options["iterations"] = None if run.get("chose_iterations") else str(method.iterations)
        drawing = call("imputed", "impute_survival", target, "data", **options)
    else:
        rows, extended = np.ones(len(table.source), dtype=bool), method.extend(design)
        sent = {"data": table.for_r(columns, rows), "outcome": design.outcome.for_r(rows)}
        plan = method.plan(Problem(model, extended, sent, knowledge))
        options["draw"] = _step(plan.function, plan.arguments, design, names)
        if step := plan.shared:
            shared = _step(step.function, step.arguments, design, names)
            options["shared"] = f"list({step.gives} = {shared})"
        drawing = call("imputed", "survimp$impute_by", target, "data", **options)
    lines = [f"{target} <- {formula}", drawing]
    for name in columns:
        if name in imputed.imputed_cells and str(table.series(name).dtype).lower() in _FLOAT32:
            column = quoted(names.name(name))
            lines.append(call("imputed", "survimp$in_single_precision", "imputed", column))
    return data, lines


def _declared(
    knowledge: Knowledge, columns: list[str], table: Table, data: bridge.Frame
) -> tuple[bridge.Frame, dict[str, Any]]:
    """Each cell's detection limits join the data, so that they follow their rows."""
    bearing, given = knowledge.to_honour(columns, table), dict[str, Any]()
    for kind in ("derived", "applies"):
        rules = knowledge.expressions(bearing.get(kind, []), table)
        given[kind] = {symbol: f"~ {text}" for symbol, text in rules.items()}
    given["bounds"] = {
        table.symbol(name): [-np.inf if low is None else low, np.inf if high is None else high]
        for name, (low, high) in knowledge.bounds.items()
    }
    given["limits"] = {}
    for number, name in enumerate(bearing.get("limits", []), 1):
        ends = given["limits"][table.symbol(name)] = [f".lower{number}", f".upper{number}"]
        cells = dict(zip(ends, knowledge.limits[name].T, strict=True))
        data = bridge.Frame({**data.columns, **cells}, data.rows)
    return data, given


def _step(function: str, arguments: Mapping[str, Any], design: Design, names: RNames) -> str:
    """A function of the package, and its arguments that the model does not give."""
    given = {
        name: value
        for name, value in arguments.items()
        if value not in (None, {}) and name not in ("formula", *design.formulas)
    }
    if more := arguments.get("formula", "").removeprefix(design.all_terms):
        given["more_terms"] = f"~ {more.removeprefix(' + ')}"
    written = (f"{name} = {names.literal(value, 'quote({})')}" for name, value in given.items())
    return f"list({', '.join([f'survimp${function}', *written])})"


def _package() -> Iterator[tuple[str, bytes]]:
    """A copy that can be installed too. Its DESCRIPTION lists the files that are to be run."""
    code = sorted(R_PACKAGE.glob("R/*.R"))
    listed = "Collate:" + "".join(f"\n    {file.name}" for file in code) + "\n"
    yield "survimp/DESCRIPTION", (R_PACKAGE / "DESCRIPTION").read_bytes() + listed.encode()
    others = (R_PACKAGE / name for name in ("NAMESPACE", "LICENSE", "inst/load.R"))
    for file in (*others, *code, *R_PACKAGE.glob("man/*.Rd")):
        yield f"survimp/{file.relative_to(R_PACKAGE)}", file.read_bytes()
