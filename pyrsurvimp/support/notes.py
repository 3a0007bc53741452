"""Notes from many runs of one step, each said once."""

import re
from collections import Counter
from collections.abc import Sequence

_TALLY = re.compile(r"(.*) Count: (\d+)\.")  # as tally() writes it in R
_SHARE_OF_IMPUTATIONS = re.compile(r" \(In \d+ of \d+ imputations\.\)$")


def merge(notes_by_imputation: Sequence[Sequence[str]]) -> list[str]:
    """Each distinct note, with its counts added up or with how many imputations it concerns."""
    total = len(notes_by_imputation)
    imputations: Counter[str] = Counter()
    tallies: Counter[str] = Counter()
    for notes in notes_by_imputation:
        for note in dict.fromkeys(notes):
            tally = _TALLY.fullmatch(note)
            imputations[tally[1] if tally else note] += 1
            if tally:
                tallies[tally[1]] += int(tally[2])

    def worded(note: str, count: int) -> str:
        if note in tallies:
            return f"{note} Count: {tallies[note]:,}."
        return note if count == total else f"{note} (In {count} of {total} imputations.)"

    return [worded(note, count) for note, count in imputations.items()]


def without_share(note: str) -> str:
    """A merged note, less how many imputations it concerns."""
    return _SHARE_OF_IMPUTATIONS.sub("", note)
