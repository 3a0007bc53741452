"""The manual's code runs, and its links lead somewhere."""

import re
import shlex

import pytest
from support import TESTS, cli

import pyrsurvimp as ps
from pyrsurvimp.inference import fitting
from pyrsurvimp.inference.misfit import notes_on_misfit
from pyrsurvimp.support import references

PAGES = [*sorted(TESTS.parent.glob("*.md")), *sorted((TESTS.parent / "docs").glob("*.md"))]


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_code_and_links(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names, checked = page.read_text(), {"ps": ps}, []
    monkeypatch.setattr(fitting, "notes_on_misfit", lambda fit: checked.append(fit) or [])
    for block in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(compile(block, page.name, "exec"), names)
    assert [note for fit in checked for note in notes_on_misfit(fit)] == []
    for line in re.findall(r"^    pyrsurvimp (\S+ example:.*)", text, re.MULTILINE):
        done = cli(*shlex.split(line, comments=True))
        assert done.returncode == 0, done.stderr
    for file, anchor in re.findall(r"\]\(([\w/.-]*)(?:#([\w-]+))?\)", text):
        target = page.parent / file if file else page
        assert target.is_file()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", own).lower().replace(" ", "-") for own in headings
            ]


def test_the_reference_has_every_public_name():
    reference = (TESTS.parent / "docs" / "reference.md").read_text()
    assert [name for name in [*ps.__all__, *ps.methods.__all__] if name not in reference] == []


def test_the_readmes_example_runs_twice(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    block = re.findall(r"```python\n(.*?)```", (TESTS.parent / "README.md").read_text(), re.DOTALL)[
        0
    ]
    (tmp_path / "report.docx").write_text("of the first run")
    exec(block.replace("seed=1", "seed=1, m=2"), {})
    assert (tmp_path / "report.docx").read_bytes().startswith(b"PK")


def test_the_page_of_references_has_all_that_a_report_cites():
    page = " ".join((TESTS.parent / "docs" / "references.md").read_text().split())
    assert [x for name, x in vars(references).items() if name.isupper() and x not in page] == []
