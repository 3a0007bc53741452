"""No number may depend on how the data were recorded."""

import functools
import pickle

import numpy as np
import pytest
from laws import World, analysed, cases, numbers

import pyrsurvimp as ps

# Names that could be taken for a formula's own words, or for the names that R is given.
AWKWARD = {"z": "Clinical frailty (CFS)", "w": "x1_w", "arm": "tt(arm) x2_", "time": "strata(t)"}
LEVELS = {"A": "1st x3_l1_", "B": "2nd (β)"}
# The default draws the same values in these, so they are tried with its imputations.
SAME_DRAWS = {
    "larger units, other names": World(AWKWARD, LEVELS, weight=1e9, unit=1e9, clock=1e9),
    "smaller units": World(weight=1e-9, unit=1e-9, clock=1e-9),
}
OTHER_ROWS = {"shuffled": World(is_shuffled=True), "split": World(is_split=True)}


@functools.cache
def usual(family, variant, is_imputed):
    result = analysed(World(), family, variant, is_imputed=is_imputed)
    return result, numbers(result, World())


def assert_same(found, expected, skipped=()):
    assert found.keys() == expected.keys()
    for call in expected.keys() - set(skipped):
        assert (found[call] is None) == (expected[call] is None), call
        if expected[call] is not None:
            np.testing.assert_allclose(found[call], expected[call], 1e-5, 1e-7, err_msg=call)


@pytest.mark.parametrize(
    ("family", "variant", "law"),
    [(*case, law) for law, world in (SAME_DRAWS | OTHER_ROWS).items() for case in cases(world)],
)
def test_nothing_depends_on_how_the_data_were_recorded(family, variant, law):
    world, is_imputed = (SAME_DRAWS | OTHER_ROWS)[law], law in SAME_DRAWS
    before, expected = usual(family, variant, is_imputed)
    result = analysed(world, family, variant, is_imputed=is_imputed)
    # The AUC refuses entry times.
    assert_same(numbers(result, world), expected, ["auc"] * world.is_split)
    assert [note.kind for note in result.notes] == [note.kind for note in before.notes]


@pytest.mark.parametrize(("family", "variant"), cases(World()))
def test_nothing_changes_when_a_result_is_saved(family, variant, tmp_path):
    result, expected = usual(family, variant, True)
    result.save(tmp_path / "saved")
    loaded = pickle.loads(pickle.dumps(ps.load(tmp_path / "saved")))
    assert [note.kind for note in loaded.notes] == [note.kind for note in result.notes]
    assert_same(numbers(loaded, World()), expected)


def test_the_laws_reach_the_calls():
    found = usual("Cox", "plain", True)[1]
    answered = {call for call, values in found.items() if values is not None}
    assert answered >= {"misfit", "auc", "standardize.rmst", "subgroups.summary", "curves.test"}
