"""A data frame from an .rds or .RData file, without R's reader, which can run a file's code."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...support import limits
from ...support.errors import InputError, listing, unknown
from ..columns import label
from .labelled import Labelled

_DAYS = {"secs": 1 / 86_400, "mins": 1 / 1440, "hours": 1 / 24, "days": 1, "weeks": 7}
_ATTRIBUTES = ("levels", "units", "na_values", "na_range")
_LATIN_1 = 4


def read_r(content: bytes, name: str | int | None, encoding: str | None) -> Labelled:
    from rdata import parser

    def bounded(expand: Any) -> Any:
        def checked(state: Any) -> Any:
            limits.check_shape(int(state.value[0]), 1)
            return expand(state)

        return checked

    compact = {k: bounded(f) for k, f in parser.DEFAULT_ALTREP_MAP.items() if b"compact" in k}
    as_numbers = {b"deferred_string": parser.DEFAULT_ALTREP_MAP[b"wrap_real"]}
    is_workspace = content.startswith(b"RD")
    parsed = parser.parse_data(
        content,
        altrep_constructor_dict={**parser.DEFAULT_ALTREP_MAP, **compact, **as_numbers},
        extension=".rda" if is_workspace else ".rds",
    )
    reader = _Reader(encoding or "utf-8")
    objects = dict(reader.pairs(parsed.object)) if is_workspace else {"": parsed.object}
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


class _Reader:
    def __init__(self, encoding: str) -> None:
        self._encoding = encoding

    def pairs(self, node: Any) -> Iterator[tuple[str, Any]]:
        while node is not None and node.info.type.name == "LIST":
            symbol = node.tag.referenced_object or node.tag
            yield str(self._string(symbol.value)), node.value[0]
            node = node.value[1]

    def classes(self, node: Any) -> list[Any]:
        found = dict(self.pairs(node.attributes)).get("class")
        return [] if found is None else list(self._values(found))

    def frame(self, node: Any) -> Labelled:
        attributes = dict(self.pairs(node.attributes))
        names, columns, labels = list(map(label, self._values(attributes["names"]))), [], {}
        for name, column in zip(names, node.value, strict=True):
            own = dict(self.pairs(column.attributes))
            is_matrix = "dim" in own and own["dim"].value[0] != len(column.value)
            if is_matrix or column.info.type.name not in ("LGL", "INT", "REAL", "STR"):
                raise InputError(f"Column {name!r} is a list or a matrix. Flatten it in R.")
            columns.append(self._column(column, own).rename(name))
            if "labels" in own:  # haven's
                texts = self._values(dict(self.pairs(own["labels"].attributes))["names"])
                labels[name] = dict(zip(self._values(own["labels"]), texts, strict=True))
        frame = pd.concat(columns, axis=1)
        if attributes["row.names"].info.type.name == "STR":
            frame.index = pd.Index(self._values(attributes["row.names"]))
        return Labelled(frame, labels)

    def _column(self, node: Any, attributes: dict[str, Any]) -> pd.Series:
        values, classes = self._values(node), self.classes(node)
        own = {k: self._values(attributes[k]) for k in _ATTRIBUTES if k in attributes}
        if "factor" in classes:
            levels = own["levels"].map(label, na_action="ignore")
            cells = levels.reindex(values.astype(float) - 1).to_numpy()
            return pd.Series(pd.Categorical(cells, levels.dropna(), "ordered" in classes))
        if "integer64" in classes:
            whole = pd.Series(values.to_numpy().view(np.int64), dtype="Int64")
            return whole.mask(whole == np.iinfo(np.int64).min)
        if "Date" in classes or "POSIXct" in classes:
            return pd.to_datetime(values.astype(float), unit="D" if "Date" in classes else "s")
        if "difftime" in classes:
            return values.astype(float) * _DAYS[own["units"][0]]
        if "na_values" in own:
            values = values.mask(values.isin(own["na_values"]))
        return values.mask(values.between(*own["na_range"])) if "na_range" in own else values

    def _values(self, node: Any) -> pd.Series:
        if node.info.type.name == "STR":
            return pd.Series(list(map(self._string, node.value)), dtype=object)
        values = pd.Series(np.ma.getdata(node.value))
        if node.info.type.name == "REAL":
            return values  # as it is, since an integer64 keeps its bits in it
        dtype = "boolean" if node.info.type.name == "LGL" else "Int64"
        return values.astype(dtype).mask(np.ma.getmaskarray(node.value))

    def _string(self, node: Any) -> str | None:
        if node.value is None:
            return None
        return str(node.value.decode("cp1252" if node.info.gp & _LATIN_1 else self._encoding))
