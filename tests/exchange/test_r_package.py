"""The R package beside Python. Its own tests, which R CMD check runs, are in r_scripts/tests."""

import os
import re
import subprocess

import numpy as np
import pandas as pd
import pytest
from support import TESTS, make_rich_trial, make_trial, plain_r, run_script, with_holes

import pyrsurvimp as ps
from pyrsurvimp import bridge
from pyrsurvimp.support.seeds import r_seeds

PBC = "Surv(time, status == 2) ~ age + log(chol)"


@pytest.mark.parametrize("seed", [0, 1, 2**31, 2**53 - 1, 10**45])
def test_rs_seeds_are_numpys(seed):
    for stream in ([], [0, 3]):
        arguments = {"seed": str(seed), "count": 30, "stream": np.array(stream, dtype=float)}
        found = bridge.call("derived_seeds", **arguments).value
        assert found.tolist() == r_seeds(seed, 30, *stream)


def assert_same_imputations(frame, model, in_r, **options):
    ours = ps.impute(frame, model, m=2, seed=7, **options)
    theirs = plain_r("package.R", frame, f"impute_survival({in_r}, data = data, m = 2, seed = 7)")
    columns = list(ours.imputed_cells)
    assert columns
    stacked = pd.concat(ours, ignore_index=True)[columns]
    pd.testing.assert_frame_equal(stacked, theirs[columns], check_dtype=False, rtol=1e-10)


@pytest.mark.parametrize(
    ("family", "formula", "options", "in_r"),
    [
        (ps.Cox, "Surv(time, cause == 1) ~ ns(x, 2) * arm + group", {}, ""),
        (ps.Cox, "Surv(entry, time, status) ~ x + strata(group)",
         {"weights": "w"}, ", weights = w"),
        (ps.Cox, "Surv(time, status) ~ . - cause - entry - site + frailty(site)", {}, ""),
        (ps.Cox, "Surv(time, status) ~ x + tt(x)", {"tt": "x * (t > 1)"}, ', tt = "x * (t > 1)"'),
        (ps.CompetingRisks, "Surv(time, cause) ~ x + group", {}, ", censored = 0"),
        (ps.FineGray, "Surv(time, cause) ~ x + group", {"cause": 2}, ", cause = 2"),
        (ps.FineGray, "Surv(entry, time, cause) ~ x", {}, ", cause = 1"),
        (ps.Parametric, "Surv(time, status) ~ x",
         {"distribution": "lognormal"}, ', dist = "lognormal"'),
        (ps.Cure, "Surv(time, status) ~ x", {"incidence": "group"}, ", incidence = ~group"),
    ],
)  # fmt: skip
def test_a_seed_gives_the_same_imputations(family, formula, options, in_r):
    frame = with_holes(make_rich_trial(), "x", "group")
    frame.loc[3, "time"] = np.nan
    assert_same_imputations(frame, family(formula, **options), formula + in_r)


def test_so_it_does_with_patients_rules_and_auxiliary_columns():
    frame = make_trial(200)[["time", "status", "age", "marker", "nodes", "smoker", "site"]]
    frame = frame.astype({"nodes": float, "smoker": float}).assign(id=frame.index, start=0.0)
    frame["packs"] = (frame["smoker"] * frame["age"] / 3).mask(frame.index % 5 == 0)
    frame["load"] = (frame["marker"].fillna(1) * frame["age"]).mask(frame.index % 2 == 0)
    early = frame.assign(time=frame["time"] / 2, status=0)
    frame = pd.concat([early, frame.assign(start=early["time"])], ignore_index=True)
    formula = "Surv(start, time, status) ~ log(load) + packs"
    rules = (
        'id = id, derived = list(load = ~ marker * age), auxiliary = c("site", "nodes"), '
        "applies = list(packs = ~ smoker == 1), bounds = list(nodes = c(0, NA))"
    )
    assert_same_imputations(
        frame,
        ps.Cox(formula, id="id"),
        f"{formula}, {rules}",
        derived={"load": "marker * age"},
        applies={"packs": "smoker == 1"},
        bounds={"nodes": (0, None)},
        auxiliary=["site", "nodes"],
    )


def edit_script(folder, old, new):
    script = (folder / "analysis.R").read_text()
    assert script.count(old) == 1
    (folder / "analysis.R").write_text(script.replace(old, new))


def assert_prints(folder, result):
    pd.testing.assert_frame_equal(
        run_script(folder), result.summary(), check_dtype=False, rtol=1e-8
    )


