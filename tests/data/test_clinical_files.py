"""Files as trials and registries send them: none is misread in silence."""

import io
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import zstandard
from support import cli, has_note, plain_r

import pyrsurvimp as ps


def make_plain(rows=120):
    rng = np.random.default_rng(1)
    arm = rng.integers(0, 2, rows)
    death, censoring = rng.exponential(400 + 500 * arm), rng.uniform(100, 1500, rows)
    days = np.minimum(death, censoring).round() + 1
    return pd.DataFrame({"time": days, "status": death < censoring, "arm": arm}).astype(int)


TRIAL = make_plain()
TEXT = TRIAL.to_csv(index=False)


def cox(terms="arm"):
    return ps.Cox(f"Surv(time, status) ~ {terms}")


def cycled(*values):
    return np.resize(np.array(values, dtype=object), len(TRIAL))


def as_csv(frame, **options):
    return ps.read(io.StringIO(frame.to_csv(index=False)), **options)


def assert_same_fit(ours, expected):
    columns = ["estimate", "std_error"]
    np.testing.assert_allclose(ours.summary()[columns], expected.summary()[columns], rtol=1e-9)


def assert_trial(frame):
    np.testing.assert_array_equal(frame[TRIAL.columns].astype(int), TRIAL)


@pytest.fixture(scope="module")
def from_r(tmp_path_factory):
    folder = tmp_path_factory.mktemp("objects")
    plain_r("write_objects.R", TRIAL, folder)
    (folder / "zstd.rds").write_bytes(zstandard.compress((folder / "plain.rds").read_bytes()))
    return folder


@pytest.mark.parametrize("kind", ["xport", "sav", "dta", "por"])
def test_text_in_a_typed_file_stays_text(tmp_path, kind):
    typed = TRIAL.assign(site=cycled("701", "702", "703"), word=cycled("NA", "Missing", "yes"))
    getattr(pyreadstat, f"write_{kind}")(typed, str(tmp_path / "a"))
    frame = ps.read(tmp_path / "a").rename(columns=str.lower)
    assert frame[["site", "word"]].equals(typed[["site", "word"]])
    result = ps.fit(ps.read(tmp_path / "a"), cox("site"))
    assert_same_fit(result, ps.fit(typed.astype({"site": "category"}), cox("site")))
    name = "SITE" if kind == "por" else "site"
    assert ps.read(tmp_path / "a", numbers=[name])[name].tolist()[:3] == [701, 702, 703]


@pytest.mark.parametrize("name", ["odd.rds", "ascii.rds", "version2.rds"])
def test_the_columns_of_an_r_frame_keep_their_meaning(from_r, name):
    frame = ps.read(from_r / name)
    first = frame.iloc[0]
    assert first["midnight"] == pd.Timestamp("2021-03-05", tz="Europe/Berlin")
    assert first["midnight"].day == 5
    assert first["seen"] == pd.Timestamp("2020-01-31 08:30")
    assert (first["never"], first["spelled"]) == ("9999-12-31", "1")
    assert frame["code"][:3].tolist() == ["007", "NA", "1.50"]
    np.testing.assert_allclose(frame["weeks"] / pd.Timedelta(days=1), TRIAL["time"])
    assert frame.attrs["pyrsurvimp_labels"] == {"arm": "Treatment arm"}
    result = ps.analyze(frame, cox(), m=2)
    assert_same_fit(result, ps.fit(TRIAL, cox()))
    with pytest.raises(ps.InputError, match="'visits' is a list"):
        ps.fit(frame, cox("visits"))


@pytest.mark.parametrize("name", ["workspace.RData", "list.rds", "zstd.rds", "spaces.txt"])
def test_what_else_r_writes(from_r, name):
    frame = ps.read(from_r / name)
    assert_trial(frame)
    assert name != "spaces.txt" or set(frame["remark"]) == {'said "no", twice'}


