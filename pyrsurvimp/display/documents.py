"""A document as a web page or a Word file."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..support.errors import InputError, in_words
from ..support.files import as_path, check_writable, write_together
from .page import Block, Picture, render

DOCUMENTS = (".html", ".docx")
TABLES = (".csv", *DOCUMENTS, ".tex")


def checked_path(given: str | os.PathLike[str], suffixes: Sequence[str], *, force: bool) -> Path:
    path = as_path(given)
    if suffix_of(path) not in suffixes and not path.is_dir():
        endings = in_words(suffixes).replace(" and ", " or ")
        raise InputError(f"The file's name must end in {endings}, which {path.name!r} does not.")
    check_writable([path], force=force)
    return path


def write_document(path: Path, name: str, blocks: Sequence[Block], *, force: bool) -> None:
    if suffix_of(path) == ".docx":
        from .word import as_word

        write_together({path: as_word(name, blocks)}, force=force)
    else:
        kinds = [(type(block).__name__, block) for block in blocks]
        write_together({path: render("document.html", name=name, blocks=kinds)}, force=force)


def suffix_of(path: Path) -> str:
    return {".htm": ".html"}.get(path.suffix.lower(), path.suffix.lower())


def picture(caption: str, figure: Any) -> Picture:
    from matplotlib import pyplot

    made = Picture.of(caption, figure)
    pyplot.close(figure)
    return made
