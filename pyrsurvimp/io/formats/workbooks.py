"""A workbook's sheet as rows of text, which are then read as a CSV file's are."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable
from typing import Any

from ...data.remarks import Remarks
from ...support import limits
from ...support.errors import InputError, listing, unknown
from ...support.notes import Note
from . import layout
from .layout import Grid, Row

Sheet = str | int | None
_UNCALCULATED = "#UNCALCULATED!"
_STRICT = b"http://purl.oclc.org/ooxml/"


def grid_of(content: bytes, sheet: Sheet, remarks: Remarks) -> Grid:
    notes = remarks.notes
    read = _zipped if content.startswith(b"PK") else _xls
    rows, width = list[Row](), 0
    for number, values in enumerate(read(content, sheet, notes), 1):
        cells = list(map(_text, values))
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append((number, cells))
        width = max(width, len(cells))
        limits.check_shape(max(len(rows) - 1, number - 2**20), width)
    rows = [(number, cells + [""] * (width - len(cells))) for number, cells in rows]
    grid = layout.grid_of(rows, ",", notes)
    for name, column in zip(grid.names, grid.columns, strict=True):
        if _UNCALCULATED in column.texts:
            remarks.faults[name] = [
                _UNCALCULATED,
                f"Column {name!r} has a formula that was never calculated. Open the workbook in a "
                "spreadsheet, and save it again.",
            ]
    return grid


def _zipped(content: bytes, sheet: Sheet, notes: list[str]) -> Iterable[Iterable[Any]]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    limits.check_bytes(sum(member.file_size for member in archive.infolist()), "unpacks to")
    members = archive.namelist()
    if "xl/workbook.xml" in members:
        if _STRICT in archive.read("xl/workbook.xml"):
            archive = zipfile.ZipFile(io.BytesIO(content := _as_transitional(archive)))
        return _xlsx(content, archive, sheet, notes)
    if "content.xml" in members and b"opendocument.spreadsheet" in archive.read("mimetype"):
        return _ods(archive, sheet, notes)
    raise InputError(
        f"This is a zip archive ({listing(members, 3)}), and no xlsx or ods workbook. Unpack it, "
        "or save it as one of those."
    )


def _as_transitional(archive: zipfile.ZipFile) -> bytes:
    """Excel's Strict Open XML has other namespaces than the usual form, which openpyxl reads."""
    usual = rb"http://schemas.openxmlformats.org/\1/2006/"
    with zipfile.ZipFile(content := io.BytesIO(), "w") as copy:
        for name in archive.namelist():
            copy.writestr(name, re.sub(re.escape(_STRICT) + rb"(\w+)/", usual, archive.read(name)))
    return content.getvalue()


def _chosen(names: list[str], used: list[str], sheet: Sheet, notes: list[str]) -> str:
    """By default the first of those that are visible and not empty."""
    if sheet is None:
        if len(used := used or names) > 1:
            text = f"Read the first sheet of {listing(map(repr, used))}. Name another with sheet."
            notes.append(Note(text, "sheet"))
        return used[0]
    if str(sheet) in names:
        return str(sheet)
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise unknown("sheet (a name, or a number from 1)", sheet, names)


def _note_merged(ranges: Iterable[tuple[int, int, int]], notes: list[str]) -> None:
    """Each has its top row, its bottom row and its column, counted from 1."""
    from openpyxl.utils import get_column_letter

    tall = [(get_column_letter(k), top, bottom) for top, bottom, k in ranges if top != bottom]
    if tall:
        names = (f"{letter}{top}:{letter}{bottom}" for letter, top, bottom in tall)
        notes.append(
            f"Merged cells ({listing(names, 3)}) have their value in the first row alone, and "
            "count as missing below it. If they are data, unmerge and fill them."
        )


def _xlsx(
    content: bytes, archive: zipfile.ZipFile, sheet: Sheet, notes: list[str]
) -> Iterable[Iterable[Any]]:
    import openpyxl
    from openpyxl.utils import column_index_from_string as column_number

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles, which play no part
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        used = [
            tab.title
            for tab in book.worksheets
            if tab.sheet_state == "visible" and next(tab.iter_rows(max_col=1), None) is not None
        ]
        chosen = book[_chosen([tab.title for tab in book.worksheets], used, sheet, notes)]
        xml = archive.read(chosen._worksheet_path)
        ranges = re.findall(rb'<mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"', xml)
        _note_merged(((int(a), int(b), column_number(k.decode())) for k, a, b in ranges), notes)
        stale: dict[int, list[int]] = {}
        for letters, row in _uncalculated(xml, archive.read("xl/workbook.xml")):
            stale.setdefault(int(row), []).append(column_number(letters.decode()) - 1)
        chosen.reset_dimensions()  # which some programs write wrongly
        for number, values in enumerate(chosen.iter_rows(values_only=True), 1):
            uncomputed = stale.get(number, ())
            yield (
                [_UNCALCULATED if k in uncomputed else x for k, x in enumerate(values)]
                if uncomputed
                else values
            )


