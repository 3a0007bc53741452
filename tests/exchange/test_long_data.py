"""Stacked imputations, from any software, are pooled and never fitted as one large trial."""

import io

import numpy as np
import pandas as pd
import pytest
from support import has_note, make_trial

import pyrsurvimp as ps

COX = ps.Cox("Surv(time, status) ~ age + marker")
TRIAL = make_trial(100)[["time", "status", "age", "marker"]]


@pytest.fixture(scope="module")
def imputed():
    return ps.impute(TRIAL, COX, m=4, seed=1)


def as_stata_mlong(long):
    is_incomplete = TRIAL["marker"].isna().to_numpy()[long[".id"]]
    own = long.assign(_mi_miss=is_incomplete)[(long[".imp"] == 0) | is_incomplete]
    return own.rename(columns={".imp": "_mi_m", ".id": "_mi_id"})


LAYOUTS = {
    "mice": lambda long: long.sample(frac=1, random_state=1),
    "mice without the original": lambda long: long[long[".imp"] > 0],
    "jomo": lambda long: long.rename(columns={".imp": "Imputation", ".id": "id"}),
    "Stata flong": lambda long: long.rename(columns={".imp": "_mi_m", ".id": "_mi_id"}),
    "Stata mlong": as_stata_mlong,
    "SPSS": lambda long: long.drop(columns=".id").rename(columns={".imp": "Imputation_"}),
    "SAS": lambda long: (
        long[long[".imp"] > 0].drop(columns=".id").rename(columns={".imp": "_Imputation_"})
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_pooled_fit(imputed, layout):
    text = LAYOUTS[layout](imputed.to_long()).to_csv(index=False)
    result = ps.analyze(ps.read(io.StringIO(text)), COX)
    columns = ["estimate", "std_error", "df"]
    np.testing.assert_allclose(result.summary()[columns], imputed.fit().summary()[columns], 1e-7)
    assert (result.m, result.n_rows, result.imputed_cells) == (4, 100, imputed.imputed_cells)
    assert has_note(result, "Pooled the 4 imputed data sets")


def test_no_other_call_counts_each_patient_several_times(imputed):
    long = imputed.to_long()
    for call in (ps.fit, ps.impute, ps.compare):
        with pytest.raises(ps.InputError, match="imputed data sets, one below the other"):
            call(long, COX)
    with pytest.raises(ps.InputError, match="imputed already, so leave out m"):
        ps.analyze(long, COX, m=5)
    original = ps.fit(long, COX, where="`.imp` == 0")
    pd.testing.assert_frame_equal(original.summary(), ps.fit(TRIAL, COX).summary())


def test_data_sets_that_do_not_match_are_refused(imputed):
    with pytest.raises(ps.InputError, match="exactly once"):
        ps.analyze(imputed.to_long()[:-1], COX)


def test_statas_wide_style_is_pooled_unless_she_asks_to_impute(imputed):
    copies = {f"_{k}_marker": frame["marker"] for k, frame in enumerate(imputed, 1)}
    wide = TRIAL.assign(_mi_miss=1 * TRIAL["marker"].isna(), **copies)
    pd.testing.assert_frame_equal(ps.analyze(wide, COX).summary(), imputed.fit().summary())
    assert has_note(ps.analyze(wide, COX, m=2, seed=1), "To pool them instead, leave out m")
