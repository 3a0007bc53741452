"""The resamples that are done, kept in a folder so that a validation can resume."""

import contextlib
import json
from pathlib import Path
from typing import Any

from ..support import seeds
from ..support.errors import InputError
from ..support.files import cant_write, write_together

JOURNAL = "resamples.jsonl"


class Journal:
    """Its first line has the `seed` and the settings' digest, and each other line a resample."""

    def __init__(self, folder: Path | None, digest: str, seed: int | None, *, force: bool) -> None:
        self._file = None if folder is None else folder / JOURNAL
        self.done: dict[int, dict[str, Any]] = {}
        self.seed = seeds.given_or_new(seed)
        if self._file is None:
            return
        head, *lines = _whole_lines(self._file) or [{}]
        if head.get("digest") == digest and seed in (None, head["seed"]):
            self.seed, self.done = head["seed"], {line["number"]: line for line in lines}
        elif self._file.exists() and not force:
            raise InputError(
                f"{self._file} is of another model, other times or another seed. Choose another "
                "folder, or replace it with --force (force=True)."
            )
        kept = [{"digest": digest, "seed": self.seed}, *self.done.values()]
        write_together({self._file: (json.dumps(line) + "\n" for line in kept)}, force=True)

    def add(self, number: int, found: dict[str, Any]) -> None:
        self.done[number] = {"number": number, **found}
        if self._file is not None:
            try:
                with self._file.open("a", encoding="utf-8") as file:
                    file.write(json.dumps(self.done[number]) + "\n")
            except OSError as error:
                raise cant_write(self._file, error) from None


def _whole_lines(file: Path) -> list[dict[str, Any]]:
    """A job that was killed may have left half of one."""
    lines = []
    with contextlib.suppress(OSError):
        for text in file.read_bytes().splitlines():
            with contextlib.suppress(ValueError):
                lines.append(json.loads(text))
    return [line for line in lines if isinstance(line, dict)]
