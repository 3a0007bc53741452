"""A document as a Word file, on A4 paper."""

import io
import re
import string
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Inches, Pt, RGBColor

from ..support.errors import printable
from .page import Block, Entry, Heading, Items, Paragraph, Picture, Table

_WIDTH, _HEIGHT = Cm(17), Cm(22)  # of the text, and of the tallest picture
_MARGINS, _INDENT = 12, 8  # of a cell and of a level's label, in points
_SIZES = (9, 8.5, 8, 7.5, 7)  # of a table's font
# Arial's, at most, in the font's size. Any other character is taken as square.
_WIDTHS = {
    **dict.fromkeys(string.ascii_uppercase + "w&", 0.78),
    **dict.fromkeys(string.digits + "abdeghnopqu_#$?–", 0.56),
    **dict.fromkeys("ckszvxy<>=+×", 0.59),
    **dict.fromkeys("fijlrtI .,:;!|/'()[]-", 0.33),
    **dict.fromkeys("mMW%", 0.95),
}
_LONGEST_HEADER = 22  # characters on one line
_SHORT_TABLE = 25  # rows, which are kept on one page


def as_word(name: str, blocks: Sequence[Block]) -> bytes:
    document: Any = docx.Document()
    _set_up(document, name)
    if name:
        document.add_heading(_text(name), 0)
    for block in blocks:
        if isinstance(block, Heading):
            document.add_heading(_text(block.text), 1)
        elif isinstance(block, Paragraph):
            document.add_paragraph(_text("\n".join(block.lines)))
        elif isinstance(block, Items):
            for text in block.texts:
                document.add_paragraph(
                    _text(text), f"List {'Number' if block.is_numbered else 'Bullet'}"
                )
        elif isinstance(block, Table):
            for piece in _within_page(block):
                _add_table(document, piece)
        else:
            _add_picture(document, block)
    document.save(file := io.BytesIO())
    return file.getvalue()


def _text(text: str) -> str:
    """XML can't hold every character."""
    return re.sub("[\ud800-\udfff\ufffe\uffff]", "\ufffd", printable(text))


def _set_up(document: Any, name: str) -> None:
    page = document.sections[0]
    page.page_width, page.page_height = Cm(21), Cm(29.7)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Cm(2)
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    footer._p.append(OxmlElement("w:fldSimple", {qn("w:instr"): "PAGE"}))
    about = document.core_properties
    about.title, about.author, about.comments = _text(name)[:255], "", ""
    body = document.styles["Normal"]
    body.font.name, body.font.size = "Arial", Pt(10)
    body.paragraph_format.space_after = Pt(6)
    for style in ("Title", "Heading 1", "Caption"):
        document.styles[style].font.color.rgb = RGBColor(0, 0, 0)
    document.styles["Title"].font.size = Pt(20)


def _add_picture(document: Any, picture: Picture) -> None:
    width = min(Inches(picture.width / 100), _WIDTH)
    shape = document.add_picture(io.BytesIO(picture.png), width=width)
    if shape.height > _HEIGHT:
        shape.width, shape.height = int(width * _HEIGHT / shape.height), _HEIGHT
    document.paragraphs[-1].paragraph_format.keep_with_next = True
    document.add_paragraph(_text(picture.caption), "Caption").runs[0].bold = False


def _add_table(document: Any, table: Table) -> None:
    if table.caption:
        caption = document.add_paragraph(_text(table.caption), "Caption").paragraph_format
        caption.keep_with_next, caption.space_before, caption.space_after = True, Pt(8), Pt(4)
    above = [text if k == 0 else "" for text, span in table.groups for k in range(span)]
    heads = [[Entry(text, "head") for text in row] for row in (above, table.header) if row]
    size = _font_size(table)
    grid = document.add_table(0, len(table.header))
    grid.autofit = False
    for column, width in zip(grid.columns, _widths(table, size), strict=True):
        column.width = width
    for number, entries in enumerate([*heads, *table.rows]):
        row, is_head = grid.add_row(), number < len(heads)
        row._tr.get_or_add_trPr().extend(
            map(OxmlElement, ["w:cantSplit", *(["w:tblHeader"] if is_head else [])])
        )
        for place, (cell, entry) in enumerate(zip(row.cells, entries, strict=True)):
            paragraph = _fill(cell, entry, size, is_label=place < table.label_columns)
            paragraph.paragraph_format.keep_with_next = is_head or len(table.rows) <= _SHORT_TABLE
            if number == len(heads) - 1:
                _rule(cell._tc.get_or_add_tcPr(), "w:tcBorders", "bottom")
    _merge_groups(grid, table)
    _rule(grid._tbl.tblPr, "w:tblBorders", "top", "bottom")
    footnotes = document.add_paragraph()
    footnotes.paragraph_format.space_before = Pt(3)
    footnotes.add_run(_text(" ".join(table.footnotes))).font.size = Pt(8)


