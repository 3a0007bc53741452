"""A data frame from an .rds or .RData file, without R's reader, which can run a file's code."""

import codecs
import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...data.columns import label
from ...data.remarks import Remarks
from ...support import limits
from ...support.errors import InputError, listing, unknown
from . import clocks
from .labelled import Labelled

_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "weeks": 7 * clocks.DAY}
_ATTRIBUTES = ("levels", "units", "na_values", "na_range", "tzone")
_VECTORS = ("LGL", "INT", "REAL", "STR")
_LATIN_1, _UTF_8 = 4, 8


def read_r(
    content: bytes, name: str | int | None, encoding: str | None, remarks: Remarks
) -> Labelled:
    from .r_parser import parse

    parsed, native = parse(content)
    reader = _Reader(encoding or _codec(native), remarks)
    objects = dict(reader.pairs(parsed)) if content.startswith(b"RD") else {"": parsed}
    if "" in objects and not reader.classes(parsed) and parsed.info.type.name == "VEC":
        objects = reader.members(parsed)
    frames = [key for key, node in objects.items() if "data.frame" in reader.classes(node)]
    if not frames:
        raise InputError("The file holds no data frame.")
    if name is None and len(frames) > 1:
        raise InputError(
            f"The file holds the data frames {listing(frames)}. Name one as the sheet."
        )
    if name is not None and name not in frames:
        raise unknown("data frame", name, frames)
    return reader.frame(objects[frames[0] if name is None else str(name)])


def _codec(native: str | None) -> str:
    """R in the C locale says ASCII, whatever bytes it holds."""
    try:
        name = codecs.lookup(native or "utf-8").name
    except LookupError:
        return "utf-8"
    return "utf-8" if name == "ascii" else name


