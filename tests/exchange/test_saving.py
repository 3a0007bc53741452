import datetime
import decimal
import json
import resource
import signal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from support import TESTS, cli, make_cluster_trial, python, with_holes

import pyrsurvimp as ps
from pyrsurvimp.analysis import record_of
from pyrsurvimp.methods import Jomo

COX = ps.Cox("Surv(time, status) ~ age + log(marker) + smoker + grade + site + nodes")


def assert_same_imputations(loaded, imputed):
    assert len(loaded) == len(imputed)
    for ours, expected in zip(
        [record_of(loaded).original, *loaded], [record_of(imputed).original, *imputed], strict=True
    ):
        pd.testing.assert_frame_equal(ours, expected, check_exact=True, check_index_type=True)
    for name in ("model", "notes", "provenance", "imputed_cells"):
        assert getattr(loaded, name) == getattr(imputed, name)


def assert_same_result(loaded, result):
    pd.testing.assert_frame_equal(loaded.summary(), result.summary(), check_exact=True)
    pd.testing.assert_frame_equal(loaded.covariance, result.covariance, check_exact=True)
    assert (repr(loaded), loaded.provenance, loaded.model) == (
        repr(result),
        result.provenance,
        result.model,
    )


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(5, 325, 2, name="row"),
        pd.Index(["a", "b"] * 80),
        pd.MultiIndex.from_arrays(
            [np.arange(160) // 2, pd.Categorical(["x", "y"] * 80)], names=["id", 2]
        ),
    ],
)
@pytest.mark.cran("smcfcs")
def test_imputations_keep_their_dtypes_levels_and_index(trial, index, tmp_path):
    days = pd.Series(pd.date_range("2020-10-24", periods=160, freq="7h")).mask(trial.index == 2)
    frame = trial.assign(
        day=days,
        zoned=days.dt.tz_localize("UTC").dt.tz_convert("Europe/Paris"),
        month=days.dt.to_period("M"),
        span=days - days[0] + pd.Timedelta(1, "ns"),
        band=pd.cut(trial["age"], [0, 50, 70, 200]),
        coded=pd.Categorical(trial["arm"], [1, 0, 7], ordered=True),
        small=trial["marker"].astype("float32").replace(np.nan, np.inf),
        text=trial["site"].astype("string"),
        arrow=trial["site"].astype(pd.ArrowDtype(pa.dictionary(pa.int8(), pa.string()))),
        huge=np.uint64(2**63 + 1),
        mixed=[
            "=1",
            None,
            np.nan,
            pd.NA,
            decimal.Decimal("1.10"),
            datetime.date.min,
            (1, "ü"),
            b"\0",
        ]
        * 20,
    )
    frame[3] = frame["nodes"].astype("int16[pyarrow]")
    imputed = ps.impute(frame.set_axis(index), COX, ps.methods.Smcfcs(2), m=2, seed=1)
    imputed.save(tmp_path)
    loaded = ps.load(tmp_path)
    assert_same_imputations(loaded, imputed)
    pd.testing.assert_frame_equal(loaded.rhat(), imputed.rhat())
    assert_same_result(loaded.fit(), imputed.fit())


def test_every_kind_of_result(trial, tmp_path):
    jomo = Jomo("site", bounds={"y": (None, 9)}, burn_in=10, spacing=3)
    sites = ps.impute(with_holes(make_cluster_trial(), "y"), method=jomo, m=2, seed=1)
    mixed = sites.assign(z=lambda d: d["y"] - d["y"].mean()).fit(ps.Mixed("z ~ x + (x | site)"))
    cure = ps.impute(trial, ps.Cure("Surv(time, status) ~ arm + marker"), m=2, seed=1)
    results = [ps.fit(trial, COX), ps.pool([1, 2], [1, 1]), cure.fit(cure.select().model), mixed]
    for result in results:
        result.save(tmp_path, force=True)
        assert_same_result(loaded := ps.load(tmp_path), result)
    pd.testing.assert_frame_equal(loaded.cluster_estimates(), mixed.cluster_estimates())
    assert_same_imputations(loaded.imputations, mixed.imputations)
    assert_same_result(loaded.imputations.fit(mixed.model), mixed)


