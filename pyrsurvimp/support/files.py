"""Writing files whole, or not at all."""

import contextlib
import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TextIO

from . import termination
from .errors import InputError

_SCRATCH = "pyrsurvimp-scratch-"


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[TextIO]:
    """A draft that takes the file's place when it is complete."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("w", encoding="utf-8", newline="") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise cant_write(path, error) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def scratch_folder() -> tempfile.TemporaryDirectory[str]:
    folder = tempfile.TemporaryDirectory(prefix=_SCRATCH, ignore_cleanup_errors=True)
    termination.before_termination(folder.cleanup)
    return folder


def is_scratch(path: Path) -> bool:
    return path.name.startswith(_SCRATCH)


def as_path(given: object) -> Path:
    if not isinstance(given, str | os.PathLike) or not os.fspath(given):
        raise InputError(f"A path is needed here, not {given!r}.")
    return Path(given).expanduser()


def check_writable(paths: Iterable[Path], *, force: bool, room: int = 1) -> None:
    """Find a fault before the long work, by writing as many bytes as `room` beside each file."""
    folders = {}
    try:
        for path in paths:
            if path.is_dir():
                raise InputError(f"{path} is a folder. Give a file's name.")
            if path.exists() and not force:
                raise InputError(
                    f"{path} exists. Choose another name, or replace it with --force (force=True)."
                )
            if not path.exists() or path.is_file():  # and not a device or a pipe
                folders[next(up for up in path.absolute().parents if up.exists())] = path
        for folder, path in folders.items():  # noqa: B007 - the error names it
            with tempfile.TemporaryFile(dir=folder) as probe:
                probe.write(bytes(room))
    except OSError as error:
        raise cant_write(path, error) from None


def write_together(contents: Mapping[Path, str | bytes | Iterable[str]], *, force: bool) -> None:
    """No file is replaced until all are drafted, so a full disk leaves the earlier ones whole."""
    check_writable(contents, force=force)
    with contextlib.ExitStack() as drafts:
        for path, content in contents.items():
            file = drafts.enter_context(replacing(path))
            for piece in [content] if isinstance(content, str | bytes) else content:
                file.buffer.write(piece.encode() if isinstance(piece, str) else piece)
            file.flush()
            os.fsync(file.fileno())


def cant_write(path: Path, error: OSError) -> InputError:
    return InputError(f"Can't write {path}: {error.strerror}.")
