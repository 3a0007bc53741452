"""Every public name's docstring has an example, and it gives what it shows."""

import doctest
import inspect

import pytest
from support import NEEDS_SMCFCS

import pyrsurvimp as ps

HOMES = {ps: ps.__all__, ps.datasets: ["load", "available"]}
HOMES |= {home: home.__all__ for home in (ps.methods, ps.studies)}
NAMED = [getattr(home, name) for home, names in HOMES.items() for name in names]


@pytest.mark.parametrize(
    "public",
    [
        pytest.param(own, marks=[NEEDS_SMCFCS] * (own is ps.methods.Smcfcs))
        for own in (ps, *NAMED)
        if own is ps or inspect.isclass(own) or inspect.isfunction(own)
    ],
    ids=lambda own: own.__name__,
)
def test_the_example(public, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(public.__doc__, {"ps": ps}, "", None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