def _uncalculated(xml: bytes, workbook: bytes) -> list[tuple[bytes, bytes]]:
    """A program that can't calculate leaves no value, or zeros and a request to calculate."""
    formula = (
        rb'<c r="([A-Z]+)(\d+)"([^>]*)><f\b[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v>([^<]*)</v>)?</c>'
    )
    found = re.findall(formula, xml)
    is_requested = re.search(rb'fullCalcOnLoad="(1|true)"', workbook)
    calculated = {letters for letters, _, _, value in found if value != b"0" or not is_requested}
    return [
        (letters, row)
        for letters, row, kind, value in found
        if letters not in calculated or not (value or b't="str"' in kind)
    ]


def _xls(content: bytes, sheet: Sheet, notes: list[str]) -> Iterable[Iterable[Any]]:
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=content, formatting_info=True, logfile=io.StringIO()
        )
    except xlrd.XLRDError as error:
        if re.search("encrypted|find workbook", str(error)):
            raise InputError(
                "This is a password-protected workbook, or another Office file. Save it as a plain "
                "xlsx workbook."
            ) from None
        raise
    used = [tab.name for tab in book.sheets() if tab.nrows and not tab.visibility]
    chosen = book.sheet_by_name(_chosen(book.sheet_names(), used, sheet, notes))
    _note_merged(((top + 1, end, k + 1) for top, end, k, _ in chosen.merged_cells), notes)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            shown = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
            if "[h" not in shown.lower():  # which is a duration, in days
                moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
                return moment.time() if 0 <= cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    return (map(value, row) for row in chosen.get_rows())


def _ods(archive: zipfile.ZipFile, sheet: Sheet, notes: list[str]) -> Iterable[Iterable[Any]]:
    """The library would read an error, or a formula without a value, as empty. So they are text."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    def as_text(cell: re.Match[bytes]) -> bytes:
        if b'value-type="error"' in cell[1]:
            return cell[0].replace(b'office:string-value=""', b"")
        if b"table:formula=" not in cell[1] or re.search(rb"office:[a-z-]*value=", cell[1]):
            return cell[0]
        text = f'office:value-type="string" office:string-value="{_UNCALCULATED}"'
        return cell[0] if cell[2] else f"<table:table-cell {text}/>".encode()

    xml = archive.read("content.xml")
    cell = rb"<table:table-cell\b([^>]*?)(?:/>|>(?:<text:p/>)?(.*?)</table:table-cell>)"
    if b"table:formula=" in xml:
        xml = re.sub(cell, as_text, xml, flags=re.DOTALL)
    # Before 2.2, pandas put text and truth values in the attribute of a number.
    misplaced = rb'(office:value-type="(string|boolean)" )office:value=(?="[^"]*">)'
    xml = re.sub(misplaced, rb"\1office:\2-value=", xml)
    if re.search(rb'number-rows-spanned="(?!1")', xml):
        notes.append(
            "Merged cells have their value in the first row alone, and count as missing below it. "
            "If they are data, unmerge and fill them."
        )
    with zipfile.ZipFile(plain := io.BytesIO(), "w") as copy:
        for name in ("mimetype", "META-INF/manifest.xml"):
            copy.writestr(name, archive.read(name))
        copy.writestr("content.xml", xml)
    plain.seek(0)
    book = CalamineWorkbook.from_filelike(plain)
    visible = [tab.name for tab in book.sheets_metadata if tab.visible == SheetVisibleEnum.Visible]
    used = [name for name in visible if book.get_sheet_by_name(name).height]
    chosen = book.get_sheet_by_name(_chosen(book.sheet_names, used, sheet, notes))
    limits.check_shape(chosen.total_height, chosen.total_width)
    return chosen.to_python(skip_empty_area=False)


def _text(value: Any) -> str:
    if isinstance(value, datetime.timedelta):
        value = value / datetime.timedelta(days=1)
    if isinstance(value, float):
        # As 1.250 could be a thousand and more, a number that ends so gets one more digit.
        return re.sub(r"\.\d{3}\Z", r"\g<0>0", repr(value)).removesuffix(".0")
    return "" if value is None else str(value).strip()
