"""A result as its data and a script that plain R can run."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .. import bridge
from ..bridge import locate
from ..inference import resampling
from ..inference.fitted_data import FittedData
from ..knowledge.declared import Knowledge
from ..methods.base import Plan, Problem
from ..methods.names import from_provenance
from ..models.base import OWN_FIT, Design
from ..models.whole_frame import whole_frame_design
from ..records.estimates import Estimates
from ..support.errors import InputError
from ..support.files import as_path, check_writable, write_together
from ..support.seeds import r_seeds
from .r_names import RNames, quoted

FILES = ("analysis.R", "data.rds")
_PYTHON = ("Python", "numpy", "pandas")
_FLOAT32 = ("float32", "float[pyarrow]")
# Functions that R lacks, or whose basis would move with each data set.
_BOUND = re.compile(r"\b(bs|poly|scale|cut|rcs|as\.numeric)\(")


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


def export(result: Estimates, folder: str | os.PathLike[str], *, force: bool) -> None:
    import jinja2

    path, fitted = as_path(folder), FittedData.of(result)
    check_folder(path, force=force)
    design, provenance = fitted.design, fitted.imputed.provenance
    is_imputed = bool(fitted.completions[0])
    # A derived column's recipe is Python, and imported imputations come with none.
    is_repeated = is_imputed and "columns" in provenance and "derived" not in provenance
    columns = [*(provenance["columns"] if is_repeated else ()), *design.covariates]
    names = RNames(design.table, [*design.outcome.columns, *columns])
    rows = np.ones(len(fitted.rows), dtype=bool) if is_repeated else design.outcome.known

    def frame(filled: Any = None) -> bridge.Frame:
        return names.frame(design.table.for_r(names.of, rows, filled))

    objects: dict[str, bytes] = {"data": _rds(frame())}
    content = _fit(result, fitted, names)
    if is_repeated:
        content["imputation"] = _imputation(fitted, names, objects)
    elif is_imputed:
        objects["completed"] = _rds(list(map(frame, fitted.completions)))
    if (bootstrap := fitted.model.bootstrap) is not None:
        seed, total = result.provenance["bootstrap_seed"], bootstrap.resamples
        batches = (resampling.batch_seeds(seed, total, k) for k in range(result.m))
        objects["bootstrap_seeds"] = _rds(list(map(np.array, batches)))
        content["bootstrap_function"] = bootstrap.function
        content["batch_sizes"] = names.literal(resampling.batch_sizes(total))
    content["needs_our_files"] = (
        fitted.model.script_template(fitted.design) == OWN_FIT
        or content["is_bound"]
        or (is_repeated and "working" not in objects)
    )
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pyrsurvimp", ""), trim_blocks=True, keep_trailing_newline=True
    )
    script = environment.get_template("exchange/templates/analysis.R.jinja").render(
        content,
        has_completed="completed" in objects,
        is_complete_case=fitted.imputed.is_complete_case,
        drops_rows=not design.outcome.known[rows].all(),
    )
    files: dict[str, str | bytes] = {"analysis.R": script}
    files |= {f"{name}.rds": own for name, own in objects.items()}
    files |= dict(_our_files() if content["needs_our_files"] else ())
    _require_earlier_export(path, files)
    write_together({path / name: own for name, own in files.items()}, force=force)


def _fit(result: Estimates, fitted: FittedData, names: RNames) -> dict[str, Any]:
    design, changes = fitted.design, names.changes()
    arguments = fitted.model.fit_arguments(design)
    outcome, formula = _outcome(design, names), arguments.get("formula", "")
    versions = result.provenance["versions"]
    return {
        "fit_template": fitted.model.script_template(fitted.design),
        "fit_function": fitted.model.r_functions["fit"],
        "has_ratios": fitted.model.part(result.coefficients[0].part).ratio is not None,
        "versions": [
            quoted(f"{name} {versions[name]}")[1:-1] for name in versions if name not in _PYTHON
        ],
        "changes": changes,
        "terms": [quoted(each.name) for each in result.coefficients] if changes else None,
        "outcome": outcome,
        "surv": names.code(design.outcome.surv_arguments),
        "formula": names.code(formula),
        "options": {name: names.literal(x) for name, x in arguments.items() if name != "formula"},
        "arguments": names.arguments(arguments),
        "functions": [name for name in ("ns", "relevel") if f"{name}(" in formula],
        "is_bound": bool(_BOUND.search(formula)),
        "code": {name: names.code(x) for name, x in arguments.items() if isinstance(x, str)},
        "engine": result.provenance["engines"]["fit"],
        "df_complete": names.literal(result.df_complete),
        "fmi_of_one": "NA" if result.imputed_cells else "0",
    }


def _outcome(design: Design, names: RNames) -> dict[str, str]:
    return {part: names.code(text) for part, text in design.outcome.texts.items()}


def _imputation(fitted: FittedData, names: RNames, objects: dict[str, bytes]) -> dict[str, Any]:
    imputed, table = fitted.imputed, fitted.design.table
    provenance, model = imputed.provenance, imputed.model
    method = from_provenance(provenance)
    own = whole_frame_design(table, method.named_clusters) if model is None else model.design(table)
    design, everyone = method.extend(own), np.ones(len(table.source), dtype=bool)
    columns = provenance["columns"][len(design.outcome.columns) :]
    data = {"data": table.for_r(columns, everyone), "outcome": design.outcome.for_r(everyone)}
    plan = method.plan(Problem(model, design, data, Knowledge.recorded(provenance, imputed.limits)))
    frames = {name: x for name, x in plan.arguments.items() if isinstance(x, bridge.Frame)}
    objects |= {name: _rds(names.frame(x)) for name, x in frames.items()}
    shared_seed, *seeds = r_seeds(provenance["seed"], imputed.m + 1)
    targets = [name for name in columns if table.column(name).missing.any()]
    content = {
        "columns": names.literal([table.symbol(name) for name in columns]),
        "targets": names.literal([table.symbol(name) for name in targets]),
        "single_precision": [
            names.of[name] for name in targets if str(table.series(name).dtype).lower() in _FLOAT32
        ],
        "outcome": _outcome(design, names),
        "seeds": ", ".join(map(str, seeds)),
        "function": plan.function,
        "arguments": [
            *names.arguments({k: x for k, x in plan.arguments.items() if k not in frames}),
            *(f'{name} = readRDS("{name}.rds")' for name in frames),
        ],
        "shared": plan.shared,
        "shared_arguments": names.arguments(plan.shared.arguments) if plan.shared else [],
        "shared_seed": shared_seed,
    }
    return content | (
        _plain_mice(plan, data, names, objects) if plan.function == "impute_mice" else {}
    )


def _plain_mice(
    plan: Plan, data: dict[str, Any], names: RNames, objects: dict[str, bytes]
) -> dict[str, Any]:
    """Unless the formula has a term such as log(a - b), whose draws our own code repairs."""
    formula = names.code(plan.arguments["formula"])
    named = {**data, "data": names.frame(data["data"]), "formula": formula}
    found = bridge.call("exported_mice_input", **named).value
    if found["needs_repair"][0]:
        return {}
    objects["working"] = found["working"]
    methods = [name for name in found["methods"] if name]
    return {"mice_methods": names.literal(methods), "iterations": plan.arguments["iterations"]}


def _rds(value: Any) -> bytes:
    return bytes(bridge.call("as_rds", value=value).value)


def _our_files() -> Iterator[tuple[str, bytes]]:
    scripts = locate.scripts_folder()
    for folder in ("support", "models", "knowledge", "methods"):
        for file in sorted((scripts / folder).rglob("*.R")):
            yield f"R/{file.relative_to(scripts)}", file.read_bytes()
