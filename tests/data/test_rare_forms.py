"""Forms of file that one program writes."""

import datetime
import io
import struct
import zipfile

import pandas as pd
import pyreadstat
import pytest
import zstandard

import pyrsurvimp as ps

FRAME = pd.DataFrame({"time": [3, 5, 8], "site": ["Zürich", "Bern", "Bern"]})


def assert_read(content):
    assert (
        ps.read(io.BytesIO(content)).astype(object).to_numpy().tolist() == FRAME.to_numpy().tolist()
    )


def test_zstd_that_starts_with_a_skippable_frame():
    packed = zstandard.compress(FRAME.to_csv(index=False).encode())
    assert_read(struct.pack("<III", 0x184D2A5E, 4, len(packed)) + packed)


def test_strict_open_xml():
    FRAME.to_excel(usual := io.BytesIO(), index=False)
    with zipfile.ZipFile(usual) as source, zipfile.ZipFile(strict := io.BytesIO(), "w") as copy:
        for name in source.namelist():
            xml = source.read(name)
            for part in (b"spreadsheetml", b"officeDocument"):
                old = b"schemas.openxmlformats.org/" + part + b"/2006"
                xml = xml.replace(old, b"purl.oclc.org/ooxml/" + part)
            copy.writestr(name, xml)
    assert_read(strict.getvalue())


def test_an_r_files_unmarked_text_is_in_the_encoding_that_it_names():
    def numbers(*values):
        return struct.pack(f">{len(values)}i", *values)

    def text(word, mark=0):
        return numbers(9 | mark << 12, len(word)) + word

    column = numbers(16, 2) + text("Zürich".encode("cp1252")) + text("Łódź".encode(), mark=8)
    content = b"X\n" + numbers(3, 0x40103, 0x30500, 6) + b"CP1252" + numbers(0x313, 1) + column
    for name, word in ((b"names", b"site"), (b"class", b"data.frame")):
        content += numbers(0x402, 1) + text(name) + numbers(16, 1) + text(word)
    content += numbers(0x402, 1) + text(b"row.names") + numbers(13, 2, -(2**31), -2, 254)
    assert ps.read(io.BytesIO(content))["site"].tolist() == ["Zürich", "Łódź"]


@pytest.mark.parametrize(
    ("shown", "unit"),
    [("YEAR4.", 1), ("QTR1.", 1), ("WEEKU6.", 1), ("DEUDFDE9.", 1), ("EURDFDT20.", 86400)],
)
def test_sas_shows_a_date_in_many_ways(shown, unit, tmp_path):
    days = (datetime.date(2015, 3, 2) - datetime.date(1960, 1, 1)).days
    frame, path = pd.DataFrame({"seen": [1.0 * days * unit]}), tmp_path / "dates.xpt"
    pyreadstat.write_xport(frame, str(path), variable_format={"seen": shown})
    assert pd.Timestamp(ps.read(path)["seen"][0]) == pd.Timestamp("2015-03-02")


def test_two_dashes_are_missing_among_numbers_alone():
    frame = ps.read(io.StringIO("days\tstain\n12\t+\n--\t--\n30\t++\n"))
    assert frame["days"].isna().tolist() == [False, True, False]
    assert frame["stain"].tolist() == ["+", "--", "++"]
