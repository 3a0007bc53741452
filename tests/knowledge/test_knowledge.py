"""Bounds, derived columns, columns that apply to some rows, and detection limits."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from support import assert_repeated, cli, has_note, with_holes

import pyrsurvimp as ps

COX = ps.Cox("Surv(time, status) ~ bmi + smoker + packs + log(crp)")
KNOWN = {
    "bounds": {"weight": (30, None)},
    "derived": {"bmi": "weight / height^2"},
    "applies": {"packs": "smoker == 1"},
}


def make_cohort(rows=400):
    rng = np.random.default_rng(0)
    height, smoker = rng.normal(1.7, 0.1, rows), rng.integers(0, 2, rows)
    frame = pd.DataFrame(
        {
            "height": height,
            "weight": height**2 * rng.normal(26, 3, rows),
            "smoker": smoker,
            "packs": np.where(smoker == 1, rng.gamma(3, 5, rows), np.nan),
            "crp": rng.lognormal(size=rows).round(3),
        }
    )
    risk = 0.15 * frame.weight / height**2 + 0.05 * frame.packs.fillna(0) + np.log(frame.crp) - 4
    frame = frame.assign(time=rng.exponential(np.exp(-risk)), status=rng.random(rows) < 0.8)
    frame = with_holes(frame, "weight", "packs", "crp", share=0.2)
    return frame.assign(bmi=frame.weight / height**2)


@pytest.fixture
def cohort():
    frame = make_cohort()
    return frame.assign(crp=frame.crp.astype(object).mask(frame.crp < 0.5, "<0.5"))


def test_every_declaration_holds_in_every_data_set(cohort):
    cohort["smoker"] = cohort["smoker"].mask(cohort.index % 7 == 0)
    cohort.loc[cohort.index[cohort.crp.isna()][:3], "crp"] = ">20"
    for own in ps.impute(cohort, COX, m=3, seed=1, **KNOWN):
        np.testing.assert_allclose(own.bmi, own.weight / own.height**2)
        assert own.weight.min() >= 30
        assert ((own.packs > 0) == (own.smoker == 1)).all()
        assert own.crp[cohort.crp == "<0.5"].between(0, 0.5, inclusive="neither").all()
        assert own.crp[cohort.crp == "<0.5"].is_unique
        assert (own.crp[cohort.crp == ">20"] > 20).all()


def test_a_stored_value_settles_its_missing_part():
    frame = make_cohort()
    holed = frame.assign(height=frame.height.mask(frame.bmi.notna() & (frame.index < 50)))
    imputed = ps.impute(holed, COX, m=2, seed=1, **KNOWN)
    np.testing.assert_allclose(imputed[0].height, frame.height, rtol=1e-9)
    assert has_note(imputed, "worked out from 'bmi'")


def test_undeclared_rules_get_the_argument_to_write():
    frame, options = make_cohort(), {"m": 2, "seed": 1, "auxiliary": ["weight", "height"]}
    imputed = ps.impute(frame, COX, **options)
    assert has_note(imputed, 'derived={"bmi": "weight / height^2"}')
    assert has_note(imputed, 'applies={"packs": "smoker == 1"}')
    assert ps.impute(frame, COX, **options, **KNOWN).notes == []


@pytest.mark.parametrize(
    "method", ["mice", "glm", pytest.param("smcfcs", marks=pytest.mark.cran("smcfcs"))]
)
def test_a_method_refuses_what_it_cannot_honour(cohort, method):
    with pytest.raises(ps.InputError, match="can't honour the detection limits for 'crp'"):
        ps.analyze(cohort, COX, method)
    with pytest.raises(ps.InputError, match="can't honour derived for 'bmi'"):
        ps.analyze(make_cohort(), COX, method, derived=KNOWN["derived"])


@pytest.mark.parametrize(
    ("known", "message"),
    [
        ({"bounds": {"bmi": (25, None)}}, "'bmi' lies outside its bounds"),
        ({"bounds": {"crp": (2, 1)}}, "lower and a higher"),
        ({"bounds": {"crp": (0.5, None)}}, "no value beyond its detection limit"),
        ({"derived": {"bmi": "system('ls')"}}, "In derived, for 'bmi'.*can't use 'system'"),
        ({"derived": {"bmi": "weight * 2", "weight": "bmi / 2"}}, "rest on itself"),
        ({"applies": {"packs": "smoker == 0"}}, "'packs' applies only where smoker == 0, but"),
        ({"applies": {"packs": "height"}}, "must be a condition"),
        ({"applies": ["packs"]}, "an R expression for each column"),
    ],
)
def test_a_wrong_declaration_names_its_column(cohort, known, message):
    with pytest.raises(ps.InputError, match=message):
        ps.analyze(cohort, COX, m=2, **known)


def test_the_command_the_save_and_the_script_agree_with_the_library(cohort, tmp_path):
    cohort.to_csv(path := tmp_path / "cohort.csv", index=False)
    result = ps.analyze(ps.read(path), COX, m=2, seed=1, **KNOWN)
    flags = ["--derived", "bmi=weight / height^2", "--applies", "packs=smoker == 1"]
    flags += ["--bounds", "weight=30:", "-m", 2, "--seed", 1, "--format", "csv"]
    done = cli("analyze", path, "--formula", COX.formula, *flags)
    assert done.returncode == 0, done.stderr
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(done.stdout)), result.summary())
    result.save(tmp_path / "saved")
    assert_repeated(ps.load(tmp_path / "saved"), tmp_path / "script")
    assert_repeated(pickle.loads(pickle.dumps(result)), tmp_path / "pickled")


def test_a_shift_keeps_to_what_is_known(cohort):
    def shifted(column, delta):
        found = ps.sensitivity(cohort, COX, column, [delta], m=2, seed=1, **KNOWN)
        return found.results[0].imputations, found.results[delta].summary()["estimate"]

    def mean_fit(frames):
        return np.mean([ps.fit(own, COX).summary()["estimate"] for own in frames], axis=0)

    def lighter(own):
        weight = (own.weight - 45 * cohort.weight.isna()).clip(lower=30)
        return own.assign(bmi=weight / own.height**2)

    changes = {
        ("weight", -45): lighter,
        ("packs", 5): lambda own: own.assign(
            packs=own.packs + 5 * cohort.packs.isna() * own.smoker
        ),
        ("crp", 1): lambda own: own.assign(crp=own.crp * np.exp(1.0 * cohort.crp.isna())),
    }
    for shift, change in changes.items():
        imputed, estimates = shifted(*shift)
        np.testing.assert_allclose(estimates, mean_fit(map(change, imputed)), rtol=1e-7)
    with pytest.raises(ps.InputError, match="Shift one of its parts: weight, height"):
        shifted("bmi", 1)
