import codecs

import pandas as pd
import pytest
from support import has_note

import pyrsurvimp as ps

CLEAN = """\
time,status,dose,site
1200,1,2.5,Zürich
30,0,,Basel
45,1,1250.75,
7,1,0.5,Basel
90,1,3,Zürich
"""
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read_content(content, **options):
        path = tmp_path / "trial.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return ps.read(path, **options)

    return read_content


def test_a_clean_file_reads_as_pandas_reads_it(read, tmp_path):
    pd.testing.assert_frame_equal(read(CLEAN), pd.read_csv(tmp_path / "trial.csv"))


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",\r\n\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("1200", '"1,200"').replace("1250", '"1,250').replace(".75", '.75"'),
        CLEAN.replace(",,", ",#N/A,").replace(",\n", ",.\n"),
        CLEAN.replace("0.5,Basel", "0.5,BASEL."),
        "Trial export\nMade 2020,,,\n" + CLEAN,
        EUROPEAN,
        "sep=;\n" + EUROPEAN.replace("1250", "1.250"),
    ],
)
def test_other_forms_read_alike(read, content):
    pd.testing.assert_frame_equal(read(content), read(CLEAN))


def test_a_level_called_none_stays_a_level(read):
    assert list(read(CLEAN.replace("Basel", "None"))["site"].dropna())[1] == "None"


def test_a_named_code_page(read):
    cyrillic = CLEAN.replace("Zürich", "Киев")
    assert read(cyrillic.encode("cp1251"), encoding="cp1251").equals(read(cyrillic))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "needs a header"),
        (b"PK\x03\x04", "may be cut short"),
        (CLEAN + "5,1\n", "Line 7 has 2 values"),
        (CLEAN + CLEAN, "repeats the header"),
        (CLEAN + "Total,4,1256.75,\n", "not a patient"),
        (CLEAN.replace("Zürich", "Киев").encode("cp1251"), "Give the file's encoding"),
    ],
)
def test_a_doubtful_file_is_refused(read, content, message):
    with pytest.raises(ps.InputError, match=message):
        read(content)


def test_what_was_assumed_reaches_the_analysis(read):
    frame = read(("Export\n" + CLEAN.replace("dose", "DOSE")).encode("cp1252"))
    result = ps.fit(frame, ps.Cox("Surv(time, status) ~ dose"))
    for text in ("Windows-1252", "Skipped 1 title line", "the file's column 'DOSE'"):
        assert has_note(result, text)


def test_a_doubtful_decimal_mark_is_asked_for_once_the_column_is_used(read):
    text = "time;status;dose;age\n1;1;1.200;3\n2;1;3.400;1\n3;1;2.100;5\n4;0;1.100;2\n"
    assert ps.fit(read(text), ps.Cox("Surv(time, status) ~ age")).n_rows == 4
    with pytest.raises(ps.InputError, match="may be a decimal one"):
        ps.fit(read(text), ps.Cox("Surv(time, status) ~ dose"))
    assert read(text, decimal=".")["dose"][0] == 1.2
    assert read(text, decimal=",")["dose"][0] == 1200
