"""A text file's bytes as text."""

import codecs
import re

from ...support.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    chosen = encoding or _marked_encoding(content) or "utf-8"
    try:
        text = content.decode(chosen)
    except UnicodeDecodeError as error:
        if chosen != "utf-8" or encoding is not None:
            raise InputError(f"The file is not valid {chosen} (byte {error.start}).") from None
        # Nothing in a file says which code page it has. Western text has few accents in a row.
        if foreign := re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", content):
            line = content.count(b"\n", 0, foreign.start()) + 1
            raise InputError(
                f"Line {line} is neither UTF-8 nor Western European text. Give the file's "
                "encoding (such as cp1251, gbk, cp932 or cp949), or save it as UTF-8."
            ) from None
        text = content.decode("cp1252")
        notes.append(
            "The file is not UTF-8, and was read as Windows-1252. If names or labels look wrong, "
            "give its encoding."
        )
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(f"Line {line} has a NUL byte: the file is damaged, or is not text.")
    return text


def first_text(head: bytes, encoding: str | None) -> str:
    """Good enough to find the separator by."""
    try:
        text = head.decode(encoding or _marked_encoding(head) or "utf-8", errors="replace")
    except (LookupError, UnicodeError):
        raise InputError(f"Unknown encoding {encoding!r}.") from None
    return text.lstrip("\ufeff").replace("\x00", "")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:200]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return encoding
    return None
