"""The benchmark of growth leaves no public operation out, and runs."""

import inspect
import re

import growth
import pytest
from operations import PROGRAMS

import pyrsurvimp as ps
from pyrsurvimp.families import FAMILIES
from pyrsurvimp.methods.names import BY_NAME

TEXT = "\n".join(line for lines in PROGRAMS.values() for line in lines)


def is_ours(member):
    return inspect.isroutine(member) and "pyrsurvimp" in str(getattr(member, "__module__", ""))


def test_every_public_function_and_method_is_measured():
    names = set()
    for name in ps.__all__:
        if is_ours(member := getattr(ps, name)):
            names.add(name)
        elif inspect.isclass(member) and member not in FAMILIES.values():
            names |= {own for own in dir(member) if is_ours(getattr(member, own, None))}
    names = {name for name in names if not name.startswith("_")}
    assert len(names) > 60
    takes_no_rows = {"replicate", "comparison"}
    assert names - set(re.findall(r"\.(\w+)\(", TEXT)) == takes_no_rows
    assert set(BY_NAME) - set(re.findall(r"'([\w-]+)'", TEXT)) == {"jomo"}  # as short_jomo


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in PROGRAMS if name != "smcfcs"])
def test_each_program_runs(name):
    assert growth.measured(name, 400, 0).shape == (len(PROGRAMS[name]), 2)
