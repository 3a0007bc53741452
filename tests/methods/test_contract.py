"""What holds for every method."""

import numpy as np
import pandas as pd
import pytest
from support import EVERY_METHOD, MULTIPLE, has_note, make_trial, model_for

import pyrsurvimp as ps

FORMULA = "Surv(time, status) ~ age + arm + log(marker) + smoker + grade + site"
TARGETS = ["marker", "smoker", "grade", "site", "nodes"]


def assert_only_holes_were_filled(original, completed, targets):
    assert completed.index.equals(original.index)
    assert list(completed.columns) == list(original.columns)
    assert not completed[targets].isna().any().any()
    for column in original.columns:
        kept = original[column].notna().to_numpy() | (column not in targets)
        same_dtype = column != "nodes"  # which some methods fill with fractions
        pd.testing.assert_series_equal(
            completed[column][kept],
            original[column][kept],
            check_exact=True,
            check_dtype=same_dtype,
        )


@pytest.mark.parametrize("method", EVERY_METHOD)
def test_contract(trial, method):
    trial.index = np.random.default_rng(1).permutation(len(trial)) // 2  # unsorted, with repeats
    before = trial.copy()

    def impute(**options):
        return ps.impute(
            trial, model_for(method, FORMULA), method, m=2, auxiliary=["nodes"], **options
        )

    imputed = impute(seed=5)
    pd.testing.assert_frame_equal(trial, before)
    assert len(imputed) == (1 if getattr(method, "single", False) else 2)
    for completed in imputed:
        assert_only_holes_were_filled(trial, completed, TARGETS)
        assert (completed["marker"] > 0).all()
    assert len(imputed) == 1 or not imputed[0].equals(imputed[1])

    on_two_workers = impute(seed=5, workers=2)
    pd.testing.assert_frame_equal(on_two_workers.to_long(), imputed.to_long(), check_exact=True)
    assert on_two_workers.notes == imputed.notes
    assert not impute(seed=6)[0].equals(imputed[0])

    result = imputed.fit()
    assert np.isfinite(result.summary()[["estimate", "std_error", "ci_low"]]).all().all()
    assert result.imputed_cells == trial[TARGETS].isna().sum().to_dict()


@pytest.mark.parametrize("method", EVERY_METHOD)
def test_draws_follow_a_strong_predictor_on_the_right_rows(method):
    full = make_trial(480, missing=0)
    noise = np.random.default_rng(2).normal(size=(3, len(full)))
    full["level"] = full["age"] + 2 * noise[0]
    full["old"] = full["age"] + 2 * noise[1] > 60
    full["band"] = pd.cut(full["age"] + 2 * noise[2], [0, 56, 64, 200], labels=["c", "a", "b"])
    full["kind"] = full["band"].astype(str)
    holes = full.index % 2 == 0
    for column, least in {"level": 0.5, "old": 0.7, "band": 0.55, "kind": 0.55}.items():
        holed = full.assign(**{column: full[column].mask(holes)})
        model = model_for(method, f"Surv(time, status) ~ age + {column}")
        drawn, truth = (
            ps.impute(holed, model, method, m=1, seed=1)[0][column][holes],
            full[column][holes],
        )
        agreement = drawn.corr(truth) if column == "level" else (drawn == truth).mean()
        assert agreement > least, column


@pytest.mark.parametrize("method", MULTIPLE)
def test_the_hazard_ratio_survives_when_half_a_covariate_is_missing(method):
    rng = np.random.default_rng(3)
    x, z = rng.normal(size=(2, 1200))
    time = rng.exponential(np.exp(-0.5 * x))
    full = pd.DataFrame({"x": x, "z": z, "time": np.minimum(time, 1.5), "status": time < 1.5})
    model = model_for(method, "Surv(time, status) ~ x + z")
    result = ps.analyze(
        full.assign(x=full["x"].mask(full.index % 2 == 0)), model, method, m=5, seed=1
    )
    row = result.summary().iloc[0]
    # Imputing without the outcome gives about 0.23.
    assert abs(row["estimate"] - 0.5) < 0.12
    assert row["std_error"] > ps.fit(full, model).summary()["std_error"][0]


@pytest.mark.parametrize("method", EVERY_METHOD)
def test_collinear_columns_leave_no_hole(trial, method):
    trial = trial.assign(months=12 * trial["age"], double=2 * trial["marker"])
    model = model_for(method, "Surv(time, status) ~ age + marker")
    imputed = ps.impute(trial, model, method, m=1, seed=1, auxiliary=["months", "double"])
    assert_only_holes_were_filled(trial, imputed[0], ["marker", "double"])
    assert has_note(imputed, "other predictors: months")


@pytest.mark.parametrize("method", EVERY_METHOD)
@pytest.mark.parametrize("positives", [1, 2, 4])
def test_a_rare_level_with_one_predictor(method, positives):
    rare = np.r_[np.ones(positives), np.zeros(70 - positives), np.full(10, np.nan)]
    frame = pd.DataFrame({"time": np.arange(80) * 37 % 80 + 1, "status": 1, "rare": rare})
    for completed in ps.impute(
        frame, model_for(method, "Surv(time, status) ~ rare"), method, m=4, seed=1
    ):
        assert set(completed["rare"]) == {0, 1}


@pytest.mark.parametrize("method", EVERY_METHOD)
def test_a_tiny_trial(method):
    tiny = make_trial(14, missing=0.3)
    imputed = ps.impute(
        tiny, model_for(method, "Surv(time, status) ~ age + marker"), method, m=3, seed=1
    )
    assert_only_holes_were_filled(tiny, imputed[0], ["marker"])


@pytest.mark.parametrize("method", EVERY_METHOD)
def test_draws_stay_where_the_formula_is_defined(trial, method):
    for shift, column in enumerate("abc"):
        trial[column] = np.roll(trial["marker"] ** 2, shift + 1)
    model = model_for(
        method, "Surv(time, status) ~ marker + log(marker) + sqrt(a) + log(b + 0.001) + I(c^0.5)"
    )
    imputed = ps.impute(trial, model, method, m=2, seed=1)
    assert all((completed[["marker", "a", "b", "c"]] > 0).all().all() for completed in imputed)
    assert np.isfinite(imputed.fit().summary()["estimate"]).all()


@pytest.mark.parametrize("method", EVERY_METHOD)
def test_units_do_not_matter(trial, method):
    model = model_for(method, "Surv(time, status) ~ age + marker")
    rescaled = trial.assign(marker=trial["marker"] / 2**30, age=trial["age"] * 2**20)
    plain, scaled = (ps.impute(data, model, method, m=1, seed=1)[0] for data in (trial, rescaled))
    np.testing.assert_allclose(scaled["marker"] * 2**30, plain["marker"], rtol=1e-6)
