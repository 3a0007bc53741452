"""The imputation's check of itself."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from hard_trials import TRIALS, at_random
from support import assert_recovers, cli, has_note, make_cure_trial, make_rich_trial, with_holes

import pyrsurvimp as ps
from pyrsurvimp.records.redraws import Cells, Redraws

RICH = make_rich_trial(900).assign(set=lambda d: d.index // 3)
ONE, SEVERAL = "Surv(time, status) ~ ", "Surv(time, cause) ~ "
# With no censoring before the end, a competing event hides nothing that has to be drawn.
UNCENSORED = RICH.assign(
    cause=RICH.cause.replace(0, 2) * (RICH.time < 1), time=RICH.time.clip(0, 1)
)


@pytest.mark.parametrize(
    ("model", "full"),
    [
        (ps.Cox("Surv(entry, time, status) ~ x * arm + group + strata(site)", weights="w"), RICH),
        (ps.Cox(ONE + "x + arm + strata(set)"), RICH),
        (ps.Cox(ONE + "x + tt(x) + arm", tt="x * (t > 0.3)"), RICH[:400]),
        (ps.CompetingRisks(SEVERAL + "ns(x, df = 2) + arm"), RICH),
        (ps.FineGray(SEVERAL + "x + arm"), UNCENSORED),
        (ps.Parametric(ONE + "x + group + strata(arm)", "lognormal"), RICH),
        (ps.Cure(ONE + "x + z", "x + group"), make_cure_trial(900).assign(x=lambda d: d.w)),
    ],
    ids=lambda own: own.heading() if hasattr(own, "heading") else "",
)
def test_a_cells_effect_is_that_of_a_refit(model, full):
    imputed = ps.impute(full.assign(x=full.x.mask(full.index % 50 == 1)), model, m=1, seed=1)
    before, rows = imputed[0], np.arange(0, len(full), 15)
    after = before.assign(x=before.x + 0.3 * before.index.isin(rows) * (2 * before.status - 1))
    cells = Cells(rows, np.ones(len(rows)), {"x": after.x.to_numpy()[rows, None]})
    imputed._record.redraws = Redraws(1, np.arange(len(full)), {"x": cells}, {})
    first, second = (ps.fit(frame, model).summary() for frame in (before, after))
    expected = (second["estimate"] - first["estimate"]) / first["std_error"]
    found = imputed.fit().misfit()["bias"] / first["std_error"]
    assert np.linalg.norm(found - expected) < 0.15 * np.linalg.norm(expected)


@pytest.fixture(scope="module")
def lacking():
    """The model leaves out a strong interaction, which the imputation then lacks too."""
    rng = np.random.default_rng(0)
    full = TRIALS["An interaction"].draw(rng, 3000)
    holed = full.assign(x=full.x.mask(rng.random(3000) < 0.1 + 0.7 * full.arm))
    return full, holed, ps.analyze(holed, ps.Cox(ONE + "x + arm + z"), m=5, seed=1)


def test_the_note_names_the_fault_and_its_advice_mends_it(lacking):
    full, holed, result = lacking
    [note] = result.notes
    assert "observed values of x, which may bias the coefficient of x by -" in note
    with pytest.raises(AssertionError):
        assert_recovers(result, full)
    mended = ps.impute(holed, ps.Cox(ONE + "x * arm + z"), m=5, seed=1).fit(result.model)
    assert_recovers(mended, full)
    assert mended.notes == []


def test_it_is_saved_reported_and_a_command(lacking, tmp_path):
    result = lacking[2]
    table = result.misfit()
    assert list(table) == ["part", "term", "bias", "std_error", "is_flagged"]
    result.save(tmp_path / "saved")
    for copy in (ps.load(tmp_path / "saved"), pickle.loads(pickle.dumps(result))):
        pd.testing.assert_frame_equal(copy.misfit(), table)
    done = cli("misfit", tmp_path / "saved", "--format", "csv")
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(done.stdout)), table)
    result.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "Its misfit may bias x" in page
    assert f"{table['bias'][0]:+#.2g}" in page
    assert "drawing the observed values again" in page


def test_a_level_of_dropped_rows_and_a_derived_column_are_followed():
    full = TRIALS["One strong effect"].draw(np.random.default_rng(0), 600)
    full["kind"] = np.where(full.z + np.cos(full.index) > 0, "b", "c")
    holed = with_holes(at_random(full, np.random.default_rng(1)), "kind").assign(double=np.nan)
    extra = pd.DataFrame({"kind": ["a"], "status": [1]})
    cox = ps.Cox(ONE + "double + kind")
    options = {"m": 3, "seed": 1, "derived": {"double": "2 * x"}}
    plain = ps.analyze(holed, cox, **options).misfit()
    with_extra = ps.analyze(pd.concat([holed, extra], ignore_index=True), cox, **options).misfit()
    pd.testing.assert_frame_equal(with_extra, plain)
    assert (plain["std_error"] > 0).all()


def test_what_it_cannot_check_is_an_error_and_stops_no_analysis():
    holed, cox = with_holes(RICH[:200], "x"), ps.Cox(ONE + "x + arm")
    for result in (ps.fit(holed, cox), ps.analyze(holed, cox, "mice", m=2, seed=1)):
        with pytest.raises(ps.InputError, match='method="compatible"'):
            result.misfit()
    imputed = ps.impute(holed, cox, m=2, seed=1)
    assigned = imputed.assign(high=lambda d: d.x > 0).fit(ps.Cox(ONE + "high"))
    assert has_note(assigned, "can't follow high through assign")
    untouched = imputed.fit(ps.Cox(ONE + "arm")).misfit()
    assert untouched[["bias", "std_error", "is_flagged"]].to_numpy().tolist() == [[0, 0, False]]
