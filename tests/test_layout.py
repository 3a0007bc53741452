"""The rules of the layout that import-linter does not check."""

import ast
import graphlib
import re
import shutil

import grimp
import pytest
from support import TESTS, python

from pyrsurvimp.families import FAMILIES

PACKAGE = TESTS.parent / "pyrsurvimp"
FILES = sorted(PACKAGE.rglob("*.py"))
R_FILES = [*TESTS.parent.glob("r_scripts/R/*.R"), *TESTS.parent.glob("r_scripts/inst/bridge/*.R")]


def floor_of(file):
    return file.relative_to(PACKAGE).parts[0]


def nodes(file, kind):
    return [node for node in ast.walk(ast.parse(file.read_text())) if isinstance(node, kind)]


def test_no_circle_of_imports():
    graph = grimp.build_graph("pyrsurvimp", cache_dir=None, exclude_type_checking_imports=True)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(FILES)


def test_no_package_uses_anothers_underscored_names():
    defined = {floor_of(file): set() for file in FILES}
    for file in FILES:
        definitions = r"(?:def |class |self\.|^ *)(_[a-zA-Z]\w*)(?=\(|:|,| =)"
        defined[floor_of(file)] |= set(re.findall(definitions, file.read_text(), re.MULTILINE))
    ours = set().union(*defined.values()) - {"_replace"}  # which a named tuple has too
    for file in FILES:
        used = {node.attr for node in nodes(file, ast.Attribute)}
        used |= {node.name for node in nodes(file, ast.alias)}
        assert used & ours <= defined[floor_of(file)], file


@pytest.mark.parametrize("family", FAMILIES)
def test_only_families_asks_which_family_it_holds(family):
    question = rf"isinstance\([^,]+, [^)]*\b{family}(Design)?\b|(==|!=|in) \(?\"{family}\""
    files = [*FILES, *PACKAGE.rglob("*.html")]
    asking = [f for f in files if floor_of(f) != "families" and re.search(question, f.read_text())]
    assert asking == []


def test_no_name_is_defined_twice_in_r():
    """The scripts share one environment, where a second definition would replace the first."""
    scripts = "\n".join(path.read_text() for path in R_FILES)
    names = re.findall(r"^([\w.]+) <- ", scripts, re.MULTILINE)
    assert len(names) > 100
    assert [name for name in set(names) if names.count(name) > 1] == []


def test_a_family_is_its_folder_and_one_line(tmp_path):
    """A copy of the Cox family, with one more field, gets its name and its flags."""
    for folder in ("pyrsurvimp", "r_scripts"):
        shutil.copytree(TESTS.parent / folder, tmp_path / folder)
    families = tmp_path / "pyrsurvimp" / "families"
    shutil.copytree(families / "cox", families / "twin")
    source = (families / "cox" / "model.py").read_text().replace("class Cox", "class Twin")
    source = source.replace('= "Cox"', '= "Twin"').replace("is_default: ClassVar = True", "pass")
    source = source.replace("    tt: str", "    spare_part: int = 1\n    tt: str")
    (families / "twin" / "model.py").write_text(source)
    with (families.parent / "__init__.pyi").open("a") as stub:
        stub.write("from .families.twin.model import Twin as Twin\n")
    program = (
        f"import sys; sys.path.insert(0, {str(tmp_path)!r}); import pyrsurvimp as ps;"
        "from pyrsurvimp.cli import main; ps.Twin; main()"
    )
    flags = ("--formula", "Surv(time, status) ~ wt.loss", "--model", "twin", "--spare-part", 2)
    done = python(
        "-c", program, "analyze", "example:lung", *flags, "-m", 2, "--out", tmp_path / "a"
    )
    assert (done.returncode, "Twin model" in done.stdout) == (0, True), done.stderr
    assert '"spare_part": 2' in (tmp_path / "a" / "pyrsurvimp.json").read_text().replace(
        '":2', '": 2'
    )
