"""A trial saved or typed in any way gives the analysis of the clean file, or a clear error."""

import gzip
import io
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import TESTS, cli, has_note, make_trial, plain_r, python

import pyrsurvimp as ps

TERMS = "age + log(marker) + site"
COX = ps.Cox(f"Surv(exit - entry, status) ~ {TERMS}")


def make_clean():
    trial = make_trial(120)[["time", "status", "age", "marker", "site"]].round(2)
    entry = pd.Timestamp("2019-01-01") + pd.to_timedelta(np.arange(120) * 5, "D")
    days = np.ceil(300 * trial.pop("time")) + 1
    return trial.assign(entry=entry, exit=entry + pd.to_timedelta(days, "D"), days=days)


CLEAN = make_clean()


def analysis(frame, model=COX):
    return ps.analyze(frame, model, ps.methods.Mice(2), m=2, seed=1)


def read_text(frame, **options):
    return ps.read(io.StringIO(frame.to_csv(index=False)), **options)


@pytest.fixture(scope="module")
def assert_as_clean():
    plain = pd.read_csv(io.StringIO(CLEAN.to_csv(index=False)))
    expected = analysis(plain, ps.Cox(f"Surv(days, status) ~ {TERMS}")).summary()

    def check(frame, model=COX):
        result = analysis(frame, model)
        pd.testing.assert_frame_equal(result.summary(), expected, rtol=1e-9)
        return result

    return check


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("forms")
    plain_r("write_formats.R", CLEAN, folder)
    CLEAN.to_csv(folder / "trial.csv.gz", index=False)
    CLEAN.assign(visits=[[1, 2]] * 120).to_parquet(folder / "trial.parquet")
    with pd.ExcelWriter(folder / "trial.xlsx") as book:
        pd.DataFrame({"about": ["An export"]}).to_excel(book, sheet_name="Cover", index=False)
        CLEAN.to_excel(book, sheet_name="Data", index=False, startrow=3, startcol=2, na_rep="#N/A")
        book.sheets["Data"]["A1"] = "Trial 17, locked"
    return folder


@pytest.mark.parametrize(
    "name",
    [
        *("trial.csv.gz", "trial.parquet", "trial.sas7bdat", "trial.xpt", "trial.sav", "trial.dta"),
        *("old.dta", "trial.rds", "haven.rds", "trial.RData"),
        *("row_names.csv", "table.tsv", "european.csv"),
    ],
)
def test_every_format(folder, name, assert_as_clean):
    frame = ps.read(folder / name)
    assert_as_clean(frame)
    assert list(frame.columns[:7]) == list(CLEAN.columns)


def test_code_in_an_r_file_is_never_run(folder):
    assert len(ps.read(folder / "trap.RData")) == 120
    assert not (folder / "ran").exists()


def test_value_labels_are_categories_that_keep_their_codes(folder, assert_as_clean):
    frame = ps.read(folder / "trial.sav")
    assert list(frame["site"].cat.categories) == ["colon", "liver", "lung"]
    assert has_note(assert_as_clean(frame), "'Relapsed' was taken as the event")
    assert_as_clean(frame, ps.Cox(f"Surv(days, status == 1) ~ {TERMS}"))


def test_labels_on_only_some_values_leave_the_numbers(tmp_path, assert_as_clean):
    coded = CLEAN.fillna({"marker": 999})
    coded.to_stata(tmp_path / "a.dta", write_index=False, value_labels={"marker": {999: "lost"}})
    assert "999 = 'lost'" in ps.read(tmp_path / "a.dta").attrs["pyrsurvimp_notes"][0]
    assert_as_clean(ps.read(tmp_path / "a.dta", na={"marker": 999}))


def test_sheets_and_workspaces(folder, assert_as_clean):
    for sheet in ("Data", 2):
        assert has_note(
            assert_as_clean(ps.read(folder / "trial.xlsx", sheet=sheet)), "1 title line"
        )
    assert "'Cover', 'Data'" in ps.read(folder / "trial.xlsx").attrs["pyrsurvimp_notes"][0]
    assert_as_clean(ps.read(folder / "two.RData", sheet="trial"))
    with pytest.raises(ps.InputError, match="data frames other, trial"):
        ps.read(folder / "two.RData")
    with pytest.raises(ps.InputError, match="Did you mean 'Data'"):
        ps.read(folder / "trial.xlsx", sheet="Dta")


def test_cells_of_a_workbook_that_would_pass_as_empty(tmp_path):
    book = openpyxl.Workbook()
    for row in (["site", "dose"], ["a", 1.125], [None, 2.375], ["b", 3.125]):
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.save(tmp_path / "a.xlsx")
    frame = ps.read(tmp_path / "a.xlsx")
    assert frame["dose"].tolist() == [1.125, 2.375, 3.125]
    assert "Merged cells (A2:A3)" in frame.attrs["pyrsurvimp_notes"][0]
    book.active["B3"] = "=B2*2"
    book.save(tmp_path / "a.xlsx")
    frame = ps.read(tmp_path / "a.xlsx").assign(time=[1, 2, 3], status=1)
    with pytest.raises(ps.InputError, match="'dose' has a formula that was never calculated"):
        ps.fit(frame, ps.Cox("Surv(time, status) ~ dose"))


