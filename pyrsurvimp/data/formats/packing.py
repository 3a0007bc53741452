"""A file's bytes, unpacked within the limit."""

import bz2
import gzip
import io
import lzma
import os
import sys
import zlib
from collections.abc import Iterator
from typing import Any

from ...support import limits
from ...support.errors import InputError
from ...support.files import as_path

_OPENERS: dict[tuple[bytes, ...], Any] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ",): lzma.open,
}


def content_of(source: Any) -> bytes:
    """Of a path, of "-" for standard input, or of an open file."""
    if hasattr(source, "read"):
        content = b"".join(_pieces(source, "is"))
    elif source == "-":
        content = b"".join(_pieces(sys.stdin.buffer, "is"))
    else:
        with as_path(source).open("rb") as file:
            limits.check_bytes(os.fstat(file.fileno()).st_size)
            content = b"".join(_pieces(file, "is"))
    for marks, opener in _OPENERS.items():
        if content.startswith(marks):
            try:
                for _ in _pieces(opener(io.BytesIO(content)), "unpacks to"):
                    pass  # measured first, so that a file past the limit takes no memory
                return bytes(opener(io.BytesIO(content)).read())
            except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
                raise InputError(f"The file is damaged or cut short ({error}).") from None
    return content


def _pieces(file: Any, verb: str) -> Iterator[bytes]:
    size = 0
    while piece := file.read(2**22):
        size += len(piece)
        limits.check_bytes(size, verb)
        yield piece.encode() if isinstance(piece, str) else piece
