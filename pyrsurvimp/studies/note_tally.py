"""The notes of many replicates, with those that differ only in their numbers taken together."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

_NUMBER = re.compile(r"(?<![\w.])(\d+(?:,\d{3})*(?:\.\d+)?)(?!\w)")
Words = tuple[str, ...]


class NoteTally:
    def __init__(self) -> None:
        self._counts: Counter[Words] = Counter()
        self._ranges: dict[Words, list[tuple[str, str]]] = {}

    def add(self, notes: Iterable[str]) -> None:
        """Of one replicate."""
        kinds = set()
        for note in notes:
            pieces = [note] if note.startswith(("R warned", "R said")) else _NUMBER.split(note)
            kinds.add(words := tuple(pieces[::2]))
            self._widen(words, [(number, number) for number in pieces[1::2]])
        self._counts.update(kinds)

    def merge(self, other: "NoteTally") -> None:
        self._counts += other._counts
        for words, ranges in other._ranges.items():
            self._widen(words, ranges)

    def kinds(self) -> Iterator[tuple[Words, str, int]]:
        """Each one's key, its text with the range of each number, and its count."""
        for words, count in sorted(self._counts.items()):
            spans = [x if x == y else f"{x}–{y}" for x, y in self._ranges[words]]
            yield words, "".join(map("".join, zip(words, [*spans, ""], strict=True))), count

    def _widen(self, words: Words, ranges: list[tuple[str, str]]) -> None:
        pairs = zip(self._ranges.get(words, ranges), ranges, strict=True)
        self._ranges[words] = [
            (min(old[0], new[0], key=_value), max(old[1], new[1], key=_value)) for old, new in pairs
        ]


def _value(number: str) -> tuple[float, str]:
    return float(number.replace(",", "")), number
