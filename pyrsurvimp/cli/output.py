"""Results go to standard output and to files; notes go to standard error."""

import dataclasses
import json
import math
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .. import printing
from ..diagnostics.follow_up_result import FollowUp
from ..errors import InputError
from ..files import replacing
from ..result import Result

_COUNTS = ("n_rows", "n_events", "imputed_cells", "converged")


def print_notes(notes: Iterable[str]) -> None:
    sys.stdout.flush()
    if lines := [printing.note_text(note) for note in notes]:
        print("\nNotes:", *lines, sep="\n", file=sys.stderr)


def print_result(result: Result | FollowUp, style: str) -> None:
    page = result._page()
    if style == "table":
        print(printing.as_text(dataclasses.replace(page, notes=[])))
    else:
        print(*page.heading, sep="\n", file=sys.stderr)
        print(result.summary().to_csv(index=False) if style == "csv" else as_json(result), end="")
    print_notes(result.notes)


def as_json(result: Result | FollowUp) -> str:
    def finite(value: Any) -> Any:  # JSON has no infinity and no NaN
        return None if isinstance(value, float) and not math.isfinite(value) else value

    rows = result.summary().to_dict("records")
    content = {
        "summary": [{column: finite(value) for column, value in row.items()} for row in rows],
        **{name: getattr(result, name) for name in _COUNTS if isinstance(result, Result)},
        "notes": result.notes,
        "provenance": result.provenance,
    }
    return json.dumps(content, indent=2, ensure_ascii=False) + "\n"


def check_writable(path: Path, *, force: bool) -> None:
    """Find a fault with an output file before the long work."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give a file's name.")
    if path.exists() and not force:
        raise InputError(f"{path} exists. Choose another name, or pass --force.")
    folder = next(parent for parent in path.resolve().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"Can't write {path}: {folder} is not a writable folder.")


def write(path: Path, text: str) -> None:
    """Write the whole file or leave it as it was."""
    if path.exists() and not path.is_file():  # a device or a pipe, which must not be replaced
        path.write_text(text, encoding="utf-8")
        return
    with replacing(path) as file:
        file.write(text)
