"""Results go to standard output and to files; notes go to standard error."""

import dataclasses
import json
import math
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ..analysis.result import Result
from ..diagnostics.missingness import Missingness
from ..display import printing
from ..display.page import Table
from ..io.spreadsheets import csv_text
from ..support.errors import InputError, printable
from ..support.files import check_writable, replacing

_COUNTS = ("n_rows", "n_events", "imputed_cells", "converged")
_VERDICTS = ("passed", "best", "recommendation")


def print_notes(notes: Iterable[str]) -> None:
    sys.stdout.flush()
    if lines := [printing.note_text(note) for note in notes]:
        print("\nNotes:", *lines, sep="\n", file=sys.stderr)


def print_result(result: Any, style: str) -> None:
    page = printing.page_of(result)
    if style == "table":
        print(printing.as_text(dataclasses.replace(page, notes=[])))
    else:
        print(*map(printable, page.heading), sep="\n", file=sys.stderr)
        print(csv_text(result.summary()) if style == "csv" else as_json(result), end="")
    print_notes(result.notes)


def print_tables(
    page: printing.Page, tables: Mapping[str, Any], provenance: Mapping[str, Any], style: str
) -> None:
    """The page; or as CSV its `summary`, or as JSON all its tables."""
    if style == "table":
        print(printing.as_text(dataclasses.replace(page, notes=[])))
    elif style == "csv":
        print(*map(printable, page.heading), sep="\n", file=sys.stderr)
        print(csv_text(tables["summary"]), end="")
    else:
        content: dict[str, Any] = {name: _records(table) for name, table in tables.items()}
        content |= {"remarks": page.conclusions, "notes": page.notes, "provenance": provenance}
        print(json.dumps(content, indent=2, ensure_ascii=False))
    print_notes(page.notes)


def grid_of(frame: Any) -> Table:
    rows = [
        [f"{x:.4g}" if isinstance(x, float) else str(x) for x in row]
        for row in frame.astype(object).to_numpy()
    ]
    return Table.of("", [list(frame.columns), *rows])


def print_frame(result: Any, frame: Any, style: str) -> None:
    """One table that was made from a result."""
    page = dataclasses.replace(printing.page_of(result), tables=[grid_of(frame)])
    print_tables(page, {"summary": frame}, result.provenance, style)


def as_json(result: Any) -> str:
    content: dict[str, Any] = {"summary": _records(result.summary())}
    if isinstance(result, Result):
        content |= {name: getattr(result, name) for name in _COUNTS}
    if isinstance(result, Result) and len(penalised := result.penalised_terms()):
        content["penalised_terms"] = _records(penalised)
    if hasattr(result, "variance_components"):
        content["variance_components"] = _records(result.variance_components())
        content["icc"] = result.icc
        content["cluster_estimates"] = _records(result.cluster_estimates())
    if isinstance(result, Missingness):
        patterns = result.patterns()
        content |= {
            "patterns": [
                {"frequency": int(row[0]), "missing": list(patterns.columns[1:][row[1:] == 0])}
                for row in patterns.to_numpy()
            ],
            "is_monotone": result.is_monotone,
            "regressions": _records(result.regressions()),
            "correlations": result.correlations().to_dict(),
            "little": result.little and result.little._asdict(),
            "reading": result.reading,
        }
    content |= {name: getattr(result, name) for name in _VERDICTS if hasattr(result, name)}
    content |= {"notes": result.notes, "provenance": result.provenance}
    return json.dumps(content, indent=2, ensure_ascii=False) + "\n"


def _records(table: Any) -> list[dict[str, Any]]:
    def finite(value: Any) -> Any:  # JSON has no infinity and no NaN
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return [{name: finite(row[name]) for name in row} for row in table.to_dict("records")]


def write(path: Path, text: str) -> None:
    """Write the whole file or leave it as it was."""
    if path.exists() and not path.is_file():  # a device or a pipe, which must not be replaced
        path.write_text(text, encoding="utf-8")
        return
    with replacing(path) as file:
        file.write(text)


def check_figure(path: Path | None, *, force: bool) -> None:
    if path is not None:
        if path.suffix.lower() not in (".png", ".svg", ".pdf"):
            raise InputError(f"--plot must end in .png, .svg or .pdf, not {path.name!r}.")
        check_writable([path], force=force)


def write_figure(path: Path, figure: Any) -> None:
    with replacing(path) as file:
        figure.savefig(file.buffer, format=path.suffix[1:].lower(), dpi=150)
