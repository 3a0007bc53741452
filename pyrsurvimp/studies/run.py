"""The results of a study."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..display import printing
from ..display.page import Table
from ..io.spreadsheets import csv_text
from ..support.errors import counted, listing
from ..support.files import replacing
from .cells import Cell, Cells
from .fits import COLUMNS
from .measures import Measure, standard_measures
from .note_tally import NoteTally

_NUMBERS = ("truth", *COLUMNS)
_ESTIMATES = ["scenario", "replicate", "method", "parameter", *_NUMBERS]
_MOST_NOTES = 20
_ROWS_AT_ONCE = 5000  # as text they take ten times the memory
OverallMeasures = Callable[[Cell], Mapping[str, Measure]]


class Run(printing.Displayed):
    """A study's results. Made by `Study.run`. Every table is also a CSV file in `folder`.

    Attributes
    ----------
    folder : Path
    notes : list of str
        The failures, and each kind of note that the analyses made, with the range of each number.
        A count follows a method that did not make the note every time.
    provenance : dict
        The study, seed, scenarios, replicates of each method, and versions.

    Examples
    --------
    >>> study = ps.studies.cipriani2024()
    >>> run = study.run("runs/cure", reps=2, scenarios=["A"], methods=["full"])
    >>> run.failures().empty
    True
    """

    def __init__(
        self,
        folder: Path,
        cells: Cells,
        overall_measures: OverallMeasures,
        notes: Sequence[str],
        provenance: Mapping[str, Any],
    ) -> None:
        self.folder = folder
        self._cells = cells
        self._summary = pd.DataFrame(
            _summary_rows(cells, overall_measures),
            columns=["scenario", "method", "parameter", "metric", "value", "mcse"],
        )
        self.provenance = dict(provenance)
        self.notes = [*notes, *self._failure_notes(), *self._analysis_notes()]

    def summary(self) -> pd.DataFrame:
        """`scenario, method, parameter, metric, value, mcse`, from the successful replicates."""
        return self._summary.copy()

    def estimates(self) -> pd.DataFrame:
        """One row for each successful replicate, method and parameter."""
        blocks = list(self._estimate_blocks()) or [pd.DataFrame(columns=_ESTIMATES)]
        return pd.concat(blocks, ignore_index=True)

    def failures(self) -> pd.DataFrame:
        """`scenario, replicate, method, reason`."""
        rows = [
            (scenario, replicate, method, reason)
            for (scenario, method), cell in self._cells.items()
            for replicate, reason in sorted(cell.failures.items())
        ]
        return pd.DataFrame(rows, columns=["scenario", "replicate", "method", "reason"])

    def _estimate_blocks(self) -> Iterator[pd.DataFrame]:
        for (scenario, method), cell in self._cells.items():
            if len(cell):
                replicates = np.repeat(cell.replicates, len(cell.parameters))
                labels = [scenario, replicates, method, cell.parameters * len(cell)]
                numbers = [cell[name].ravel() for name in _NUMBERS]
                yield pd.DataFrame(dict(zip(_ESTIMATES, [*labels, *numbers], strict=True)))

    def _note_counts(self) -> pd.DataFrame:
        rows = [
            (scenario, method, count, note)
            for (scenario, method), cell in self._cells.items()
            for _, note, count in cell.notes.kinds()
        ]
        return pd.DataFrame(rows, columns=["scenario", "method", "replicates", "note"])

    def _write(self) -> None:
        with replacing(self.folder / "estimates.csv") as file:
            print(",".join(_ESTIMATES), file=file)
            for block in self._estimate_blocks():
                for start in range(0, len(block), _ROWS_AT_ONCE):
                    file.write(csv_text(block[start : start + _ROWS_AT_ONCE], header=False))
        tables = {"summary": self._summary, "failures": self.failures()}
        for name, table in {**tables, "notes": self._note_counts()}.items():
            with replacing(self.folder / f"{name}.csv") as file:
                file.write(csv_text(table))

    def _attempts(self, method: str) -> int:
        return int(self.provenance["reps"][method] * len(self.provenance["scenarios"]))

    def _failure_notes(self) -> list[str]:
        return [
            f"{method} failed in {len(rows):,} of {self._attempts(method):,} replicates, which the "
            f"summary leaves out (see failures.csv). Most often: {rows['reason'].mode()[0]}"
            for method, rows in self.failures().groupby("method", sort=False)
        ]

    def _analysis_notes(self) -> list[str]:
        by_kind: dict[Any, Counter[str]] = {}
        everywhere = NoteTally()
        for (_, method), cell in self._cells.items():
            everywhere.merge(cell.notes)
            for kind, _, count in cell.notes.kinds():
                by_kind.setdefault(kind, Counter())[method] += count
        texts, notes = {kind: text for kind, text, _ in everywhere.kinds()}, []
        for kind, counts in by_kind.items():
            shares = (
                method if count == self._attempts(method) else f"{method} ({count:,})"
                for method, count in counts.items()
            )
            notes.append(f"{listing(shares)}: {texts[kind]}")
        if len(notes) > _MOST_NOTES:
            rest = counted(len(notes) - _MOST_NOTES, "more note")
            notes[_MOST_NOTES:] = [f"notes.csv has {rest}."]
        return notes

    def _heading(self) -> list[str]:
        settings = self.provenance
        by_count: dict[int, list[str]] = {}
        for method, count in settings["reps"].items():
            by_count.setdefault(count, []).append(method)
        reps = [
            f"{counted(count, 'replicate')} of {', '.join(methods)}"
            for count, methods in by_count.items()
        ]
        scenarios = counted(len(settings["scenarios"]), "scenario")
        name = "" if settings["study"] == "study" else f" {settings['study']}"
        return [
            f"Study{name}: {scenarios}, seed {settings['seed']}",
            f"{'; '.join(reps)}; {len(self.failures()):,} failed",
        ]

    def _page(self) -> printing.Page:
        shown = ("bias", "empirical_se", "model_se", "coverage")
        grids = []
        for scenario, of_scenario in self._summary.groupby("scenario", sort=False):
            rows = [["method and parameter", *shown]]
            of_scenario = of_scenario[
                of_scenario["metric"].isin(shown) & (of_scenario["parameter"] != "all")
            ]
            for labels, measures in of_scenario.groupby(["method", "parameter"], sort=False):
                cells = (f"{row.value:.3f} ({row.mcse:.3f})" for row in measures.itertuples())
                rows.append([", ".join(labels), *cells])
            grids.append(Table.of(f"{scenario} (Monte Carlo errors in brackets)", rows))
        return printing.Page(self._heading(), grids, self.notes)


def cells_of(run: Run) -> Cells:
    """Every replicate's numbers, by scenario and method."""
    return run._cells


def _summary_rows(cells: Cells, overall_measures: OverallMeasures) -> Iterator[tuple[Any, ...]]:
    for key, cell in cells.items():
        if len(cell) == 0:
            continue
        numbers = {name: cell[name] for name in _NUMBERS}
        for column, parameter in enumerate(cell.parameters):
            of_term = {name: values[:, column] for name, values in numbers.items()}
            for metric, measure in standard_measures(**of_term).items():
                yield (*key, parameter, metric, *measure)
        for metric, measure in overall_measures(cell).items():
            yield (*key, "all", metric, *measure)
