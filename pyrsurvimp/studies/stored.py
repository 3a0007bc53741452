"""The summary of a run, without its replicates."""

import gzip
import json
from pathlib import Path

import pandas as pd

from ..support.errors import InputError
from .run import Run


def summary_bytes(run: Run, **tables: pd.DataFrame) -> bytes:
    """Further `tables` are those that can't be made without the replicates."""
    tables |= {"summary": run.summary(), "failures": run.failures()}
    record = {name: table.to_dict("split", index=False) for name, table in tables.items()}
    text = json.dumps({"provenance": run.provenance, "notes": run.notes, "tables": record})
    return gzip.compress(text.encode(), mtime=0)


class StoredRun(Run):
    def __init__(self, content: bytes, folder: Path) -> None:
        record = json.loads(gzip.decompress(content))
        self.folder, self.notes = folder, record["notes"]
        self.provenance = record["provenance"] | {"stored": True}
        self.tables = {name: pd.DataFrame(**table) for name, table in record["tables"].items()}
        self._summary = self.tables["summary"]

    def estimates(self) -> pd.DataFrame:
        raise InputError("A stored run has only its summary. Run the study for its estimates.")

    def failures(self) -> pd.DataFrame:
        return self.tables["failures"].copy()

    def _heading(self) -> list[str]:
        return [
            "A stored run, which came with the package. Nothing was computed here.",
            *super()._heading(),
        ]
