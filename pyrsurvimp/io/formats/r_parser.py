"""rdata's parser, taught the kinds of object that it would stop at. Nothing in a file is run."""

import re
import warnings
from typing import Any

from rdata.parser import DEFAULT_ALTREP_MAP, RObject, RObjectType
from rdata.parser._ascii import ParserASCII
from rdata.parser._parser import parse_r_object_info
from rdata.parser._xdr import ParserXDR

from ...support import limits

_WEAK_REFERENCE, _RAW, _PERSISTENT, _PACKAGE, _BASE_NAMESPACE, _UNBOUND = 23, 24, 247, 248, 250, 252
_STARTS_WITH_A_LENGTH = (10, 13, 14, 15, 16, 19, 20, 21, _RAW)


def parse(content: bytes) -> tuple[Any, str | None]:
    """The object, and the encoding of the R that wrote it, which format 3 records."""
    start = re.match(rb"(?:RD[XA][23]\n)?([XA])\n", content)
    assert start is not None
    parser = type("Parser", (_Tolerant, ParserXDR if start[1] == b"X" else ParserASCII), {})
    data = memoryview(content)[start.end() :]
    reader = parser(data, expand_altrep=True, altrep_constructor_dict=_Compact())
    reader.size, reader.peeked = len(data), []
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)  # of bytes that R never writes
        parsed = reader.parse_all()
    reader.check_complete()
    return parsed.object, parsed.extra.encoding


def _placeholder() -> Any:
    return RObject(parse_r_object_info(RObjectType.S4.value), None, None)


class _Compact(dict[bytes, Any]):
    """How to expand each of R's compact vectors."""

    def __missing__(self, name: bytes) -> Any:
        def expand(state: Any) -> Any:
            if b"compact" in name:
                limits.check_shape(int(state.value[0]), 1)
            if name == b"deferred_string":  # numbers, which R has yet to spell
                return parse_r_object_info(RObjectType.STR.value), list(state.value[0].value)
            if name.startswith(b"wrap_"):
                return state.value[0].info, state.value[0].value
            known = DEFAULT_ALTREP_MAP.get(name)
            return known(state) if known else (_placeholder().info, None)

        return expand


class _Tolerant:
    def parse_int(self: Any) -> int:
        return int(self.peeked.pop() if self.peeked else super().parse_int())  # type: ignore[misc]

    def check_length(self: Any) -> None:
        """rdata reserves the room first, so one wrong byte could take all the memory."""
        self.peeked.append(length := self.parse_int())
        if 2 * length > self.size:
            raise EOFError("a vector is longer than the file")

    def parse_R_object(
        self: Any, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: Any = None
    ) -> Any:
        references = [] if reference_list is None else reference_list
        usual = super().parse_R_object  # type: ignore[misc]
        if info_int == RObjectType.BCREPREF.value:  # only byte code, which is never needed
            self.parse_int()
            return _placeholder()
        if info_int == RObjectType.ATTRLIST.value:
            info_int = RObjectType.ATTRLANG.value
        if info_int not in (None, 0) and info_int in (2, 6, 240, 244, 21):
            return usual(references, bytecode_rep_list, info_int)
        flags = self.parse_int()
        kind = flags & 0xFF
        if kind in _STARTS_WITH_A_LENGTH:
            self.check_length()
        if kind not in (_WEAK_REFERENCE, _RAW, _PERSISTENT, _PACKAGE, _BASE_NAMESPACE, _UNBOUND):
            self.peeked.append(flags)
            return usual(references, None if kind == 21 else bytecode_rep_list, info_int)
        if kind == _RAW:
            size = self.parse_int()
            for _ in range(1 if isinstance(self, ParserXDR) else size):
                self.file.read(size) if isinstance(self, ParserXDR) else self.file.readline()
        if kind in (_PERSISTENT, _PACKAGE):
            self.parse_int()
            self.check_length()
            self._parse_vector_value(references)
        if kind in (_WEAK_REFERENCE, _PERSISTENT, _PACKAGE):
            references.append(_placeholder())
        if flags & 0x200:  # its attributes
            self.parse_R_object(references)
        return _placeholder()
