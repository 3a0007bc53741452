"""Records what a program makes under a release. From tests/: python -m programs.NAME FOLDER"""

import gzip
import json
import pickle
import sys
import tempfile
from pathlib import Path

import pandas as pd


def as_lists(tables):
    return {
        name: pd.DataFrame(table).select_dtypes("number").to_numpy(float).ravel().tolist()
        for name, table in tables.items()
    }


def record(everything, numbers, versions):
    with tempfile.TemporaryDirectory() as scratch:
        made, out = everything(Path(scratch)), Path(sys.argv[1])
        (out / "objects.pickle.gz").write_bytes(gzip.compress(pickle.dumps(made)))
        found = {"versions": versions(made), "numbers": numbers(made)}
        (out / "numbers.json").write_text(json.dumps(found))
