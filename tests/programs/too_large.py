"""Prints the refusal of each input past a limit, with 600 MB to spare. Argument: a folder."""

import gzip
import io
import resource
import struct
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl  # noqa: F401 - loaded before the cap
import pandas as pd
import rdata  # noqa: F401

import pyrsurvimp as ps
from pyrsurvimp import bridge

sparse = Path(sys.argv[1], "sparse.csv")
with sparse.open("wb") as file:
    file.truncate(2**33)
workbook = io.BytesIO()
with (
    zipfile.ZipFile(workbook, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    archive.open("xl/workbook.xml", "w") as member,
):
    for _ in range(510):
        member.write(bytes(2**20))
counting = bridge.call("as_rds", value=1.0).value  # starts R too
# R's compact form of 1:2e9.
name = lambda text: struct.pack(">3i", 1, 0x40009, len(text)) + text  # noqa: E731
counting = (
    counting[:14]
    + struct.pack(">2i", 238, 2)
    + name(b"compact_intseq")
    + b"\0\0\0\2"
    + name(b"base")
)
counting += struct.pack(">7i3di", 2, 13, 1, 13, 254, 14, 3, 2e9, 1, 1, 254)
columns = pd.DataFrame(np.random.default_rng(0).random((120, 40))).add_prefix("v")
frame = columns.assign(time=1, status=1, **dict.fromkeys("abc", columns.index % 50 * 1.5))

used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 600 * 2**20,) * 2)


def analyze(terms, data=frame, m=2):
    ps.analyze(data, ps.Cox(f"Surv(time, status) ~ {terms}"), m=m)


for attempt in (
    lambda: ps.read(sparse),
    lambda: ps.read(io.BytesIO(gzip.compress(bytes(2**24)) * 4000)),
    lambda: ps.read(io.BytesIO(workbook.getvalue())),
    lambda: ps.read(io.BytesIO(b"a,b\n" * 20_000_000)),
    lambda: ps.read(io.BytesIO(counting)),
    lambda: ps.read(io.BytesIO((b"a," * 20_000 + b"\n") * 3)),
    lambda: ps.read(io.BytesIO((b"a," * 100 + b"\n") * 510_000)),
    lambda: analyze("v1 + " * 5000 + "v1"),
    lambda: analyze("(" * 45 + "v1" + ")" * 45),
    lambda: analyze("(.)^30"),
    lambda: analyze("factor(a):factor(b):factor(c)"),
    lambda: analyze("factor(v1)"),
    lambda: analyze("v1", m=10**6),
    lambda: analyze("v1", pd.concat([frame] * 100), m=10_000),
):
    try:
        attempt()
    except ps.InputError as error:
        print(str(error)[-200:])
