"""The README and CONTRIBUTING.md, which lie outside docs, as pages of the site."""

import re
from pathlib import Path

from sphinx.application import Sphinx

FILES = {"index": "README.md", "contributing": "CONTRIBUTING.md"}


def insert_file(app: Sphinx, page: str, source: list[str]) -> None:
    """Put the file's text before the page's own, and mend the links that cross the folders."""
    if page in FILES:
        file = Path(app.srcdir).parent / FILES[page]
        app.env.note_dependency(file)
        source[0] = file.read_text(encoding="utf-8").replace("](docs/", "](") + "\n" + source[0]
    for target, name in FILES.items():
        source[0] = re.sub(rf"\]\((\.\./)?{re.escape(name)}", f"]({target}.myst", source[0])


def setup(app: Sphinx) -> None:
    app.connect("source-read", insert_file)
