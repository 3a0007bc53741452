"""Plain values to and from R's binary serialisation (format 2; "R Internals", section 1.8).

The embedded R and the child processes read the same bytes, so they compute on the same numbers.
Arrays cross as one buffer copy.

R has no scalars: numbers come back as arrays and strings as lists. A named list or vector comes
back as a dict. Attributes other than names and dimensions are not returned.
"""

import functools
import io
import struct
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

_SYMBOL, _PAIR, _CHARS, _LOGICAL, _INTEGER, _DOUBLE, _STRINGS, _LIST = 1, 2, 9, 10, 13, 14, 16, 19
_RAW, _NULL, _REFERENCE = 24, 254, 255
_IS_OBJECT, _HAS_ATTRIBUTES, _HAS_TAG, _IS_UTF8 = 1 << 8, 1 << 9, 1 << 10, 1 << 15
_NA_INTEGER = -(2**31)
_NA_DOUBLE = np.array([0x7FF80000000007A2], dtype=np.uint64).view(np.float64)[0]
Parts = list[bytes]
_HEADER = b"B\n" + struct.pack("=3i", 2, 0x040000, 0x020300)


@dataclass(frozen=True)
class Logical:
    """An R logical vector, from 0, 1 and NaN."""

    values: NDArray[np.float64]


@dataclass(frozen=True)
class Factor:
    """An R factor, from codes that count from 1, with NaN for a hole."""

    codes: NDArray[np.float64]
    levels: Sequence[str]
    ordered: bool = False


@dataclass(frozen=True)
class Frame:
    """An R data frame. Its encoding `is_kept`, as every imputation is sent the same frames."""

    columns: Mapping[str, Any]
    rows: int
    is_kept: bool = True

    @functools.cached_property
    def _kept(self) -> Parts:
        return self._encode()

    def encoded(self) -> Parts:
        return self._kept if self.is_kept else self._encode()

    def _encode(self) -> Parts:
        row_names = np.arange(1, self.rows + 1, dtype=np.int32)
        return _named_list(self.columns, {"row.names": row_names, "class": "data.frame"})


def encode_in_parts(value: Any) -> Parts:
    """The values of each array are a part of their own."""
    return [_HEADER, *_encode(value)]


def decode(message: bytes) -> Any:
    return _Reader(message).item()


def _ints(*values: int) -> bytes:
    return struct.pack(f"={len(values)}i", *values)


@functools.lru_cache(maxsize=4096)
def _chars(text: str) -> bytes:
    encoded = text.encode("utf-8", "replace")
    return _ints(_CHARS | _IS_UTF8, len(encoded)) + encoded


def _vector(kind: int, length: int, body: Parts, attributes: Mapping[str, Any]) -> Parts:
    if not attributes:
        return [_ints(kind, length), *body]
    flags = kind | _HAS_ATTRIBUTES | (_IS_OBJECT if "class" in attributes else 0)
    parts = [_ints(flags, length), *body]
    for name, value in attributes.items():
        parts += [_ints(_PAIR | _HAS_TAG, _SYMBOL) + _chars(name), *_encode(value)]
    return [*parts, _ints(_NULL)]


def _each(values: Iterable[Any]) -> Parts:
    return [part for value in values for part in _encode(value)]


def _codes(kind: int, values: NDArray[np.float64], attributes: Mapping[str, Any]) -> Parts:
    body = np.where(np.isnan(values), _NA_INTEGER, values).astype(np.int32).tobytes()
    return _vector(kind, len(values), [body], attributes)


def _named_list(items: Mapping[str, Any], attributes: Mapping[str, Any]) -> Parts:
    body = _each(items.values())
    return _vector(
        _LIST, len(items), body, {"names": list(items), **attributes} if items else attributes
    )


def _array(array: NDArray[Any]) -> Parts:
    attributes = {"dim": np.array(array.shape)} if array.ndim > 1 else {}
    flat = array.ravel(order="F")
    if flat.dtype.kind == "b":
        return _vector(_LOGICAL, flat.size, [flat.astype(np.int32).tobytes()], attributes)
    if flat.dtype.kind in "iu" and np.all((flat > _NA_INTEGER) & (flat < 2**31)):
        return _vector(_INTEGER, flat.size, [flat.astype(np.int32).tobytes()], attributes)
    if flat.dtype.kind not in "iuf":
        raise TypeError(f"An array of {array.dtype} can't be sent to R.")
    doubles = flat.astype(np.float64)
    doubles[np.isnan(doubles)] = _NA_DOUBLE  # factor() would make NaN a level
    return _vector(_DOUBLE, flat.size, [doubles.tobytes()], attributes)


def _encode(value: Any) -> Parts:
    if isinstance(value, np.ndarray):
        return _array(value)
    if value is None:
        return [_ints(_NULL)]
    if isinstance(value, str):
        return _encode([value])
    if isinstance(value, Logical):
        return _codes(_LOGICAL, value.values, {})
    if isinstance(value, Factor):
        classes = ["ordered", "factor"] if value.ordered else ["factor"]
        return _codes(_INTEGER, value.codes, {"levels": value.levels, "class": classes})
    if isinstance(value, Frame):
        return value.encoded()
    if isinstance(value, Mapping):
        return _named_list(value, {})
    if isinstance(value, list | tuple):
        if value and all(isinstance(item, str) for item in value):
            return _vector(_STRINGS, len(value), [b"".join(map(_chars, value))], {})
        return _vector(_LIST, len(value), _each(value), {})
    return _array(np.asarray(value))


class _Reader:
    def __init__(self, message: bytes) -> None:
        self._stream = io.BytesIO(message)
        self._stream.seek(len(_HEADER))
        self._symbols: list[str] = []

    def item(self) -> Any:
        flags = self._int()
        kind = flags & 0xFF
        if kind == _NULL:
            return None
        if kind == _REFERENCE:
            return self._symbols[(flags >> 8) - 1]
        if kind == _SYMBOL:
            self._symbols.append(self.item())
            return self._symbols[-1]
        if kind == _CHARS:
            length = self._int()
            return None if length < 0 else self._stream.read(length).decode("utf-8", "replace")
        values = self._values(kind, self._int())
        attributes = self._attributes() if flags & _HAS_ATTRIBUTES else {}
        if "dim" in attributes and isinstance(values, np.ndarray):
            return values.reshape(attributes["dim"], order="F")
        if "names" in attributes:
            return dict(zip(attributes["names"], values, strict=True))
        return values

    def _int(self) -> int:
        return int.from_bytes(self._stream.read(4), sys.byteorder, signed=True)

    def _values(self, kind: int, length: int) -> Any:
        if kind in (_STRINGS, _LIST):
            return [self.item() for _ in range(length)]
        if kind == _RAW:
            return self._stream.read(length)
        if kind == _DOUBLE:
            doubles = np.frombuffer(self._stream.read(8 * length), np.float64)
            return np.where(np.isnan(doubles), np.nan, doubles)  # R's NA is a signalling NaN
        if kind not in (_INTEGER, _LOGICAL):
            raise TypeError(f"R returned an object of type {kind}, which is not a plain value.")
        integers = np.frombuffer(self._stream.read(4 * length), np.int32)
        if (integers == _NA_INTEGER).any():
            return np.where(integers == _NA_INTEGER, np.nan, integers)
        return integers.astype(bool if kind == _LOGICAL else np.int64)

    def _attributes(self) -> dict[str, Any]:
        attributes = {}
        while self._int() & 0xFF == _PAIR:
            name = self.item()
            attributes[name] = self.item()
        return attributes
