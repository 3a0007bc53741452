"""A run's folder: its settings, and a log to which each replicate is added as it ends."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..support.errors import InputError, listing
from ..support.files import cant_write, replacing
from ..support.system import require_unix
from .jobs import Record

FORMAT = 1
_SETTINGS, _LOG = "run.json", "replicates.jsonl"


class Folder:
    """Open to one process at a time.

    Each line of the log is a record, a note's text (`note` is the number by which records cite
    it), or a package's version.
    """

    def __init__(self, path: Path, settings: Mapping[str, Any]) -> None:
        self.path = path
        self.damaged_lines = 0
        self.versions: dict[str, list[str]] = {}
        self._note_numbers: dict[str, int] = {}
        wanted = json.loads(json.dumps({"format": FORMAT, **settings}))
        try:
            self._check(wanted)
            path.mkdir(parents=True, exist_ok=True)
            self._log = (path / _LOG).open("ab+", buffering=0)
        except OSError as error:
            raise cant_write(path, error) from None
        try:
            self._claim(wanted)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._log.close()

    def records(self) -> Iterator[Record]:
        """Everything in the log. Read it once before adding to it."""
        notes: dict[int, str] = {}
        self.damaged_lines = 0
        with (self.path / _LOG).open("rb") as log:
            for line in log:
                try:
                    entry = json.loads(line)
                    if "note" in entry:
                        notes[entry["note"]] = entry["text"]
                        self._note_numbers[entry["text"]] = entry["note"]
                    elif "package" in entry:
                        self._is_new_version(entry["package"], entry["version"])
                    else:
                        yield {**entry, "notes": [notes[number] for number in entry["notes"]]}
                except (ValueError, KeyError, TypeError):
                    self.damaged_lines += 1

    def add(self, records: Sequence[Record]) -> None:
        entries: list[Record] = []
        for record in records:
            for package, version in record.pop("versions", {}).items():
                if self._is_new_version(package, version):
                    entries.append({"package": package, "version": version})
            for text in (notes := record.get("notes", [])):
                if text not in self._note_numbers:
                    self._note_numbers[text] = 1 + max(self._note_numbers.values(), default=0)
                    entries.append({"note": self._note_numbers[text], "text": text})
            entries.append({**record, "notes": [self._note_numbers[text] for text in notes]})
        lines = "".join(json.dumps(entry, separators=(",", ":")) + "\n" for entry in entries)
        unwritten = memoryview(lines.encode())
        try:
            while unwritten:
                unwritten = unwritten[self._log.write(unwritten) :]
        except OSError as error:
            raise cant_write(self.path / _LOG, error) from None

    def _is_new_version(self, package: str, version: str) -> bool:
        known = self.versions.setdefault(package, [])
        if is_new := version not in known:
            known.append(version)
        return is_new

    def _claim(self, wanted: dict[str, Any]) -> None:
        require_unix()
        import fcntl  # which Windows lacks

        try:
            fcntl.flock(self._log, fcntl.LOCK_EX | fcntl.LOCK_NB)  # the system frees it on a kill
        except BlockingIOError:
            raise InputError(f"Another run is using {self.path}. Wait for it to end.") from None
        self._check(wanted)  # another run may have come and gone
        if not (self.path / _SETTINGS).exists():
            with replacing(self.path / _SETTINGS) as file:
                print(json.dumps(wanted, indent=2), file=file)
        self._drop_unfinished_line()

    def _drop_unfinished_line(self) -> None:
        end = self._log.seek(0, os.SEEK_END)
        while end > 0 and os.pread(self._log.fileno(), 1, end - 1) != b"\n":
            end -= 1
        self._log.truncate(end)

    def _check(self, wanted: dict[str, Any]) -> None:
        if not (self.path / _SETTINGS).exists():
            files = self.path.iterdir() if self.path.exists() else ()
            if any(file.stat().st_size and not file.name.startswith(".") for file in files):
                raise InputError(f"{self.path} holds files, and no run. Choose a new folder.")
            return
        try:
            saved = json.loads((self.path / _SETTINGS).read_bytes())
            is_newer = saved["format"] > FORMAT
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{self.path / _SETTINGS} is damaged. Choose a new folder.") from None
        if is_newer:
            raise InputError(f"{self.path} has format {saved['format']}. Upgrade pyrsurvimp.")
        for name, value in wanted.items():
            if saved.get(name) != value:
                raise InputError(
                    f"{self.path} holds a run with other settings "
                    f"({_difference(name, saved.get(name), value)}). Repeat those settings, or "
                    "choose a new folder."
                )


def _difference(name: str, saved: Any, wanted: Any) -> str:
    if isinstance(saved, dict) and isinstance(wanted, dict) and saved.keys() == wanted.keys():
        key = next(key for key in saved if saved[key] != wanted[key])
        return _difference(f"{name} {key}", saved[key], wanted[key])
    there, here = (listing(x) if isinstance(x, list | dict) else x for x in (saved, wanted))
    return f"{name}: {there} there, but {here} here"
