"""Writing a file whole, or not at all."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from .errors import InputError


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[TextIO]:
    """A draft that takes the file's place when it is complete."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("w", encoding="utf-8", newline="") as file:
            yield file
        draft.replace(path)
    except OSError as error:
        raise cant_write(path, error) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def cant_write(path: Path, error: OSError) -> InputError:
    return InputError(f"Can't write {path}: {error.strerror}.")