def _needs(table: Table, size: float) -> tuple[list[float], list[float]]:
    """In points: the width that each column needs to break no word, and to wrap only its header."""

    def width(entry: Entry, *, is_whole: bool) -> float:
        pieces = [_text(entry.text)] if is_whole else _text(entry.text).split()
        length = max((sum(_WIDTHS.get(x, 1) for x in piece) for piece in pieces), default=0)
        bold = 1.12 if entry.mark in ("head", "over") else 1
        return _MARGINS + _INDENT * (entry.mark == "sub") + size * bold * length

    least, wanted = [], []
    above = [(text, span) for text, span in table.groups for _ in range(span)]
    for place, header in enumerate(table.header):
        cells = [row[place] for row in table.rows]
        words = [width(x, is_whole=False) for x in (Entry(header, "head"), *cells)]
        words += [width(Entry(x, "head"), is_whole=False) / span for x, span in above[place:][:1]]
        least.append(max(words))
        wanted.append(max(*words, *(width(x, is_whole=True) for x in cells), 0))
    return least, wanted


def _font_size(table: Table) -> float:
    """The largest at which no number wraps, and a label has a quarter of the page."""

    def fits(size: float) -> bool:
        (least, *_), (label, *others) = _needs(table, size)
        return bool(max(least, min(label, _WIDTH.pt / 4)) + sum(others) <= _WIDTH.pt)

    return next(filter(fits, _SIZES), _SIZES[-1])


def _widths(table: Table, size: float) -> list[int]:
    """Cells wrap where the page is too narrow, the longest first."""
    least, wanted = _needs(table, size)
    headers = (_MARGINS + 0.62 * size * min(len(text), _LONGEST_HEADER) for text in table.header)
    if sum(roomy := list(map(max, wanted, headers))) <= _WIDTH.pt:
        wanted = roomy
    most = max(wanted)
    while (
        sum(widths := [max(x, min(y, most)) for x, y in zip(least, wanted, strict=True)])
        > _WIDTH.pt
        and most > 1
    ):
        most *= 0.98
    return [Pt(width * min(_WIDTH.pt / sum(widths), 1)) for width in widths]


def _within_page(table: Table) -> Iterator[Table]:
    """A table whose words can't stand side by side goes on below, with its labels again."""
    least, labels = _needs(table, _SIZES[-1])[0], list(range(table.label_columns))
    group_of = [k for k, (_, span) in enumerate(table.groups) for _ in range(span)]
    pieces = [labels.copy()]
    for place in range(table.label_columns, len(least)):
        if sum(least[k] for k in (*pieces[-1], place)) > _WIDTH.pt and pieces[-1] != labels:
            pieces.append(labels.copy())
        pieces[-1].append(place)
    for number, places in enumerate(pieces):
        spans = Counter(group_of[k] for k in places if group_of)
        yield replace(
            table,
            caption="" if number else table.caption,
            header=[table.header[k] for k in places],
            rows=[[row[k] for k in places] for row in table.rows],
            groups=[(table.groups[k][0], span) for k, span in spans.items()],
            footnotes=table.footnotes if number == len(pieces) - 1 else [],
        )


def _fill(cell: Any, entry: Entry, size: float, *, is_label: bool) -> Any:
    paragraph = cell.paragraphs[0]
    run = paragraph.add_run(_text(entry.text))
    run.font.size, run.bold = Pt(size), entry.mark in ("head", "over")
    paragraph.alignment = WD_ALIGN_PARAGRAPH.LEFT if is_label else WD_ALIGN_PARAGRAPH.RIGHT
    form = paragraph.paragraph_format
    form.space_before = form.space_after = Pt(1.5)
    form.line_spacing, form.left_indent = 1, Pt(_INDENT * (entry.mark == "sub"))
    return paragraph


def _merge_groups(grid: Any, table: Table) -> None:
    first = 0
    for _, span in table.groups:
        cells = grid.rows[0].cells
        for spare in cells[first + 1 : first + span]:
            spare.text = ""
        merged = cells[first].merge(cells[first + span - 1])
        for paragraph in merged.paragraphs[1:]:
            merged._tc.remove(paragraph._p)
        merged.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.CENTER
        first += span


def _rule(properties: Any, kind: str, *sides: str) -> None:
    """python-docx has no borders. Word wants them before the layout, if there is one."""
    borders = OxmlElement(kind)
    for side in sides:
        borders.append(OxmlElement(f"w:{side}", {qn("w:val"): "single", qn("w:sz"): "6"}))
    properties.insert_element_before(borders, "w:tblLayout", "w:tblCellMar", "w:tblLook")
