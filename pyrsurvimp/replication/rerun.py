"""Rerun a published study, and set its cells beside ours."""

import os
from collections.abc import Mapping
from importlib import resources
from pathlib import Path

import pandas as pd

from ..display import printing
from ..display.page import Table
from ..studies import Run, Study, bonneville2022, cipriani2024, solomon2021
from ..studies.stored import StoredRun
from ..studies.study import Names
from ..support.errors import InputError, checks_options, unknown
from ..support.files import as_path, replacing, write_together
from . import comparison, solomon_ranks

_VERDICTS = (
    comparison.REPRODUCED,
    comparison.DIFFERS,
    comparison.INCONCLUSIVE,
    comparison.NOT_COMPARABLE,
)


class Replication(printing.Displayed):
    """A published study's run, beside the paper's figures. Made by `replicate`.

    Attributes
    ----------
    run : Run
        The estimates, the summary and the notes.
    report : Path
        The HTML report.

    Examples
    --------
    >>> found = ps.replicate("cipriani2024", "runs/cure", 2, scenarios=["A"], methods=["full"])
    >>> set(found.comparison()["verdict"])  # from two replicates
    {'inconclusive'}
    """

    def __init__(self, run: Run) -> None:
        self.run = run
        self.report = run.folder / "report.html"
        self._comparison = comparison.compare(run)

    def comparison(self) -> pd.DataFrame:
        """A row for each published cell: `published, ours, mcse, tolerance, verdict, remark`."""
        return self._comparison.copy()

    def _write(self) -> None:
        from .page import as_html

        tables = {"comparison": self._comparison}
        if self.run.provenance["study"] == "solomon2021":
            tables["ranks"] = solomon_ranks.ranks(self.run)
        for name, table in tables.items():
            with replacing(self.run.folder / f"{name}.csv") as file:
                table.to_csv(file, index=False)
        with replacing(self.report) as file:
            file.write(as_html(self.run, self._comparison, self._verdict_counts()))

    def _verdict_counts(self) -> list[list[str]]:
        cells = self._comparison
        labels = cells["method"]
        if self.run.provenance["study"] == "solomon2021":
            readings = {True: ", inferred", False: ", as printed"}
            labels = labels + [readings[name.endswith("_inferred")] for name in cells["metric"]]
        shown = [verdict for verdict in _VERDICTS if verdict in set(cells["verdict"])]
        rows = [
            [label, str(len(given)), *(str((given == verdict).sum()) for verdict in shown)]
            for label, given in cells["verdict"].groupby(labels, sort=False)
        ]
        return [["method", "cells", *shown], *rows]

    def _page(self) -> printing.Page:
        grid = Table.of("Published cells, by verdict", self._verdict_counts())
        return printing.Page(
            printing.page_of(self.run).heading, [grid], self.run.notes, [f"Report: {self.report}"]
        )


@checks_options
def replicate(
    study: str,
    out: str | os.PathLike[str],
    reps: int | Mapping[str, int] | None = None,
    *,
    scenarios: Names = None,
    methods: Names = None,
    correlation: float | None = None,
    seed: int = 1,
    workers: int = 1,
    scheduler: str | None = None,
    progress: bool = True,
    stored: bool = False,
) -> Replication:
    """Run ``"cipriani2024"``, ``"solomon2021"`` or ``"bonneville2022"``, and write the report.

    `reps` is by default the paper's number, and `correlation` is for `studies.cipriani2024`. The
    other parameters are those of `Study.run`. With `stored`, nothing is run, and the report is of
    the run that came with the package.

    Examples
    --------
    >>> found = ps.replicate("cipriani2024", "runs/cure", 2, scenarios=["A"], methods=["full"])
    >>> found.report.name
    'report.html'
    """
    chosen, paper_reps = published_study(study, correlation), comparison.PAPER_REPS[study]
    if stored:
        settings = (reps, scenarios, methods, correlation, scheduler)
        if any(value is not None for value in settings) or seed != 1:
            raise InputError("The stored run has its own settings. Give only the study and out.")
        return _stored(study, as_path(out))
    run = chosen.run(
        out,
        paper_reps if reps is None else reps,
        scenarios=scenarios,
        methods=methods,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        progress=progress,
    )
    if min(run.provenance["reps"].values()) < paper_reps:
        run.notes.append(
            f"The paper has {paper_reps:,} replicates. With fewer, a difference is harder to show."
        )
    replication = Replication(run)
    replication._write()
    return replication


def _stored(study: str, folder: Path) -> Replication:
    if (folder / "run.json").exists():
        raise InputError(f"{folder} holds a run of your own. Give the stored run another folder.")
    content = (resources.files(__package__) / "stored" / f"{study}.json.gz").read_bytes()
    replication = Replication(StoredRun(content, folder))
    write_together(
        {folder / "summary.csv": replication.run.summary().to_csv(index=False)}, force=True
    )
    replication._write()
    return replication


def published_study(name: str, correlation: float | None) -> Study:
    if not isinstance(name, str) or name not in comparison.PAPER_REPS:
        raise unknown("study", name, comparison.PAPER_REPS)
    if name == "cipriani2024":
        return cipriani2024(correlation=correlation)
    if correlation is not None:
        raise InputError("Only cipriani2024 has a correlation to choose.")
    return solomon2021() if name == "solomon2021" else bonneville2022()
