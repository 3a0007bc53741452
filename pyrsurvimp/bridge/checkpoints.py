"""R's replies on disk, so that an analysis that is stopped can resume."""

import contextlib
import hashlib
from pathlib import Path

from .._version import __version__
from ..support import seeds
from ..support.files import cant_write, write_together
from .calls import Call
from .versions import versions


class Checkpoints:
    """A reply is filed under its whole request, so it can serve no other data, model or seed."""

    def __init__(self, out: Path) -> None:
        self._folder = out / "unfinished"
        self._drawn_seed: int | None = None

    def seed(self, given: int | None) -> int:
        """The one that is given, or else the one that an earlier try drew, or else a new one."""
        if given is not None:
            return given
        self._drawn_seed = seeds.given_or_new(None)
        with contextlib.suppress(OSError, ValueError):
            self._drawn_seed = int((self._folder / "seed").read_text())
        return self._drawn_seed

    def file_of(self, call: Call) -> Path:
        digest = hashlib.sha256(f"{__version__} {versions(['survival'])}".encode())
        for part in call.parts():
            digest.update(part)
        return self._folder / f"{digest.hexdigest()}.reply"

    def read(self, file: Path) -> bytes | None:
        """None also for a file that a crash of the machine has damaged."""
        try:
            content = file.read_bytes()
        except OSError:
            return None
        return content[32:] if hashlib.sha256(content[32:]).digest() == content[:32] else None

    def write(self, file: Path, message: bytes) -> None:
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            if self._drawn_seed is not None:
                write_together({self._folder / "seed": str(self._drawn_seed)}, force=True)
                self._drawn_seed = None
            file.write_bytes(hashlib.sha256(message).digest() + message)
        except OSError as error:
            raise cant_write(file, error) from None

    def clear(self) -> None:
        for file in (*self._folder.glob("*.reply"), self._folder / "seed"):
            file.unlink(missing_ok=True)
        with contextlib.suppress(OSError):
            self._folder.rmdir()