@pytest.mark.parametrize(
    ("kind", "shown", "stored", "expected"),
    [
        ("dta", "%tdDD/NN/CCYY", 22344, "2021-03-05"),
        ("dta", "%tcHH:MM", 22344 * 86400e3 + 3600e3, "2021-03-05 01:00"),
        ("xport", "E8601DA10.", 22344, "2021-03-05"),
        ("xport", "DATETIME20.", 22344 * 86400 + 60, "2021-03-05 00:01"),
        ("sav", "EDATE10", (141428 + 18691) * 86400, "2021-03-05"),
    ],
)
def test_a_date_in_any_display_format(tmp_path, kind, shown, stored, expected):
    write = getattr(pyreadstat, f"write_{kind}")
    write(pd.DataFrame({"d": [float(stored)]}), str(tmp_path / "a"), variable_format={"d": shown})
    assert pd.Timestamp(ps.read(tmp_path / "a")["d"][0]) == pd.Timestamp(expected)


def test_a_formula_that_is_stored_as_zero_stops_only_a_model_that_uses_it(tmp_path):
    book = openpyxl.Workbook()
    book.active.append([*TRIAL, "double"])
    for number, row in enumerate(TRIAL.to_numpy().tolist(), 2):
        book.active.append([*row, f"=C{number}*2"])
    book.calculation.fullCalcOnLoad = True
    book.save(tmp_path / "a.xlsx")
    with zipfile.ZipFile(tmp_path / "a.xlsx") as old, zipfile.ZipFile(tmp_path / "b", "w") as new:
        for name in old.namelist():
            xml = old.read(name).replace(b"<v></v>", b"<v />").replace(b"<v/>", b"<v />")
            new.writestr(name, xml.replace(b"<v />", b"<v>0</v>"))
    frame = ps.read(tmp_path / "b")
    assert ps.fit(frame, cox()).notes == []
    with pytest.raises(ps.InputError, match="never calculated"):
        ps.fit(frame, cox("double"))


