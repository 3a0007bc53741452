"""The blocks of a document, such as tables and pictures, and HTML with all their text escaped."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Entry:
    """A table's cell. `mark` is a verdict, which shows as a symbol and a colour; or "sub" or
    "head", for a label that is indented or bold.
    """

    text: str
    mark: str = ""
    hint: str = ""


@dataclass(frozen=True)
class Table:
    """`groups` are headings over several columns, with the number that each spans."""

    caption: str
    header: list[str]
    rows: list[list[Entry]]
    groups: list[tuple[str, int]] = field(default_factory=list)
    label_columns: int = 1
    footnotes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, caption: str, cells: Sequence[Sequence[str]]) -> "Table":
        """The first row is the header. A label that starts with two spaces is indented."""
        rows = [
            [Entry(label[2:], "sub") if label[:2] == "  " else Entry(label), *map(Entry, others)]
            for label, *others in cells[1:]
        ]
        return cls(caption, list(cells[0]), rows)

    @property
    def cells(self) -> list[list[str]]:
        """As `of` takes them."""
        rows = ([f"  {x.text}" if x.mark == "sub" else x.text for x in row] for row in self.rows)
        return [self.header, *rows]

    @property
    def characters(self) -> int:
        """About how wide it is, if only its header wraps."""
        words = [max(label.split(), key=len, default="") for label in self.header]
        rows = [words, *([entry.text for entry in row] for row in self.rows)]
        return sum(max(map(len, column)) + 2 for column in zip(*rows, strict=False))


@dataclass(frozen=True)
class Picture:
    caption: str
    source: str
    width: int

    @property
    def png(self) -> bytes:
        return base64.b64decode(self.source.partition(",")[2])

    @classmethod
    def of(cls, caption: str, figure: Any) -> "Picture":
        buffer = io.BytesIO()
        figure.savefig(buffer, format="png", dpi=150)
        source = f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"
        return cls(caption, source, round(100 * figure.get_figwidth()))


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    """Of several lines, which stay apart."""

    lines: list[str]


@dataclass(frozen=True)
class Items:
    texts: list[str]
    is_numbered: bool = False


Block = Heading | Paragraph | Items | Table | Picture


def render(template: str, package: str = __package__, /, **content: Any) -> str:
    """A template of that package, which may build on those of this one."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(name) for name in (package, __package__)]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template).render(content)