def test_format_1_opens_whole():
    folder = TESTS / "fixtures" / "saved_format_1"
    result = ps.load(folder)
    pd.testing.assert_frame_equal(result.summary(), pd.read_csv(folder / "summary.csv"), rtol=1e-12)
    imputed = result.imputations
    assert (len(imputed), imputed[2].shape, imputed[2].index.name) == (3, (40, 10), "patient")
    assert imputed[2].dtypes[["nodes", "smoker"]].tolist() == ["Int64", "boolean"]
    assert imputed[2]["grade"].dtype == pd.CategoricalDtype(["low", "mid", "high"], ordered=True)
    assert result.provenance["seed"] == 1
    assert len(imputed.rhat()) == 8
    pd.testing.assert_frame_equal(imputed.fit().summary(), result.summary(), rtol=1e-6)


def test_nothing_is_replaced_without_force_and_other_files_stay(trial, tmp_path):
    (tmp_path / "mine.txt").write_text("kept")
    result = ps.analyze(trial, COX, m=2, seed=1)
    result.save(tmp_path)
    with pytest.raises(ps.InputError, match="force"):
        result.imputations.save(tmp_path)
    result.imputations.save(tmp_path, force=True)
    assert {file.name for file in tmp_path.iterdir()} == {
        "mine.txt",
        "pyrsurvimp.json",
        "summary.txt",
    }


@pytest.mark.parametrize("has_earlier_save", [False, True])
def test_force_touches_only_the_files_of_an_earlier_save(trial, has_earlier_save, tmp_path):
    result = ps.analyze(trial, COX, m=2, seed=1)
    if has_earlier_save:
        result.save(tmp_path)
        result.report(tmp_path / "report.html")
        result.imputations.save(tmp_path, force=True)
        assert not (tmp_path / "report.html").exists()
    for name in ("report.html", "summary.csv"):
        (tmp_path / name).write_text("my own work")
    result.imputations.save(tmp_path, force=True)
    with pytest.raises(ps.InputError, match=r"summary\.csv is not from an earlier save"):
        result.save(tmp_path, force=True)
    assert {(tmp_path / x).read_text() for x in ("report.html", "summary.csv")} == {"my own work"}


def test_a_write_that_fails_leaves_the_earlier_save_whole(trial, tmp_path):
    ps.pool([1, 2], [1, 1]).save(tmp_path)
    before, result = {f: f.read_bytes() for f in tmp_path.iterdir()}, ps.fit(trial, COX)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (5000, limits[1]))
    try:
        with pytest.raises(ps.InputError, match="Can't write"):
            result.save(tmp_path, force=True)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert before == {file: file.read_bytes() for file in tmp_path.iterdir()}


def test_what_cant_be_saved_or_loaded_is_named(trial, tmp_path):
    with pytest.raises(ps.InputError, match="Column 'odd'"):
        ps.fit(trial.assign(odd=object()), COX).save(tmp_path)
    with pytest.raises(ps.InputError, match="Can't load"):
        ps.load(tmp_path)
    record = (TESTS / "fixtures" / "saved_format_1" / "pyrsurvimp.json").read_text()
    for text, message in ((record[:900], "is damaged"), (json.dumps({"format": 2}), "Upgrade")):
        (tmp_path / "pyrsurvimp.json").write_text(text)
        with pytest.raises(ps.InputError, match=message):
            ps.load(tmp_path)


def test_the_commands_save_and_loading_needs_no_r(tmp_path):
    arguments = ("example:lung", "--formula", "Surv(time, status) ~ wt.loss", "-m", 2, "--seed", 1)
    assert cli("analyze", *arguments, "--out", tmp_path / "result").returncode == 0
    assert cli("impute", *arguments, "--out", tmp_path / "imputed").returncode == 0
    result = ps.load(tmp_path / "result")
    assert_same_result(ps.load(tmp_path / "imputed").fit(), result)
    program = f"import pyrsurvimp as ps; print(ps.load({str(tmp_path / 'result')!r}))"
    assert python("-c", program, R_HOME="/nowhere").stdout == f"{result}\n"
