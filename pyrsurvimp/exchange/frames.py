"""Frames as JSON, with their dtypes, levels and index."""

import base64
import datetime
import decimal
import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..data.remarks import KEYS
from ..support.errors import InputError

# The values that JSON lacks stand as {tag: text}. A subclass comes before its base.
_TAGGED: dict[str, tuple[type, Any, Any]] = {
    "timestamp": (pd.Timestamp, pd.Timestamp.isoformat, pd.Timestamp),
    "datetime": (datetime.datetime, datetime.datetime.isoformat, datetime.datetime.fromisoformat),
    "date": (datetime.date, datetime.date.isoformat, datetime.date.fromisoformat),
    "time": (datetime.time, datetime.time.isoformat, datetime.time.fromisoformat),
    "duration": (datetime.timedelta, lambda span: str(pd.Timedelta(span)), pd.Timedelta),
    "decimal": (decimal.Decimal, str, decimal.Decimal),
    "bytes": (bytes, bytes.hex, bytes.fromhex),
    "float": (float, repr, float),
}
_ABSENT = {"NA": pd.NA, "NaT": pd.NaT}


def json_pieces(value: Any) -> Iterator[str]:
    """JSON in which an iterator is an array, so that a large frame is never held as text."""
    if isinstance(value, dict) and value and all(isinstance(key, str) for key in value):
        for position, (key, item) in enumerate(value.items()):
            yield f"{',' if position else '{'}{json.dumps(key)}:"
            yield from json_pieces(item)
        yield "}"
    elif isinstance(value, Iterator):
        yield "["
        for position, item in enumerate(value):
            yield "," if position else ""
            yield from json_pieces(item)
        yield "]"
    else:
        yield json.dumps(value, allow_nan=False, separators=(",", ":"), default=lambda x: x.item())


def encode_frame(frame: pd.DataFrame) -> dict[str, Any]:
    """Its columns are encoded as `json_pieces` asks for them."""
    columns = (encode_column(frame.iloc[:, position]) for position in range(frame.shape[1]))
    attrs = {k: v for k, v in frame.attrs.items() if k in ("source", *KEYS.values())}
    labels = {"index": _encode_index(frame.index), "names": _encode_index(frame.columns)}
    return {**labels, "columns": columns, "attrs": attrs}


def decode_frame(saved: dict[str, Any]) -> pd.DataFrame:
    index = _decode_index(saved["index"])
    columns = dict(enumerate(map(decode_column, saved["columns"])))
    frame = pd.DataFrame(columns, index=pd.RangeIndex(len(index)))
    frame.index, frame.columns = index, _decode_index(saved["names"])
    frame.attrs.update(saved["attrs"])
    return frame


def encode_column(series: pd.Series) -> dict[str, Any]:
    """It is read back at once, so that nothing is saved that would not load as it was."""
    try:
        saved = _encode(series)
        restored = decode_column(saved)
        if restored.dtype == series.dtype and restored.equals(series.reset_index(drop=True)):
            return saved
    except (TypeError, ValueError, NotImplementedError):
        pass
    raise InputError(
        f"Column {series.name!r} ({series.dtype}) holds values that can't be saved. Convert it to "
        "numbers, text or dates, or leave it out of the data."
    )