class _Reader:
    def __init__(self, encoding: str, remarks: Remarks) -> None:
        self._encoding, self._remarks = encoding, remarks

    def pairs(self, node: Any) -> Iterator[tuple[str, Any]]:
        while node is not None and node.info.type.name == "LIST":
            symbol = node.tag.referenced_object or node.tag
            yield str(self._string(symbol.value)), node.value[0]
            node = node.value[1]

    def classes(self, node: Any) -> list[Any]:
        found = dict(self.pairs(node.attributes)).get("class")
        return [] if found is None else list(self._values(found))

    def members(self, node: Any) -> dict[str, Any]:
        """Of a list, by name."""
        return dict(zip(self._names(node), node.value, strict=True))

    def _names(self, node: Any) -> list[str]:
        names = dict(self.pairs(node.attributes)).get("names")
        numbers = range(1, len(node.value) + 1)
        return list(map(label, numbers if names is None else self._values(names)))

    def frame(self, node: Any) -> Labelled:
        row_names = dict(self.pairs(node.attributes))["row.names"]
        labels = self._values(row_names)
        is_compact = row_names.info.type.name == "INT" and len(labels) == 2 and labels.hasnans
        self._rows = abs(int(labels[1])) if is_compact else len(labels)
        self._labels: dict[str, dict[Any, str]] = {}
        columns = [column.rename(name) for name, column in self._columns("", node)]
        if any(len(column) != self._rows for column in columns):
            raise InputError("The file is damaged: its columns differ in length.")
        frame = pd.concat(columns, axis=1) if columns else pd.DataFrame()
        if row_names.info.type.name == "STR":
            frame.index = pd.Index(labels)
        return Labelled(frame, self._labels)

    def _columns(self, name: str, node: Any) -> Iterator[tuple[str, pd.Series]]:
        """A matrix or a frame gives several, named as write.csv names them."""
        attributes = dict(self.pairs(node.attributes))
        classes, kind = self.classes(node), node.info.type
        if "data.frame" in classes:
            for part, member in zip(self._names(node), node.value, strict=True):
                yield from self._columns(f"{name}.{part}" if name else part, member)
        elif "POSIXlt" in classes:
            yield name, self._wall_clock(self.members(node))
        elif kind.name not in _VECTORS:
            limits.check_shape(self._rows, 1)
            fault = f"Column {name!r} is a list, or of another kind that has no value for each row."
            self._remarks.faults[name] = ["<list>", f"{fault} Flatten it in R."]
            yield name, pd.Series(["<list>"] * self._rows)
        elif "dim" in attributes and len(node.value) > self._rows:
            values = self._values(node)
            parts = list(map(str, range(1, len(values) // self._rows + 1)))
            dimnames = attributes["dimnames"].value if "dimnames" in attributes else []
            if dimnames[1:] and dimnames[1].value:
                parts = list(self._values(dimnames[1]))
            for k, part in enumerate(parts):
                yield (
                    f"{name}.{part}",
                    values[k * self._rows :][: self._rows].reset_index(drop=True),
                )
        else:
            codes, title = attributes.get("labels"), attributes.get("label")  # haven's
            if codes is not None and codes.info.type.name in _VECTORS:
                self._labels[name] = dict(zip(self._values(codes), self._names(codes), strict=True))
            if title is not None and title.info.type.name == "STR" and title.value:
                self._remarks.labels[name] = str(self._values(title)[0])
            yield name, self._column(node, attributes)

    def _wall_clock(self, parts: dict[str, Any]) -> pd.Series:
        second, minute, hour, day, month, year = (
            self._values(part).astype(float) for part in list(parts.values())[:6]
        )
        months = ((year - 70) * 12 + month).fillna(0).to_numpy().astype("M8[M]")
        days = months.astype("M8[D]").astype(float) + day - 1
        return clocks.moments(days * clocks.DAY + hour * 3600 + minute * 60 + second)

    def _column(self, node: Any, attributes: dict[str, Any]) -> pd.Series:
        values, classes = self._values(node), self.classes(node)
        kept = {k: self._values(attributes[k]) for k in _ATTRIBUTES if k in attributes}
        if "factor" in classes:
            levels = kept["levels"].map(label, na_action="ignore")
            cells = levels.reindex(values.astype(float) - 1).to_numpy()
            return pd.Series(pd.Categorical(cells, levels.dropna(), "ordered" in classes))
        if "integer64" in classes:
            whole = pd.Series(values.to_numpy().view(np.int64), dtype="Int64")
            return whole.mask(whole == np.iinfo(np.int64).min)
        if "Date" in classes:
            return clocks.moments(values.astype(float) * clocks.DAY)
        if "POSIXct" in classes:
            moments, zone = clocks.moments(values.astype(float)), kept.get("tzone", [""])[0]
            if moments.dtype.kind == "M" and zone not in (None, "", "UTC", "GMT"):
                with contextlib.suppress(KeyError, ValueError):  # a zone that only R knows
                    return moments.dt.tz_localize("UTC").dt.tz_convert(zone)
            return moments
        if "difftime" in classes:
            unit = _SECONDS.get(kept["units"][0])
            return clocks.durations(values.astype(float) * unit) if unit else values.astype(float)
        if "na_values" in kept:
            values = values.mask(values.isin(kept["na_values"]))
        return values.mask(values.between(*kept["na_range"])) if "na_range" in kept else values

    def _values(self, node: Any) -> pd.Series:
        if node.info.type.name == "STR":
            return pd.Series(list(map(self._string, node.value)), dtype=object)
        values = pd.Series(np.ma.getdata(node.value))
        if node.info.type.name == "REAL":
            return values  # as it is, since an integer64 keeps its bits in it
        dtype = "boolean" if node.info.type.name == "LGL" else "Int64"
        return values.astype(dtype).mask(np.ma.getmaskarray(node.value))

    def _string(self, node: Any) -> str | None:
        if not hasattr(node, "info"):  # a number that R has yet to spell
            return None if node is np.ma.masked or node != node else label(node)
        if node.value is None:
            return None
        marked = {_LATIN_1: "cp1252", _UTF_8: "utf-8"}.get(node.info.gp & (_LATIN_1 | _UTF_8))
        return str(node.value.decode(marked or self._encoding))
