"""Random frames come back from each format, and a spoiled file gives a frame or an InputError."""

import contextlib
import csv
import io
import itertools
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import xlwt
from support import plain_r

import pyrsurvimp as ps
from pyrsurvimp.io.formats import text_file

WORDS = ["colon", "upper lobe", "a, b", "c; d", 'said "no"', "Zürich", "x|y", "#3", "O'Neil"]


def random_frame(seed, words=WORDS):
    rng = np.random.default_rng(seed)
    rows = int(rng.choice([3, 20, 260]))
    kinds = [
        lambda: rng.integers(-5000, 5000, rows).astype(float),
        lambda: (rng.normal(size=rows) * 100).round(2) + 0.005 * rng.integers(0, 2),
        lambda: rng.normal(size=rows) * 10.0 ** rng.integers(-8, 9),
        lambda: rng.choice(words, rows).astype(object),
    ]
    columns = [pd.Series(kinds[k]()) for k in rng.integers(0, 4, rng.integers(1, 6))]
    holed = {
        f"V{k}": own.mask((rng.random(rows) < rng.choice([0, 0.2])) & (own.index > 1))
        for k, own in enumerate(columns)
    }
    return pd.DataFrame({"AGE": rng.integers(20, 90, rows) + 0.25, **holed})


def assert_same_cells(ours, expected, rtol=0.0):
    assert list(ours.columns) == list(expected.columns)
    for name, column in expected.items():
        if column.dtype == float:
            np.testing.assert_allclose(ours[name].astype(float), column, rtol=rtol)
        else:
            assert ours[name].fillna("").tolist() == column.fillna("").tolist()


def random_text(seed):
    rng, frame = np.random.default_rng(seed), random_frame(seed)
    separator = str(rng.choice(list(",;\t| ")))
    text = frame.to_csv(
        index=False,
        sep=separator,
        decimal=str(rng.choice([".", ","])),
        na_rep=str(rng.choice(["NA", ".", "N/A", "NA" if separator == " " else ""])),
        quoting=int(rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
        lineterminator=str(rng.choice(["\n", "\r\n", "\r"])),
    )
    return frame, text.encode(str(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))


def test_text_in_any_dialect(monkeypatch):
    samples = list(map(random_text, range(300)))
    quick = [ps.read(io.BytesIO(content)) for _, content in samples]
    monkeypatch.setattr(text_file, "_by_pandas", lambda *_: None)
    for (frame, content), ours in zip(samples, quick, strict=True):
        assert_same_cells(ours, frame)
        pd.testing.assert_frame_equal(ps.read(io.BytesIO(content)), ours, check_exact=True)


def write_xls(frame, path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for row, cells in enumerate([frame.columns, *frame.to_numpy()]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, None if pd.isna(cell) else cell)
    book.save(path)


WRITERS = {
    "xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "ods": lambda frame, path: frame.to_excel(path, index=False),
    "xls": write_xls,
    "parquet": lambda frame, path: frame.to_parquet(path),
    **{kind: getattr(pyreadstat, f"write_{kind}") for kind in ("sav", "dta", "xport", "por")},
}


@pytest.mark.parametrize("kind", WRITERS)
def test_each_format(tmp_path, kind):
    for seed in range(12):
        frame = random_frame(seed, [word for word in WORDS if kind != "por" or word == "colon"][:3])
        WRITERS[kind](frame, str(path := tmp_path / f"{seed}.{kind}"))
        # These formats keep fewer digits than a double has.
        assert_same_cells(ps.read(path), frame, {"por": 1e-9}.get(kind, 1e-14))


def spoiled(content, seed, marks):
    rng, own = np.random.default_rng(seed), bytearray(content)
    for _ in range(rng.integers(1, 4)):
        at = int(rng.integers(0, len(own) + 1))
        mark = bytes([rng.choice(list(marks))])
        choices = [(at, mark), (at + 1, mark), (at + int(rng.integers(1, 9)), b""), (None, b"")]
        end, new = choices[rng.choice(4, p=[0.3, 0.45, 0.15, 0.1])]
        own[at:end] = new
    return bytes(own)


def attempt(content):
    with contextlib.suppress(ps.InputError):
        return ps.read(io.BytesIO(content))
    return None


def test_spoiled_text_reads_alike_by_both_parsers_or_is_refused(monkeypatch):
    marks = b'",;\t \n\r#.-e1\x00\xff\\'
    samples = [spoiled(random_text(seed % 100)[1], seed, marks) for seed in range(600)]
    quick = list(map(attempt, samples))
    monkeypatch.setattr(text_file, "_by_pandas", lambda *_: None)
    for content, ours in zip(samples, quick, strict=True):
        if (slow := attempt(content)) is None or ours is None:
            assert slow is ours, content
        else:
            pd.testing.assert_frame_equal(ours, slow, check_exact=True, obj=repr(content))
    assert 100 < sum(own is None for own in quick) < 500


def test_a_quote_anywhere_keeps_every_row_or_is_refused():
    frame = random_frame(0, ["colon", "lung"])[:12].assign(site="left")
    text = frame.to_csv(index=False)
    for one, other in itertools.combinations(range(text.index("\n") + 1, len(text), 17), 2):
        ours = attempt(f'{text[:one]}"{text[one:other]}"{text[other:]}'.encode())
        assert ours is None or len(ours) == len(frame) or ours.attrs["pyrsurvimp_notes"]


def test_spoiled_files_of_r_and_sas():
    trial = pd.DataFrame({"time": [5, 3, 8], "status": [1, 0, 1], "arm": [0, 1, 1]})
    with tempfile.TemporaryDirectory() as folder:
        plain_r("write_objects.R", trial, folder)
        pyreadstat.write_xport(trial, f"{folder}/a.xpt")
        contents = [Path(folder, name).read_bytes() for name in ("plain.rds", "a.xpt")]
    for content in contents:
        found = [attempt(spoiled(content, seed, b"\x00\x01\x02\x10\xff ")) for seed in range(300)]
        assert 100 < sum(own is None for own in found) < 300
        cut = (attempt(content[:end]) for end in range(60, len(content), 7))
        assert all(own is None or own.attrs["pyrsurvimp_notes"] for own in cut)