def test_an_ods_file_as_pandas_2_1_wrote_it(tmp_path):
    frame = pd.DataFrame({"site": ["lung", "liver"], "smoker": [True, False]})
    frame.to_excel(tmp_path / "a.ods", index=False, engine="odf")
    cell = rb'<table:table-cell[^>]*-type="(string|boolean)"[^>]*office:\1-(value="[^"]*")[^>]*>'
    as_then = rb'<table:table-cell office:value-type="\1" office:\2>'
    with zipfile.ZipFile(tmp_path / "a.ods") as old, zipfile.ZipFile(tmp_path / "b", "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(cell, as_then, old.read(name)))
        assert b'"boolean" office:value="true">' in new.read("content.xml")
    assert ps.read(tmp_path / "b").to_dict("list") == frame.to_dict("list")


def test_a_formula_without_a_value_in_an_ods_file(tmp_path):
    TRIAL.assign(double=7777).to_excel(tmp_path / "a.ods", index=False, engine="odf")
    with zipfile.ZipFile(tmp_path / "a.ods") as old, zipfile.ZipFile(tmp_path / "b", "w") as new:
        for name in old.namelist():
            xml = old.read(name).replace(b"<text:p>7777</text:p>", b"")
            new.writestr(
                name, re.sub(b'office:value="7777[.0]*"', b'table:formula="of:=2*[.C2]"', xml)
            )
    with pytest.raises(ps.InputError, match="never calculated"):
        ps.fit(ps.read(tmp_path / "b"), cox("double"))


@pytest.mark.parametrize("rows", [[30], [30, 90], [119]])
def test_a_stray_quote_loses_no_row(rows):
    lines = TRIAL.assign(remark="none").to_csv(index=False).splitlines()
    for row in rows:
        lines[row] = lines[row].replace("none", '"see chart')
    with pytest.raises(ps.InputError, match=f"Line {rows[0] + 1} opens a quote"):
        ps.read(io.StringIO("\n".join(lines)))


def test_quotes_that_are_meant():
    remarks = cycled('5" lesion', "two\nlines", "a, b")
    assert as_csv(TRIAL.assign(remark=remarks))["remark"].tolist() == remarks.tolist()
    bare = TEXT.replace("\n", ',5" wide\n').replace('arm,5" wide', "arm,remark")
    assert_trial(ps.read(io.StringIO(bare)))


def test_a_transport_file_with_two_data_sets_or_cut_short(tmp_path):
    others = pd.DataFrame({"w": np.arange(50.0)})
    for name, frame in (("ADTTE", TRIAL), ("ADSL", others)):
        pyreadstat.write_xport(frame, str(tmp_path / name), table_name=name, file_format_version=5)
    first = (tmp_path / "ADTTE").read_bytes()
    both = first + (tmp_path / "ADSL").read_bytes()[240:]
    with pytest.raises(ps.InputError, match="data sets ADTTE, ADSL"):
        ps.read(io.BytesIO(both))
    assert_trial(ps.read(io.BytesIO(both), sheet="adtte"))
    assert ps.read(io.BytesIO(both), sheet=2).equals(others)
    with pytest.raises(ps.InputError, match="cut short"):
        ps.read(io.BytesIO(first[:-805]))


@pytest.mark.parametrize("words", [["Mean", "SD"], ["Median"], ["Min", "Max"], ["Mean (SD)"]])
def test_rows_of_statistics_are_not_patients(words):
    named = TRIAL.set_axis([f"P{k}" for k in TRIAL.index]).rename_axis("patient").to_csv()
    with pytest.raises(ps.InputError, match=r"Line 122 starts with .* not a patient"):
        ps.read(io.StringIO(named + "".join(f"{word},500,0.5,0.5\n" for word in words)))
    assert len(ps.read(io.StringIO(named + "Max,500,1,0\n"))) == 121


def test_comment_lines_as_cbioportal_writes_them():
    top = "#Time\tStatus\tArm\n#NUMBER\tSTRING\tNUMBER\n#1\t1\t1\n"
    coded = TRIAL.assign(status=np.take(["0:LIVING", "1:DECEASED"], TRIAL["status"]))
    result = ps.fit(ps.read(io.StringIO(top + coded.to_csv(index=False, sep="\t"))), cox())
    assert_same_fit(result, ps.fit(TRIAL, cox()))
    assert has_note(result, "Skipped 3 comment lines")


def test_only_spellings_of_one_word_are_merged():
    typed = TRIAL.assign(gene=cycled("AA", "Aa", "aa"), sex=cycled("male", "male", "Male", "f"))
    assert set(as_csv(typed)["gene"]) == {"AA", "Aa", "aa"}
    assert ps.fit(as_csv(typed), cox("gene")).notes == []
    assert set(as_csv(typed)["sex"]) == {"male", "f"}
    assert set(as_csv(typed, tidy=False)["sex"]) == {"male", "Male", "f"}


@pytest.mark.parametrize("word", ["[Not Available]", "Blank(s)", "Missing", "'--", ".a", "#NULL!"])
def test_a_word_that_can_only_mean_missing_is_imputed(word):
    frame = as_csv(TRIAL.assign(stage=cycled("I", "II", "III", word)))
    result = ps.analyze(frame, cox("stage"), m=2, seed=1)
    assert result.imputed_cells == {"stage": 30}
    assert has_note(result, word)
    assert ps.fit(frame, cox()).notes == []


@pytest.mark.parametrize("word", ["Unknown", "-", "Not done"])
def test_a_word_that_may_mean_missing_is_named(word):
    typed = TRIAL.assign(stage=cycled("I", "II", "III", word))
    assert has_note(ps.fit(as_csv(typed), cox("stage")), f"has {word!r} in 30 rows")
    assert as_csv(typed, na=word)["stage"].isna().sum() == 30


def test_na_matches_a_value_label(tmp_path):
    labels = {"stage": {1: "I", 2: "II", 9: "Unknown"}}
    coded = TRIAL.assign(stage=cycled(1, 2, 9).astype(float))
    pyreadstat.write_sav(coded, str(tmp_path / "a"), variable_value_labels=labels)
    for code in ("Unknown", 9):
        stage = ps.read(tmp_path / "a", na={"stage": code})["stage"]
        assert (list(stage.cat.categories), stage.isna().sum()) == (["I", "II"], 40)


def test_doubtful_numbers_are_noted():
    assert has_note(ps.fit(TRIAL.assign(age=[-1, *range(35, 154)]), cox("age")), "has -1 in")
    padded = TRIAL.assign(nodes=cycled("000", "003", "007"))
    assert has_note(ps.fit(as_csv(padded), cox("nodes")), "taken as categories")
    assert as_csv(padded, numbers=["nodes"])["nodes"][:3].tolist() == [0, 3, 7]


@pytest.mark.parametrize("values", [("Dead", "Alive", "Unknown"), (1, 0, 9)])
def test_advice_proposes_no_event(values):
    with pytest.raises(ps.InputError, match=r'status == "?VALUE'):
        ps.fit(TRIAL.assign(status=cycled(*values)), cox())


@pytest.fixture(scope="module")
def adtte(tmp_path_factory):
    own = TRIAL.rename(columns={"time": "AVAL", "arm": "TRTPN"})
    own = own.assign(USUBJID=[f"01-{k}" for k in own.index], CNSR=1 - own.pop("status"))
    stack = pd.concat([own.assign(PARAMCD="PFS", AVAL=own["AVAL"] % 97), own.assign(PARAMCD="OS")])
    path = tmp_path_factory.mktemp("adam") / "adtte.xpt"
    pyreadstat.write_xport(stack, str(path), column_labels={"TRTPN": "Planned Treatment"})
    return path


ADAM = ps.Cox("Surv(AVAL, CNSR == 0) ~ TRTPN")


def test_a_stack_of_endpoints_needs_a_choice(adtte):
    with pytest.raises(ps.InputError, match=r"several endpoints \(PFS, OS\)"):
        ps.fit(ps.read(adtte), ADAM)
    expected, where = ps.fit(TRIAL, cox()), 'PARAMCD == "OS"'
    for result in (
        ps.fit(ps.read(adtte, where=where), ADAM),
        ps.fit(ps.read(adtte), ADAM, where=where),
        ps.analyze(ps.read(adtte), ADAM, where=where, m=2),
    ):
        assert_same_fit(result, expected)
        assert has_note(result, "Kept 120 of 240 rows")
    done = cli("analyze", adtte, "--formula", ADAM.formula, "--where", where, "--format", "csv")
    estimate = pd.read_csv(io.StringIO(done.stdout))["estimate"]
    np.testing.assert_allclose(estimate, expected.summary()["estimate"])
    assert ps.read(adtte, where=where).attrs["pyrsurvimp_labels"] == {"TRTPN": "Planned Treatment"}


def test_repeated_subjects_are_noted(adtte):
    frame = ps.read(adtte).drop(columns="PARAMCD")
    assert has_note(ps.fit(frame, ADAM), "'USUBJID' has 120 values in 240 rows")
    assert ps.fit(frame, ps.Cox(f"{ADAM.formula} + cluster(USUBJID)")).notes == []


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ('PARAMCD == "os"', "level of column 'PARAMCD'"),
        ("AVAL < -1", "No row has"),
        ("AVAL + 1", "true or false"),
        ('system("ls")', "system"),
    ],
)
def test_a_bad_condition(adtte, where, message):
    with pytest.raises(ps.InputError, match=message):
        ps.read(adtte, where=where)


@pytest.mark.parametrize(
    ("content", "kind"),
    [(b"**COMPRESSED** " * 9, "CPORT"), (b"<html><table>", "web page"), (b'[{"a": 1}]', "JSON")],
)
def test_a_sound_file_of_another_kind_is_not_called_damaged(content, kind):
    with pytest.raises(ps.InputError, match=f"This is .*{kind}"):
        ps.read(io.BytesIO(content))