@pytest.mark.parametrize(
    "name", ["trial.csv.gz", "trial.xlsx", "trial.parquet", "trial.sav", "trial.dta", "trial.rds"]
)
def test_a_file_that_is_cut_short_is_refused(folder, name):
    content = (folder / name).read_bytes()
    with pytest.raises(ps.InputError, match=r"damaged|cut short"):
        ps.read(io.BytesIO(content[: len(content) * 3 // 4]))


@pytest.mark.parametrize(
    ("name", "module", "extra"),
    [("trial.sav", "pyreadstat", "pyreadstat"), ("trial.parquet", "pyarrow.parquet", "pyarrow")],
)
def test_a_missing_extra_is_named(folder, monkeypatch, name, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ps.SetupError, match=f"pip install {extra}$"):
        ps.read(folder / name)


def test_the_commands_options_and_standard_input():
    typed = CLEAN.fillna({"marker": -99, "site": "unk"}).rename(columns=str.upper)
    command = [sys.executable, "-m", "pyrsurvimp", "analyze", "-", "--formula", COX.formula]
    options = ["--na", "-99", "--na", "SITE=unk", "--method", "complete-case", "--format", "csv"]
    content = gzip.compress(typed.to_csv(index=False, sep="\t").encode("utf-16"))
    done = subprocess.run([*command, *options], input=content, capture_output=True, check=True)
    expected = ps.fit(CLEAN, COX).summary()["estimate"]
    np.testing.assert_allclose(pd.read_csv(io.BytesIO(done.stdout))["estimate"], expected)


@pytest.mark.parametrize("token", ["", "NA", "N/A", "NaN", "NULL", "#N/A", ".", "?"])
def test_missing_values(token, assert_as_clean):
    assert_as_clean(ps.read(io.StringIO(CLEAN.to_csv(index=False, na_rep=token))))


@pytest.mark.parametrize("code", [999, -99])
def test_a_missing_code_is_noted_until_it_is_declared(code, assert_as_clean):
    coded = CLEAN.fillna({"marker": code})
    model = ps.Cox("Surv(days, status) ~ marker")
    assert has_note(ps.fit(read_text(coded), model), f"has {code} in")
    assert has_note(assert_as_clean(read_text(coded, na=[code])), f"read {code}.0 as missing")
    assert not has_note(ps.fit(CLEAN.assign(marker=np.arange(120) * 7 % 100), model), "far from")


@pytest.mark.parametrize(
    "words", [(1, 2), ("FALSE", "TRUE"), ("no", "yes"), ("N", "Y"), ("Alive", "Dead")]
)
def test_status(words, assert_as_clean):
    assert_as_clean(read_text(CLEAN.assign(status=np.take(words, CLEAN["status"]))))


def test_a_status_that_may_be_reversed_is_never_guessed():
    frame = CLEAN.assign(censored=np.take(["yes", "no"], CLEAN["status"]), CNSR=1 - CLEAN["status"])
    with pytest.raises(ps.InputError, match="unclear which value of 'censored'"):
        ps.fit(frame, ps.Cox("Surv(days, censored) ~ age"))
    with pytest.raises(ps.InputError, match="CNSR == 0"):
        ps.fit(frame, ps.Cox("Surv(days, CNSR) ~ age"))
    for name in ("os_cens", "OS.censor", "osCensored"):
        named = frame.rename(columns={"CNSR": name})
        assert has_note(ps.fit(named, ps.Cox(f"Surv(days, {name}) ~ age")), f"{name} == 0")


def test_spellings_of_a_level_are_merged(assert_as_clean):
    typed = CLEAN.assign(
        site=CLEAN["site"].mask(CLEAN.index % 5 == 0, CLEAN["site"].str.title() + " ")
    )
    assert has_note(assert_as_clean(read_text(typed)), "'Lung' as 'lung'")
    assert has_note(ps.fit(typed, COX), "differ only in case or spaces")


def with_dates(spelling, frame=CLEAN):
    return frame.assign(**{end: frame[end].dt.strftime(spelling) for end in ("entry", "exit")})


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y/%m/%d",
        "%d/%m/%Y",
        "%m/%d/%y",
        "%d.%m.%Y",
        "%d%b%Y",
        "%d-%b-%y",
        "%B %d, %Y",
        "%Y%m%d",
        "%m/%d/%Y %I:%M %p",
    ],
)
def test_dates(spelling, assert_as_clean):
    assert_as_clean(read_text(with_dates(spelling)))
    if spelling != "%Y%m%d":
        assert_as_clean(with_dates(spelling))


def test_doubtful_dates_are_an_error_and_can_be_settled():
    early = CLEAN[(CLEAN["entry"].dt.day <= 12) & (CLEAN["exit"].dt.day <= 12)]
    model, typed = ps.Cox("Surv(exit - entry, status) ~ age"), with_dates("%d/%m/%Y", early)
    with pytest.raises(ps.InputError, match=r"ambiguous.*--date-order"):
        ps.fit(read_text(typed), model)
    settled = ps.fit(read_text(typed, date_order="dmy"), model)
    assert settled.summary().equals(ps.fit(early, model).summary())
    faulty = with_dates("%d/%m/%Y")
    faulty.loc[7, "exit"] = "31/02/2020"
    for frame, message in (
        (faulty, r"'31/02/2020', in 1 row \(index 7\)"),
        (with_dates("%y-%m-%d"), "ambiguous"),
        (CLEAN.assign(entry=43_000 + CLEAN.index % 50), "only exit holds dates"),
    ):
        with pytest.raises(ps.InputError, match=message):
            ps.fit(read_text(frame), model)


@pytest.mark.parametrize("entry", ["<0.1", "12,5"])
@pytest.mark.parametrize(
    ("column", "terms"), [("age", "age"), ("age", "log(age)"), ("days", "age"), ("dose", "dose")]
)
def test_a_stray_entry_among_numbers(entry, column, terms):
    frame = CLEAN.assign(dose=CLEAN.index % 3 + 0.5).astype({column: object})
    frame.loc[[4, 9], column] = entry
    message = rf"'{column}' holds numbers, but also '{entry}' in 2 rows \(index 4, 9\)"
    with pytest.raises(ps.InputError, match=message):
        ps.fit(read_text(frame), ps.Cox(f"Surv(days, status) ~ {terms}"))


def test_identifiers_and_free_text_pass_through_and_are_never_used(assert_as_clean):
    ids = np.random.default_rng(0).permutation(120) * 3
    frame = read_text(
        CLEAN.assign(
            patient_id=ids, code=[f"{k:04}" for k in ids], remark=[f"seen on {k}" for k in ids]
        )
    )
    assert assert_as_clean(frame).imputations[0]["code"].str.len().eq(4).all()
    for name in ("patient_id", "remark"):
        with pytest.raises(ps.InputError, match="identifier or free text"):
            ps.analyze(frame, COX, auxiliary=[name])


def test_polars(assert_as_clean):
    import polars

    frame = polars.read_csv(CLEAN.to_csv(index=False).encode(), try_parse_dates=True)
    assert_as_clean(frame.lazy())
    assert_as_clean(frame.cast({"site": polars.Categorical}))
    assert_as_clean(frame.cast({"site": polars.Enum(["colon", "liver", "lung"]), "status": bool}))
    assert ps.missingness(frame).summary().equals(ps.missingness(CLEAN).summary())


def test_text_stays_text_in_a_csv_a_terminal_and_a_page(tmp_path):
    labels = {"colon": "=1+1", "liver": "+", "lung": "-"}
    frame = CLEAN.assign(site=CLEAN["site"].map(labels), **{"@sum": "'=x", "memo": "-2+3"})
    frame = frame.rename(columns={"age": "[red]\x1b[2J<b>"})
    frame.to_parquet(tmp_path / "a.parquet")
    formula = r"Surv(days, status) ~ `[red]\x1b[2J<b>` + site"
    done = cli(
        "impute", tmp_path / "a.parquet", "--formula", formula, "-m", 1, "--out", tmp_path / "a.csv"
    )
    assert done.returncode == 0, done.stderr
    raw = pd.read_csv(tmp_path / "a.csv")
    assert (set(raw["site"].dropna()), set(raw["memo"]), raw.columns[-2]) == (
        {"'=1+1", "+", "-"},
        {"'-2+3"},
        "'@sum",
    )
    back = ps.read(tmp_path / "a.csv")[:120]
    assert (
        back[["site", "@sum", "memo"]].fillna("").equals(frame[["site", "@sum", "memo"]].fillna(""))
    )
    result = ps.fit(frame, ps.Cox(formula))
    assert "\x1b" not in done.stdout + repr(result)
    assert "[red]" in done.stdout
    assert "<b>" not in result._repr_html_()


def test_limits_are_refused_under_a_cap_on_memory(tmp_path):
    done = python(
        TESTS / "programs" / "too_large.py",
        tmp_path,
        OPENBLAS_NUM_THREADS="1",
    )
    assert done.returncode == 0, done.stderr
    limits = ["500 MB"] * 3 + ["2,000,000 rows"] * 2 + ["10,000 columns", "50,000,000 cells"]
    limits += [
        "20,000 characters",
        "nested too deeply",
        "2,000 coefficients",
        "2,000 coefficients",
        "120 levels",
        "10,000",
        "100,000,000",
    ]
    for line, limit in zip(done.stdout.splitlines(), limits, strict=True):
        assert limit in line
