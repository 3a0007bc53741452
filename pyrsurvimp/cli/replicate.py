"""The command replicate."""

import dataclasses
import sys
from pathlib import Path
from typing import Annotated

import typer

import pyrsurvimp as ps

from . import options
from .groups import Scheduler


def replicate(
    context: typer.Context,
    study: Annotated[
        str, typer.Argument(metavar="STUDY", help="cipriani2024, solomon2021 or bonneville2022.")
    ],
    out: Annotated[Path | None, typer.Option(help="The run's folder.")] = None,
    scenario: Annotated[
        list[str] | None,
        typer.Option(help="One or several, as in A, n500-c30-m15 or s53.  [default: all]"),
    ] = None,
    methods: Annotated[str, typer.Option(help="Separated by commas.  [default: the paper's]")] = "",
    reps: Annotated[
        str | None, typer.Option(help="As in 200, or 100,glm=5000.  [default: the paper's]")
    ] = None,
    seed: Annotated[int, typer.Option(help="With the scenario, it fixes every replicate.")] = 1,
    workers: Annotated[int, typer.Option(help="Processes on this machine.")] = 1,
    scheduler: Scheduler = None,
    correlation: Annotated[
        float | None, typer.Option(help="Of cipriani2024's covariates.  [default: 0.5 in D, or 0]")
    ] = None,
    replay: Annotated[
        int | None, typer.Option(metavar="N", help="Print replicate N alone, and save nothing.")
    ] = None,
    stored: Annotated[
        bool, typer.Option("--stored", help="Run nothing: report the run that came with it.")
    ] = False,
) -> None:
    """Rerun a published simulation, and compare it cell by cell. The same command resumes."""
    from ..display import printing
    from ..replication import published_study
    from ..replication.comparison import PAPER_REPS
    from . import output

    if context.args and not scenario:  # which may be followed by further names
        raise ps.InputError(f"Unexpected argument {context.args[0]!r}. Is --scenario missing?")
    chosen = published_study(study, correlation)
    scenarios = options.names(",".join([*(scenario or []), *context.args])) or chosen.scenarios
    names = [_method(name) for name in options.names(methods)] or chosen.default_methods
    if replay is not None and stored:
        raise ps.InputError("The stored run has no replicates to replay. Leave out --stored.")
    if replay is not None:
        _print_replay(chosen, scenarios, names, replay, seed)
        return
    if out is None:
        raise ps.InputError("Name the run's folder with --out.")
    try:
        replication = ps.replicate(
            study,
            out,
            _reps(reps, names, PAPER_REPS[study]) if reps else None,
            scenarios=scenarios if scenario else None,
            methods=names if methods else None,
            stored=stored,
            correlation=correlation,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
        )
    except KeyboardInterrupt:
        print("\nStopped. What was done is saved: the same command resumes.", file=sys.stderr)
        raise typer.Exit(130) from None
    print(printing.as_text(dataclasses.replace(printing.page_of(replication), notes=[])))
    output.print_notes(replication.run.notes)


def _method(name: str) -> str:
    return name.strip().replace("-", "_")


def _reps(text: str, methods: list[str], default: int) -> dict[str, int]:
    given: dict[str, int] = {}
    for part in options.names(text):
        method, _, count = part.rpartition("=")
        if not count.strip().isdecimal() or _method(method) in given:
            raise ps.InputError(f"--reps takes a number, or as in 100,glm=5000, not {text!r}.")
        given[_method(method)] = int(count)
    return dict.fromkeys(methods, given.pop("", default)) | given


def _print_replay(
    study: "ps.studies.Study", scenarios: list[str], methods: list[str], number: int, seed: int
) -> None:
    import pandas as pd

    from . import output

    tables = {
        f"{scenario}, {method}": study.replay(scenario, number, method, seed=seed)
        for scenario in scenarios
        for method in methods
    }
    print(pd.concat(tables.values()).to_csv(index=False), end="")
    output.print_notes(f"{at}: {note}" for at in tables for note in tables[at].attrs["notes"])
