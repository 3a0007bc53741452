"""What an analysis tells its user beside its numbers."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

_TALLY = re.compile(r"(.*) Count: (\d+)\.")  # as tally() writes it in R
_SHARE_OF_IMPUTATIONS = re.compile(r" \(In \d+ of \d+ imputations\.\)$")
# The first three releases saved no kinds. These are the ones that are asked of a saved note.
_EARLIER_WORDINGS = {
    "no_outcome": r"Dropped [\d,]+ rows? .*without an outcome",
    "exact_draws": r"The model is not linear in .* exact conditional distribution",
    "approximate_model": r"With .*, the imputation is under Cox models .* only approximate",
    "not_converged": r".* Don't rely on its estimates?\.",
}


class Note(str):
    """A sentence for the user. Code asks for its `kind`, and never searches its words."""

    kind: str

    def __new__(cls, text: str, kind: str = "other") -> "Note":
        note = super().__new__(cls, text)
        note.kind = kind
        return note


def kind_of(note: str) -> str | None:
    return note.kind if isinstance(note, Note) else None


def reworded(note: str, text: str) -> str:
    return Note(text, note.kind) if isinstance(note, Note) else text


def noted(kind: str, texts: Iterable[str]) -> list[str]:
    """Each text once, and of this kind unless it has one."""
    return [text if isinstance(text, Note) else Note(text, kind) for text in dict.fromkeys(texts)]


def add_notes(notes: list[str], kind: str, texts: Iterable[str]) -> None:
    notes += [note for note in noted(kind, texts) if note not in notes]


def rows_left_out(notes: Iterable[str]) -> dict[str, int]:
    """By the kind of the note that dropped them before the analysis."""
    return {
        str(kind_of(note)): int(note.split()[1].replace(",", ""))
        for note in notes
        if kind_of(note) in ("no_outcome", "zero_weight", "copies")
    }


def restored(texts: Sequence[str], kinds: Sequence[str] | None = None) -> list[str]:
    """Saved notes, with their kinds."""
    if kinds is not None:
        return list(map(Note, texts, kinds))

    def earlier_kind(text: str) -> str:
        kinds = (kind for kind, wording in _EARLIER_WORDINGS.items() if re.match(wording, text))
        return next(kinds, "other")

    return [Note(text, kind_of(text) or earlier_kind(text)) for text in texts]


def merge(notes_by_imputation: Sequence[Sequence[str]]) -> list[str]:
    """Each distinct note, with its counts added up or with how many imputations it concerns."""
    total = len(notes_by_imputation)
    imputations: Counter[str] = Counter()
    tallies: Counter[str] = Counter()
    for notes in notes_by_imputation:
        for note in dict.fromkeys(notes):
            tally = _TALLY.fullmatch(note)
            imputations[reworded(note, tally[1]) if tally else note] += 1
            if tally:
                tallies[tally[1]] += int(tally[2])

    def worded(note: str, count: int) -> str:
        if note in tallies:
            return f"{note} Count: {tallies[note]:,}."
        return note if count == total else f"{note} (In {count} of {total} imputations.)"

    return [reworded(note, worded(note, count)) for note, count in imputations.items()]


def without_share(note: str) -> str:
    """A merged note, less how many imputations it concerns."""
    return _SHARE_OF_IMPUTATIONS.sub("", note)
