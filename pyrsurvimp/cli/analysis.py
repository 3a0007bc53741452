"""The commands analyze and impute. They import the library when run, so that --help is quick."""

import enum
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import pyrsurvimp as ps

from . import options


class Style(str, enum.Enum):
    table = "table"
    csv = "csv"
    json = "json"


def analyze(
    data: options.Data,
    formula: options.Formula,
    ties: options.Ties = "efron",
    method: options.MethodName = None,
    single: options.Single = False,
    m: options.Count = None,
    seed: options.Seed = None,
    auxiliary: options.Auxiliary = "",
    workers: options.Workers = 1,
    encoding: options.Encoding = None,
    style: Annotated[Style, typer.Option("--format", help="Of standard output.")] = Style.table,
    out: Annotated[
        Path | None, typer.Option(help="A folder for summary.csv and summary.txt.")
    ] = None,
    force: options.Force = False,
) -> None:
    """Impute the missing covariates, fit the model, and pool."""
    _start_r(method, workers)
    from . import output

    files = [] if out is None else [out / "summary.csv", out / "summary.txt"]
    for file in files:
        output.check_writable(file, force=force)
    model, chosen = ps.Cox(formula, ties=ties), _method(method, single)
    result = ps.analyze(_load(data, encoding), model, chosen, **_run(m, seed, auxiliary, workers))
    output.print_result(result, style.value)
    if files:
        output.write(files[0], result.summary().to_csv(index=False))
        output.write(files[1], f"{result}\n")


def impute(
    data: options.Data,
    formula: options.Formula,
    out: Annotated[Path, typer.Option(help="The CSV file to write.")],
    method: options.MethodName = None,
    single: options.Single = False,
    m: options.Count = None,
    seed: options.Seed = None,
    auxiliary: options.Auxiliary = "",
    workers: options.Workers = 1,
    encoding: options.Encoding = None,
    force: options.Force = False,
) -> None:
    """Write the completed data sets, in mice's long layout."""
    _start_r(method, workers)
    from . import output

    if out.suffix.lower() not in (".csv", ".txt", ""):
        raise ps.InputError(f"--out is written as CSV. Name it {out.with_suffix('.csv')}.")
    output.check_writable(out, force=force)
    model, chosen = ps.Cox(formula), _method(method, single)
    imputed = ps.impute(_load(data, encoding), model, chosen, **_run(m, seed, auxiliary, workers))
    output.write(out, imputed.to_long().to_csv(index=False, na_rep="NA"))
    print(*imputed._page().heading, f"Written to {out}", sep="\n")
    output.print_notes(imputed.notes)


def _start_r(method: str | None, workers: int) -> None:
    """Let R start and load its packages while Python imports pandas."""
    from .. import bridge

    bridge.warm_up(["survival"] if workers == 1 else [])
    if workers > 1:  # the library starts the other workers, once it has checked their number
        bridge.warm_up(["mice"] if method in (None, "mice") else [], children=1)


def _load(data: str, encoding: str | None) -> Any:
    if data.startswith("example:"):
        return ps.datasets.load(data.removeprefix("example:"))
    return ps.read(data, encoding=encoding)


def _method(name: str | None, single: bool) -> "str | ps.methods.Method | None":
    from ..methods.regression import LEARNERS

    if not single:
        return name
    if name is None or name not in LEARNERS:
        raise ps.InputError(f"--single needs a learner as --method: {', '.join(LEARNERS)}.")
    return ps.methods.Regression(name, single=True)


def _run(m: int | None, seed: int | None, auxiliary: str, workers: int) -> dict[str, Any]:
    return {
        "m": m,
        "seed": seed,
        "auxiliary": [name.strip() for name in auxiliary.split(",") if name.strip()],
        "workers": workers,
        "progress": sys.stderr.isatty(),
    }
