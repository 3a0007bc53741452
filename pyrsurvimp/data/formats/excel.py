"""An xlsx sheet as rows of text, which are then read as a CSV file's are."""

import datetime
import io
import re
import warnings
import zipfile
from typing import Any

from ...support import limits
from ...support.errors import InputError, listing, unknown
from .layout import Row


def rows_of(content: bytes, sheet: str | int | None, notes: list[str]) -> list[Row]:
    import openpyxl

    archive = zipfile.ZipFile(io.BytesIO(content))
    limits.check_bytes(sum(member.file_size for member in archive.infolist()), "unpacks to")
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError("This is a zip archive, and no xlsx workbook. Unpack it, or save as xlsx.")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles, which play no part
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        chosen = _chosen_sheet(book, sheet, notes)
        _check_markup(archive.read(chosen._worksheet_path), notes)
        chosen.reset_dimensions()  # which some programs write wrongly
        rows, width = list[Row](), 0
        for number, values in enumerate(chosen.iter_rows(values_only=True), 1):
            cells = list(map(_text, values))
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append((number, cells))
            width = max(width, len(cells))
            limits.check_shape(max(len(rows), number - 2**20), width)
    return [(number, cells + [""] * (width - len(cells))) for number, cells in rows]


def _chosen_sheet(book: Any, sheet: str | int | None, notes: list[str]) -> Any:
    sheets = {each.title: each for each in book.worksheets}
    if sheet is None:
        used = [
            name
            for name, each in sheets.items()
            if each.sheet_state == "visible" and next(each.iter_rows(max_col=1), None) is not None
        ] or list(sheets)
        if len(used) > 1:
            notes.append(
                f"Read the first sheet of {listing(map(repr, used))}. Name another with sheet."
            )
        return sheets[used[0]]
    if str(sheet) in sheets:
        return sheets[str(sheet)]
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(sheets):
        return book.worksheets[int(sheet) - 1]
    raise unknown("sheet (a name, or a number from 1)", sheet, sheets)


def _check_markup(xml: bytes, notes: list[str]) -> None:
    """For two kinds of cell that would pass as empty."""
    no_value = (
        rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f\b[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
    )
    if found := re.search(no_value, xml):
        raise InputError(
            f"Cell {found[1].decode()} has a formula that was never calculated. Open the workbook "
            "in a spreadsheet, and save it again."
        )
    ranges = re.findall(rb'<mergeCell ref="([A-Z]+(\d+):[A-Z]+(\d+))"', xml)
    if tall := [name.decode() for name, top, bottom in ranges if top != bottom]:
        notes.append(
            f"Merged cells ({listing(tall, 3)}) have their value in the first row alone, and count "
            "as missing below it. If they are data, unmerge and fill them."
        )


def _text(value: Any) -> str:
    if isinstance(value, datetime.timedelta):
        value = value / datetime.timedelta(days=1)
    if isinstance(value, float):
        # As 1.250 could be a thousand and more, a number that ends so gets one more digit.
        return re.sub(r"\.\d{3}\Z", r"\g<0>0", repr(value)).removesuffix(".0")
    return "" if value is None else str(value).strip()
