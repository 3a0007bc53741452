"""What `ps.read` knows of a frame beyond its cells. It travels in the frame's attrs."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd


@dataclass
class Remarks:
    """All but the notes are by column.

    Attributes
    ----------
    notes
        What was assumed or skipped. One that starts as `about` does matters only to that column.
    codes
        The number behind each value label.
    labels
        What the file calls the column.
    faults
        A cell that can't be used, and the error for an analysis that needs its column.
    texts
        The columns that a typed file stores as text.
    """

    notes: list[str] = field(default_factory=list)
    codes: dict[str, dict[str, float]] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    faults: dict[str, list[str]] = field(default_factory=dict)
    texts: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, frame: pd.DataFrame) -> "Remarks":
        return cls(**{name: frame.attrs[key] for name, key in KEYS.items() if key in frame.attrs})

    def as_attrs(self) -> dict[str, Any]:
        return {KEYS[name]: value for name, value in vars(self).items() if value or name == "notes"}

    def note_on(self, column: str, text: str) -> None:
        self.notes.append(about(column) + text)


KEYS = {name: f"pyrsurvimp_{name}" for name in vars(Remarks())}
ABOUT_A_COLUMN = "In column "


def about(column: str) -> str:
    return f"{ABOUT_A_COLUMN}{column!r}, "