def _encode(series: pd.Series) -> dict[str, Any]:
    dtype = series.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        levels = {"levels": _encode(pd.Series(dtype.categories)), "ordered": bool(dtype.ordered)}
        return {"dtype": "category", **levels, "values": series.cat.codes.tolist()}
    if isinstance(dtype, pd.IntervalDtype):
        ends = {end: _encode(pd.Series(getattr(series.array, end))) for end in ("left", "right")}
        return {"dtype": "interval", "closed": dtype.closed, **ends}
    if isinstance(dtype, pd.ArrowDtype):
        import pyarrow

        schema = pyarrow.schema([("values", dtype.pyarrow_dtype)]).serialize().to_pybytes()
        values = list(map(_encode_value, pyarrow.array(series).to_pylist()))
        return {"dtype": "arrow", "schema": base64.b64encode(schema).decode(), "values": values}
    if dtype.kind in "mM" or isinstance(dtype, pd.PeriodDtype):
        texts = series.dt.tz_convert("UTC") if getattr(dtype, "tz", None) else series
        return {"dtype": str(dtype), "values": [None if pd.isna(x) else str(x) for x in texts]}
    if dtype == np.dtype(object):
        return {"dtype": "object", "values": list(map(_encode_value, series))}
    name = str(dtype)
    if isinstance(dtype, pd.StringDtype) and name != "str":
        name = f"string[{dtype.storage}]"
    if dtype == np.dtype(float) and not np.isinf(series).any():  # the usual case, and quick
        return {"dtype": name, "values": series.to_numpy(object, na_value=None).tolist()}
    holes, values = series.isna().tolist(), series.tolist()
    pairs = zip(holes, values, strict=True)
    return {"dtype": name, "values": [None if hole else _encode_value(x) for hole, x in pairs]}


def decode_column(saved: dict[str, Any]) -> pd.Series:
    dtype = saved["dtype"]
    if dtype == "category":
        levels = decode_column(saved["levels"])
        categories = pd.Index(levels, dtype=levels.dtype, tupleize_cols=False)
        return pd.Series(pd.Categorical.from_codes(saved["values"], categories, saved["ordered"]))
    if dtype == "interval":
        left, right = decode_column(saved["left"]), decode_column(saved["right"])
        return pd.Series(pd.arrays.IntervalArray.from_arrays(left, right, saved["closed"]))
    values = list(map(_decode_value, saved["values"]))
    if dtype == "arrow":
        import pyarrow

        schema = pyarrow.ipc.read_schema(pyarrow.py_buffer(base64.b64decode(saved["schema"])))
        return pd.Series(pd.arrays.ArrowExtensionArray(pyarrow.array(values, schema.types[0])))
    if dtype == "str":  # pandas 3's default for text, which in pandas 2 is object
        return pd.Series([np.nan if x is None else x for x in values], dtype=pd.Series(["a"]).dtype)
    return pd.Series(values, dtype=dtype)


def _encode_value(value: Any) -> Any:
    value = value.item() if isinstance(value, np.number | np.bool_) else value
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return value
    if isinstance(value, list | tuple):
        return {"list" if isinstance(value, list) else "tuple": list(map(_encode_value, value))}
    for name, absent in _ABSENT.items():
        if value is absent:
            return {"absent": name}
    for tag, (kind, spell, _) in _TAGGED.items():
        if isinstance(value, kind):
            return {tag: spell(value)}
    raise TypeError


def _decode_value(saved: Any) -> Any:
    if not isinstance(saved, dict):
        return saved
    [(tag, content)] = saved.items()
    if tag in ("list", "tuple"):
        return (list if tag == "list" else tuple)(map(_decode_value, content))
    return _ABSENT[content] if tag == "absent" else _TAGGED[tag][2](content)


def _encode_index(index: pd.Index) -> dict[str, Any]:
    names = list(map(_encode_value, index.names))
    if isinstance(index, pd.RangeIndex):
        return {"names": names, "range": [index.start, index.stop, index.step]}
    levels = (index.get_level_values(number) for number in range(index.nlevels))
    return {
        "names": names,
        "levels": [encode_column(pd.Series(level, dtype=level.dtype)) for level in levels],
        "is_multiple": isinstance(index, pd.MultiIndex),
    }


def _decode_index(saved: dict[str, Any]) -> pd.Index:
    names = list(map(_decode_value, saved["names"]))
    if "range" in saved:
        return pd.RangeIndex(*saved["range"], name=names[0])
    levels = [
        pd.Index(level, dtype=level.dtype, tupleize_cols=False)
        for level in map(decode_column, saved["levels"])
    ]
    if saved["is_multiple"]:
        return pd.MultiIndex.from_arrays(levels, names=names)
    return levels[0].set_names(names)
