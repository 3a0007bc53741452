"""Sensitivity with several categories, in every family, and wherever a shifted result shows."""

import numpy as np
import pandas as pd
import pytest
from support import make_cluster_trial, make_cure_trial, make_rich_trial, with_holes

import pyrsurvimp as ps
from pyrsurvimp import bridge

TRIAL, MODEL = make_rich_trial(), ps.Cox("Surv(time, status) ~ group + x")
HOLED = with_holes(TRIAL, "group")


@pytest.mark.parametrize("steps", [[0, 1, 0], [1, 2, 3]])
def test_a_shift_multiplies_the_odds(steps):
    chances, steps = np.array([0.5, 0.3, 0.2]), np.array(steps, dtype=float)
    drawn = np.random.default_rng(1).choice([1.0, 2, 3], 20_000, p=chances)
    arguments = {"drawn": drawn, "chances": np.tile(chances, (20_000, 1)), "steps": steps}
    call = bridge.Call("shifted_categories", arguments | {"deltas": np.array([0, 0.8])}, 1)
    same, shifted = bridge.run([call])[0].value.T
    assert (same == drawn).all()
    expected = chances * np.exp(0.8 * steps)
    shares = np.bincount(shifted.astype(int))[1:] / 20_000
    np.testing.assert_allclose(shares, expected / expected.sum(), atol=0.012)


def test_a_large_shift_gives_every_hole_that_level():
    ordered = HOLED.assign(group=pd.Categorical(HOLED["group"], ordered=True))
    for frame, level, delta, filled in ((HOLED, "b", 40, "b"), (ordered, None, -40, "a")):
        found = ps.sensitivity(frame, MODEL, "group", [delta], level=level, m=2, seed=1)
        expected = ps.fit(HOLED.fillna({"group": filled}), MODEL).summary()["estimate"]
        np.testing.assert_allclose(found.results[delta].summary()["estimate"], expected)
    with pytest.raises(ps.InputError, match="as level, from: a, b, c"):
        ps.sensitivity(HOLED, MODEL, "group", [1], m=2)


@pytest.mark.parametrize(
    ("frame", "model"),
    [
        (TRIAL, ps.CompetingRisks("Surv(time, cause) ~ group + x")),
        (TRIAL, ps.FineGray("Surv(time, cause) ~ group + x", weights="w")),
        (TRIAL, ps.Parametric(MODEL.formula)),
        (TRIAL, ps.Cox(f"{MODEL.formula} + tt(x) + frailty(site)", tt="x * (t > 0.3)")),
        (make_cure_trial(300), ps.Cure(MODEL.formula)),
        (
            make_cluster_trial().rename(columns={"grade": "group"}),
            ps.Mixed("y ~ group + (1 | site)"),
        ),
    ],
)
def test_every_family(frame, model):
    holed = with_holes(frame, "group")
    found = ps.sensitivity(holed, model, "group", [40], level="c", m=2, seed=1)
    expected = ps.fit(holed.fillna({"group": "c"}), model).summary()["estimate"]
    np.testing.assert_allclose(found.results[40].summary()["estimate"], expected, 1e-5)


def test_a_shifted_result_says_so(tmp_path):
    found = ps.sensitivity(HOLED, MODEL, "group", [1.5], level="b", where="arm == 1", m=2, seed=1)
    found.results[1.5].save(tmp_path)
    shifted = ps.load(tmp_path)
    [legend] = shifted.plot().legends
    shown = (
        str(shifted),
        shifted._repr_html_(),
        str(shifted.table()),
        legend.get_texts()[0].get_text(),
    )
    for text in shown:
        assert "a shift of +1.5 in the log-odds of group = b" in " ".join(text.split())
    assert "shift" not in str(found.results[0])
