import io

import numpy as np
import pandas as pd
import pytest
from support import (
    EVERY_METHOD,
    assert_repeated,
    cli,
    make_cluster_trial,
    make_cure_trial,
    model_for,
    plain_r,
    run_script,
    with_holes,
)

import pyrsurvimp as ps
from pyrsurvimp.methods import Jomo, Mice, Regression

FORMULA = "Surv(time, status) ~ age + log(marker) + site"


@pytest.mark.parametrize("method", EVERY_METHOD)
def test_the_script_repeats_every_method(trial, method, tmp_path):
    model = model_for(method, FORMULA)
    result = ps.analyze(trial, model, method, m=2, seed=1, auxiliary=["smoker"])
    script = assert_repeated(result, tmp_path / "a folder")
    assert "numbered by .imp" not in script
    assert "age + log(marker) + site" in script


def test_a_model_with_everything_in_it(trial, tmp_path):
    trial = trial.assign(start=trial["time"] / 3, id=trial.index // 2, twice=2 * trial["age"])
    trial = trial.assign(status=trial["status"].mask(trial.index == 3) + 1)
    formula = (
        "Surv(start, time, status) ~ ns(marker, df = 2) + age * grade + twice + strata(arm)"
        ' + relevel(site, ref = "lung") + cluster(id)'
    )
    result = ps.analyze(trial, ps.Cox(formula, ties="breslow"), Mice(2), m=2, seed=1)
    assert_repeated(result, tmp_path)


def test_the_users_text_is_never_code(trial, tmp_path):
    name, label = 'größe`); stop("ran") #\n', '\\"); stop("ran'
    odd = trial.rename(columns={"age": name, "marker": "if"})
    odd = odd.assign(
        site=odd["site"].replace({"lung": label}),
        grade=odd["grade"].cat.rename_categories(["ö", "+", "-"]),
    )
    odd = odd[["time", "status", name, "if", "site", "grade"]]
    model = ps.Cox(
        r"""Surv(time, status) ~ . - site + I(site == '\\"); stop("ran') + I(grade == "ö"):`if`"""
    )
    result = ps.analyze(odd, model, Mice(2), m=2, seed=1)
    assert assert_repeated(result, tmp_path).isascii()
    in_c = run_script(tmp_path, LC_ALL="C")
    np.testing.assert_allclose(in_c["estimate"], result.summary()["estimate"], rtol=1e-8)


def test_complete_cases_a_bootstrap_and_single_precision(trial, tmp_path):
    assert_repeated(ps.fit(trial, ps.Cox(FORMULA)), tmp_path / "a")
    cure = ps.Cure("Surv(time, status) ~ w", "x", variance="bootstrap", resamples=30)
    assert_repeated(
        ps.analyze(with_holes(make_cure_trial(), "w"), cure, m=2, seed=1), tmp_path / "b"
    )
    single = Regression("glm", single=True)
    result = ps.analyze(trial.astype({"marker": "float32"}), ps.Cox(FORMULA), single, seed=1)
    assert_repeated(result, tmp_path / "c")


def test_mixed_models_and_derived_columns(tmp_path):
    jomo = Jomo("site", bounds={"y": (None, 9)}, slopes=["arm"], burn_in=20, spacing=5)
    imputed = ps.impute(with_holes(make_cluster_trial(), "y", "x"), method=jomo, m=2, seed=1)
    imputed.fit(ps.Mixed("y ~ arm + x + (1 | site)")).save(tmp_path / "saved")
    assert_repeated(ps.load(tmp_path / "saved"), tmp_path / "a")
    derived = imputed.assign(change=lambda d: d["y"] - d["x"]).fit(ps.Mixed("change ~ arm"))
    assert "numbered by .imp" in assert_repeated(derived, tmp_path / "b")


def test_the_command_and_what_cant_be_exported(tmp_path):
    arguments = ("analyze", "example:lung", "--formula", "Surv(time, status) ~ wt.loss", "-m", 2)
    done = cli(*arguments, "--export-r", tmp_path, "--format", "csv")
    pd.testing.assert_frame_equal(
        run_script(tmp_path), pd.read_csv(io.StringIO(done.stdout)), rtol=1e-8
    )
    assert "--force" in cli(*arguments, "--export-r", tmp_path).stderr
    with pytest.raises(ps.InputError, match="no model and no data"):
        ps.pool([1, 2], [1, 1]).export_r(tmp_path / "pooled")


def test_mice_reads_our_long_layout(trial):
    imputed = ps.impute(trial[["time", "status", "age", "marker", "site"]], ps.Cox(FORMULA), m=3)
    theirs = plain_r("as_mids.R", imputed.to_long())
    pd.testing.assert_frame_equal(theirs, imputed[1].assign(m=3), check_dtype=False)


def test_we_read_mices_long_layout(trial, tmp_path):
    used = trial[["time", "status", "age", "marker", "site"]]
    theirs = plain_r("from_mice.R", used, tmp_path / "long.csv")
    imputed = ps.Imputations.from_long(ps.read(tmp_path / "long.csv"))
    assert imputed.imputed_cells == used[["marker", "site"]].isna().sum().to_dict()
    ours = imputed.fit(ps.Cox(FORMULA)).summary()
    columns = ["estimate", "std.error", "df"]
    np.testing.assert_allclose(ours[["estimate", "std_error", "df"]], theirs[columns], rtol=1e-8)
