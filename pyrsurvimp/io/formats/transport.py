"""SAS transport files, which may hold several data sets and do not count their rows."""

import re

from ...support.errors import InputError, listing, unknown

_RECORD = 80


def _records(content: bytes, names: bytes) -> list[int]:
    marks = re.finditer(rb"HEADER RECORD\*{7}(?:%s) +HEADER RECORD!{7}" % names, content)
    return [mark.start() for mark in marks if mark.start() % _RECORD == 0]


def one_member(content: bytes, wanted: str | int | None) -> bytes:
    """The file with the chosen data set alone."""
    starts = _records(content, b"MEMBER|MEMBV8")
    members = {}
    for start, end in zip(starts, [*starts[1:], len(content)], strict=False):
        about = content[start + 2 * _RECORD :][: 40 if b"V8" in content[start:][:28] else 16]
        members[about[8:].decode("latin-1").strip()] = content[: starts[0]] + content[start:end]
    if len(members) < len(starts):
        raise InputError("The file holds several data sets of one name. Export each apart.")
    if wanted is None and len(members) > 1:
        raise InputError(f"The file holds the data sets {listing(members)}. Name one as the sheet.")
    for number, name in enumerate(members, 1):
        if wanted is None or str(wanted).upper() in (name.upper(), str(number)):
            return members[name]
    if wanted is None:
        raise InputError("The file is cut short: it has no data set.")
    raise unknown("data set", wanted, members)


def check_end(content: bytes, row_length: int, notes: list[str]) -> None:
    """The rows fill whole records, with blanks after the last one."""
    starts = _records(content, b"OBS|OBSV8")
    spare = (len(content) - starts[0] - _RECORD) % max(row_length, 1) if starts else 0
    if not starts or content[len(content) - spare :].strip(b" \0"):
        raise InputError("The file is cut short: it ends within a row.")
    if len(content) % _RECORD:
        notes.append("The file does not end as a transport file should. It may be cut short.")
