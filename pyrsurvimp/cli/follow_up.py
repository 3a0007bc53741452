"""The command follow-up."""

from typing import Annotated

import typer

import pyrsurvimp as ps

from . import options
from .groups import FileOptions


def follow_up(
    data: options.Data,
    formula: Annotated[str, typer.Option(help='The outcome, as in "Surv(time, status) ~ 1".')],
    by: options.By = "",
    tau: Annotated[
        float | None,
        typer.Option(help="A time after which events are negligible.  [default: twice the study]"),
    ] = None,
    epsilon: Annotated[
        float, typer.Option(help="The share of the uncured whose events may lie beyond the study.")
    ] = 0.01,
    study_end: Annotated[float | None, typer.Option(help="[default: the longest time]")] = None,
    resamples: Annotated[int, typer.Option(help="Bootstrap samples.")] = 1000,
    seed: options.Seed = None,
    file: FileOptions = FileOptions(),
    style: options.Format = options.Style.table,
) -> None:
    """Test whether follow-up was long enough for a cure model."""
    from . import output

    result = ps.follow_up(
        file.read(data),
        formula,
        options.names(by),
        tau=tau,
        epsilon=epsilon,
        study_end=study_end,
        resamples=resamples,
        seed=seed,
    )
    output.print_result(result, style.value)
