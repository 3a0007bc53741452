"""A file's bytes, unpacked within the limit."""

import bz2
import contextlib
import gzip
import io
import lzma
import os
import stat
import sys
import zlib
from collections.abc import Iterator
from typing import IO, Any

from ...support import limits
from ...support.errors import InputError
from ...support.files import as_path

# A frame of data, or a skippable one, with which pzstd starts.
_ZSTD = (b"\x28\xb5\x2f\xfd", *(bytes([0x50 + kind]) + b"\x2a\x4d\x18" for kind in range(16)))
_OPENERS: dict[tuple[bytes, ...], Any] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ",): lzma.open,
}


@contextlib.contextmanager
def opened(source: Any) -> Iterator[IO[bytes]]:
    """A path, "-" for standard input, or an open file, as a stream that can be read again."""
    with contextlib.ExitStack() as stack:
        if hasattr(source, "read") or source == "-":
            file = _in_memory(source if hasattr(source, "read") else sys.stdin.buffer)
        else:
            file = stack.enter_context(as_path(source).open("rb"))
            about = os.fstat(file.fileno())
            limits.check_bytes(about.st_size)
            file = file if stat.S_ISREG(about.st_mode) else _in_memory(file)
        yield _unpacked(file)


def _in_memory(file: Any) -> IO[bytes]:
    return io.BytesIO(b"".join(_pieces(file, "is")))


def _unpacked(file: IO[bytes]) -> IO[bytes]:
    """It is measured first, so that a file past the limit takes no memory."""
    head = file.read(8)
    file.seek(0)
    if head.startswith(_ZSTD):
        return _from_zstd(file.read())
    for marks, opener in _OPENERS.items():
        if head.startswith(marks):
            unpacked: IO[bytes] = opener(file)
            try:
                for _ in _pieces(unpacked, "unpacks to"):
                    pass
            except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
                raise InputError(f"The file is damaged or cut short ({error}).") from None
            unpacked.seek(0)
            return unpacked
    return file


def _from_zstd(packed: bytes) -> IO[bytes]:
    import zstandard

    unpacker, content = zstandard.ZstdDecompressor(), io.BytesIO()
    try:
        for _ in _pieces(unpacker.stream_reader(packed, read_across_frames=True), "unpacks to"):
            pass
        while packed:
            frame = unpacker.decompressobj()
            content.write(frame.decompress(packed))
            if not frame.eof:
                raise InputError("The file is cut short.")
            packed = frame.unused_data
    except zstandard.ZstdError as error:
        raise InputError(f"The file is damaged or cut short ({error}).") from None
    content.seek(0)
    return content


def _pieces(file: Any, verb: str) -> Iterator[bytes]:
    size = 0
    while piece := file.read(2**22):
        size += len(piece)
        limits.check_bytes(size, verb)
        yield piece.encode() if isinstance(piece, str) else piece
