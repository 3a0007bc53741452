"""The manual's code runs, its numbers and signatures are true, and its links lead somewhere."""

import inspect
import math
import operator
import re
import shlex
import textwrap

import pytest
import typer.main
from support import TESTS, cli

import pyrsurvimp as ps
from pyrsurvimp.cli import app
from pyrsurvimp.inference import fitting
from pyrsurvimp.inference.misfit import notes_on_misfit
from pyrsurvimp.support import references

DOCS = TESTS.parent / "docs"
PAGES = [*sorted(TESTS.parent.glob("*.md")), *sorted(DOCS.glob("*.md"))]


def python_blocks(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)


def section_of_reference(heading):
    text = (DOCS / "reference.md").read_text()
    return re.split(r"\n#+ ", text.partition(f"# {heading}\n")[2])[0]


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_code_runs_when_pasted(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, checked = {}, []
    monkeypatch.setattr(fitting, "notes_on_misfit", lambda fit: checked.append(fit) or [])
    for block in python_blocks(page):
        exec(compile(block, page.name, "exec"), names)
    assert [note for fit in checked for note in notes_on_misfit(fit)] == []
    for line in re.findall(r"^    pyrsurvimp (\S+ example:.*)", page.read_text(), re.MULTILINE):
        done = cli(*shlex.split(line, comments=True))
        assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere_on_github(page):
    for file, anchor in re.findall(r"\]\(([\w/.-]*)(?:#([\w-]+))?\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.is_file()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]


def test_the_readme_lists_every_page():
    readme = (TESTS.parent / "README.md").read_text()
    assert [page.name for page in DOCS.glob("*.md") if f"(docs/{page.name})" not in readme] == []


@pytest.mark.slow
def test_the_tutorials_numbers_are_those_of_its_code(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, names = DOCS / "tutorial.md", {}
    for block in python_blocks(page):
        if ".report(" not in block:
            exec(block, names)
    text, pbc = page.read_text(), names["pbc"]
    assert f"```\n\n{textwrap.indent(str(names['result']), '    ')}\n\n" in text

    differences = names["adjusted"].difference(times=[5], tau=10).set_index("measure")
    points = -100 * differences.loc["survival", ["estimate", "ci_high", "ci_low"]]
    is_missing = pbc["liver"].isna()
    for sentence in (
        f"followed {len(pbc)} patients",
        f"{is_missing.sum()} patients have no record",
        "is {:.1f} percentage points lower (95% CI {:.1f} to {:.1f})".format(*points),
        f"is {-differences.loc['rmst', 'estimate']:.1f} years shorter",
    ):
        assert sentence in " ".join(text.split())

    assert "Those patients are older, and were followed for less long" in " ".join(text.split())
    means = pbc.groupby(is_missing)[["age", "years"]].mean()
    assert means.loc[True, "age"] > means.loc[False, "age"]
    assert means.loc[True, "years"] < means.loc[False, "years"]

    assert "That for age is just below 0.05" in text
    assert 0.04 < names["subgroups"].tests().set_index("by").loc["age > 50", "p_value"] < 0.05


@pytest.mark.slow
def test_the_cure_examples_numbers_are_those_of_its_code():
    page, names = DOCS / "cure-example.md", {}
    for block in python_blocks(page)[:-1]:
        exec(block, names)
    text, limits = page.read_text(), ["estimate", "ci_low", "ci_high"]
    assert f"```\n\n{textwrap.indent(str(names['result']), '    ')}\n\n" in text
    shares, gaps = (
        100 * x[limits] for x in (names["curves"].cure_fraction(), names["curves"].difference())
    )
    p_values = names["result"].test_proportional_hazards()["p_value"]
    for sentence in (
        "of {:.0f}, {:.0f} and {:.0f} patients".format(*names["enough"].summary()["plateau_rows"]),
        "{:.1f}% would be cured (95% CI {:.1f} to {:.1f})".format(*shares.iloc[0]),
        "both drugs {:.1f}% ({:.1f} to {:.1f})".format(*shares.iloc[2]),
        "{:.1f} percentage points more ({:.1f} to {:.1f})".format(*gaps.iloc[1]),
        f"proportional (p = {p_values[0]:.2f})",
        f"with time (p = {p_values[1]:.2f})",
    ):
        assert sentence in " ".join(text.split())


def signatures_in_reference():
    """Each call in the first column of the tables, with what it belongs to."""
    for heading, owner in {
        "Python": ps,
        "Result": ps.Result,
        "Imputations": ps.Imputations,
    }.items():
        cells = re.findall(r"^\| (.*?) \|", section_of_reference(heading), re.MULTILINE)
        for name, shown in re.findall(
            r"`(?:ps\.|Imputations\.)?([\w.]+)\((.*?)\)`", "".join(cells)
        ):
            if name != "len":
                marks = [pytest.mark.slow] if name == "SurvivalImputer" else []  # imports sklearn
                yield pytest.param(owner, name, shown, id=f"{heading}-{name}", marks=marks)


@pytest.mark.parametrize(("owner", "name", "shown"), list(signatures_in_reference()))
def test_a_signature_in_the_reference_is_the_codes(owner, name, shown):
    def described(function):
        parameters = inspect.signature(function).parameters.values()
        return [(x.name, x.kind, x.default) for x in parameters if x.name != "self"]

    real = described(operator.attrgetter(name)(owner))
    written = described(eval(f"lambda {shown.removesuffix(', ...')}: None", {"math": math}))
    if shown.endswith("..."):  # which stands for some of those that must be named
        assert len(written) < len(real)
        real = [x for x in real if x in written or x[1] != inspect.Parameter.KEYWORD_ONLY]
    assert written == real


@pytest.mark.parametrize("public", ["Result", "Imputations"])
def test_the_reference_has_every_member(public):
    members = [name for name in vars(getattr(ps, public)) if not name.startswith("_")]
    words = re.findall(r"\w+", " ".join(re.findall(r"`.*?`", section_of_reference(public))))
    assert [name for name in members if name not in words] == []


def test_the_reference_has_the_commands_own_flags():
    def flags_in(text):
        return set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", text))

    text = section_of_reference("Commands")
    usages = dict(re.findall(r"^    pyrsurvimp (\S+)(.*(?:\n {5,}.*)*)", text, re.MULTILINE))
    commands = typer.main.get_command(app).commands
    assert usages.keys() == commands.keys()
    shared = flags_in(text.partition("SHOWING:")[2]) | {"--reml"}  # the default of --no-reml
    for name, command in commands.items():
        real = flags_in(
            " ".join(x for flag in command.params for x in flag.opts + flag.secondary_opts)
        )
        assert flags_in(usages[name]) <= real <= flags_in(usages[name]) | shared, name


def test_the_reference_has_every_public_name():
    reference = (DOCS / "reference.md").read_text()
    assert [name for name in [*ps.__all__, *ps.methods.__all__] if name not in reference] == []


def test_the_readmes_example_runs_twice(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    block = python_blocks(TESTS.parent / "README.md")[0]
    (tmp_path / "report.docx").write_text("of the first run")
    exec(block.replace("seed=1", "seed=1, m=2"), {})
    assert (tmp_path / "report.docx").read_bytes().startswith(b"PK")


def test_the_page_of_references_has_all_that_a_report_cites():
    page = " ".join((DOCS / "references.md").read_text().split())
    assert [x for name, x in vars(references).items() if name.isupper() and x not in page] == []
