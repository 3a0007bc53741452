"""A page for each public name, from its docstring. They are written to docs/api at each build."""

import inspect
import re
import shutil
from pathlib import Path
from types import ModuleType
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util import logging

import pyrsurvimp as ps
from pyrsurvimp.families.base import Model

logger = logging.getLogger(__name__)

HOMES = {
    "pyrsurvimp": ps,
    "pyrsurvimp.methods": ps.methods,
    "pyrsurvimp.studies": ps.studies,
    "pyrsurvimp.datasets": ps.datasets,
}
SECTIONS = (
    "Models",
    "Functions",
    "Results",
    "Imputation methods",
    "Simulation studies",
    "Example data",
    "Errors",
)
INTRODUCTION = """\
These pages are made from the docstrings, so ``help(ps.analyze)`` shows the same text. The examples
follow ``import pyrsurvimp as ps``. The :doc:`/reference` has all the calls and commands on a page.
"""


def public_names() -> dict[str, Any]:
    members = {
        f"{path}.{name}": getattr(home, name)
        for path, home in HOMES.items()
        for name in home.__all__
    }
    return {path: member for path, member in members.items() if callable(member)}


def is_made_by_user(public: type) -> bool:
    """Any other class is what a call gives, and its constructor is private."""
    return bool(re.search(r"^ *Parameters\n *---", public.__doc__ or "", re.MULTILINE))


def section_of(home: ModuleType, public: Any) -> str:
    if home is ps.methods or public is ps.SurvivalImputer:
        return "Imputation methods"
    if home is ps.studies:
        return "Simulation studies"
    if home is ps.datasets:
        return "Example data"
    if not inspect.isclass(public):
        return "Functions"
    if issubclass(public, Model):
        return "Models"
    return "Errors" if issubclass(public, Exception) else "Results"


def members_of(public: type) -> list[str]:
    """Its methods and properties, less those that a public parent's page has."""
    if issubclass(public, Model | ps.methods.Method | Exception):
        return []  # these have options, and their other members serve the package
    parents = [parent for parent in public.__mro__[1:] if parent in public_names().values()]
    members = {
        name: member
        for owner in reversed(public.__mro__)
        if owner.__module__.startswith("pyrsurvimp.") and owner not in parents
        for name, member in vars(owner).items()
        if not name.startswith("_")
    }
    names = []
    for name, member in members.items():
        is_method = inspect.isfunction(member) or isinstance(member, classmethod | staticmethod)
        if is_method and not member.__doc__:
            logger.warning("the method %s.%s has no docstring", public.__name__, name)
        elif is_method or (isinstance(member, property) and member.__doc__):
            names.append(name)
    return names


def heading(text: str, line: str) -> str:
    return f"{text}\n{line * len(text)}\n\n"


def page_of(path: str, public: Any) -> str:
    name = path.removeprefix("pyrsurvimp.")
    text = heading(name, "=") + ".. currentmodule:: pyrsurvimp\n\n"
    module = path.rpartition(".")[0]
    # ps.datasets is an attribute of the package, and can't be imported by that path.
    target = f"pyrsurvimp::{name}" if HOMES[module] is ps.datasets else path
    if not inspect.isclass(public):
        return f"{text}.. autofunction:: {target}\n"
    members = members_of(public)
    text += f".. auto{'exception' if issubclass(public, Exception) else 'class'}:: {target}\n"
    return text + (f"   :members: {', '.join(members)}\n" if members else "")


def write_pages(app: Sphinx) -> None:
    folder = Path(app.srcdir) / "api"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    rows: dict[str, list[str]] = {section: [] for section in SECTIONS}
    files = []
    for path, public in public_names().items():
        name = path.removeprefix("pyrsurvimp.")
        # Some file systems would take Sensitivity and sensitivity for one name.
        file = f"{name}-class" if inspect.isclass(public) else name
        (folder / f"{file}.rst").write_text(page_of(path, public), encoding="utf-8")
        summary = " ".join(public.__doc__.split("\n\n")[0].split())
        section = section_of(HOMES[path.rpartition(".")[0]], public)
        rows[section].append(f"   * - :py:obj:`{name}`\n     - {summary}\n")
        files.append((SECTIONS.index(section), file))
    index = heading("Every function and class", "=") + INTRODUCTION
    index += "\n.. currentmodule:: pyrsurvimp\n\n"
    for section, lines in rows.items():
        index += heading(section, "-") + ".. list-table::\n   :widths: 30 70\n   :width: 100%\n\n"
        index += "".join(lines) + "\n"
    index += ".. toctree::\n   :hidden:\n\n" + "".join(f"   {file}\n" for _, file in sorted(files))
    (folder / "index.rst").write_text(index, encoding="utf-8")


def hide_private_constructor(
    app: Sphinx, kind: str, name: str, public: Any, *others: Any
) -> tuple[str, None] | None:
    return ("", None) if kind == "class" and not is_made_by_user(public) else None


def link_calls(app: Sphinx, page: nodes.document) -> None:
    """Code such as `ps.analyze(df, cox)`, in any page's text, leads to that name's page."""
    names = public_names()
    for node in list(page.findall(nodes.literal)):
        call = re.match(r"ps\.([\w.]*\w)", node.astext())
        if not call or f"pyrsurvimp.{call[1]}" not in names:
            continue
        target = f"pyrsurvimp.{call[1]}"
        if isinstance(node.parent, addnodes.pending_xref) and node.parent["refdomain"] == "py":
            node.parent["reftarget"] = target
        elif isinstance(node.parent, nodes.paragraph):
            link = addnodes.pending_xref(refdomain="py", reftype="obj", reftarget=target)
            link += node.deepcopy()
            node.parent.replace(node, link)


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", write_pages)
    app.connect("autodoc-process-signature", hide_private_constructor, priority=100)
    app.connect("doctree-read", link_calls)