def test_one_edit_adds_a_covariate_and_the_script_takes_other_rows(pbc, tmp_path):
    ps.analyze(pbc, ps.Cox(PBC), m=2, seed=1).export_r(tmp_path, columns=["copper"])
    code = re.findall(r"^[^#\n].*", (tmp_path / "analysis.R").read_text(), re.MULTILINE)
    assert len(code) < 10
    edit_script(tmp_path, "log(chol)", "log(chol) + sqrt(copper)")
    wider = ps.Cox(f"{PBC} + sqrt(copper)")
    assert_prints(tmp_path, ps.analyze(pbc, wider, m=2, seed=1))
    edit_script(tmp_path, 'readRDS("data.rds")', "survival::pbc[400:201, ]")
    assert_prints(tmp_path, ps.analyze(pbc.iloc[399:199:-1], wider, m=2, seed=1))


def test_the_script_runs_no_file_of_the_users_and_needs_only_survival(pbc, tmp_path):
    result = ps.analyze(pbc, ps.Cox(PBC), m=2, seed=1)
    result.export_r(tmp_path)
    (tmp_path / "R").mkdir()
    for folder in ("R", "survimp/R"):
        (tmp_path / folder / "mine.R").write_text('stop("it ran")')
    assert_prints(tmp_path, result)
    environment = os.environ | {"R_PROFILE_USER": str(TESTS / "r" / "survival_only.R")}
    done = subprocess.run(
        ["Rscript", tmp_path / "analysis.R"], capture_output=True, text=True, env=environment
    )
    assert (done.returncode, done.stdout.count("hazard")) == (0, 2)
    assert done.stderr.count("Warning") == done.stderr.count("mice is not installed") == 1


def test_what_the_earlier_sampler_drew_is_exported_as_it_is(tmp_path):
    result = ps.load(TESTS / "fixtures" / "third_release" / "saved")
    result.export_r(tmp_path)
    assert_prints(tmp_path, result)


def test_imported_imputations_follow_their_rows_through_an_edit(pbc, tmp_path):
    cox = ps.Cox(PBC)
    stack = ps.impute(pbc, cox, m=2, seed=1).to_long()
    ps.analyze(stack, cox).export_r(tmp_path)
    edits = "data <- data[order(-data$time), ]; rownames(data) <- NULL; data$age <- data$age / 10"
    edit_script(tmp_path, "model <- ", f"{edits}; data <- subset(data, age > 5)\nmodel <- ")
    older = stack[stack["age"] > 50]
    assert_prints(tmp_path, ps.analyze(older.assign(age=older["age"] / 10), cox))


def test_the_scripts_model_is_the_one_that_is_fitted(pbc, tmp_path):
    imputed = ps.impute(pbc, ps.Cox(f"{PBC} + bili"), m=2, seed=1)
    imputed.fit(ps.Cox("Surv(time, status == 2) ~ log(chol)")).export_r(tmp_path)
    edit_script(tmp_path, "~ log(chol)\n", "~ log(chol) + bili\n")
    assert_prints(tmp_path, imputed.fit(ps.Cox("Surv(time, status == 2) ~ log(chol) + bili")))


def test_the_exported_copy_installs_and_the_manuals_r_code_runs(pbc, tmp_path):
    ps.fit(pbc, ps.Cox(PBC)).export_r(tmp_path)
    environment = os.environ | {"R_LIBS": str(tmp_path / "library")}
    (tmp_path / "library").mkdir()
    pages = (TESTS.parent / name for name in ("README.md", "docs/r-package.md"))
    blocks = [re.findall(r"```r\n(.*?)```", page.read_text(), re.DOTALL) for page in pages]
    assert all(blocks)
    (tmp_path / "manual.R").write_text("options(warn = 2)\n" + "".join(map("".join, blocks)))
    for command in (
        ["R", "CMD", "INSTALL", "--no-byte-compile", "survimp"],
        ["Rscript", "manual.R"],
    ):
        done = subprocess.run(
            command, capture_output=True, text=True, env=environment, cwd=tmp_path
        )
        assert done.returncode == 0, done.stderr


def test_one_version_is_in_every_place():
    assert f"\nversion: {ps.__version__}\n" in (TESTS.parent / "CITATION.cff").read_text()
    assert f"## In {ps.__version__}" in (TESTS.parent / "docs" / "upgrading.md").read_text()
