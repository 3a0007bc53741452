"""The words that stand for a missing value, in lower case."""

import string


def _also_in_brackets(words: str) -> frozenset[str]:
    forms = ("{}", "[{}]", "({})")
    return frozenset(form.format(word) for word in words.split(",") for form in forms)


# What programs write.
PLAIN = frozenset({"", "na", "n/a", "nan", "null", "#n/a", "<na>", ".", "?"})
# These can't be a value either, but reading them so gets a note.
SURE = _also_in_brackets(
    "missing,missing data,not available,not reported,not recorded,not documented,not collected,"
    "not stated,no data,blank(s),#null!,'--,<missing>"
) | {"[unknown]", "[not evaluated]", *(f".{letter}" for letter in string.ascii_lowercase)}
# Among labels these can be a value, as an unknown cause of death is. Among numbers they can't.
LIKELY = _also_in_brackets(
    "unknown,unk,not known,don't know,dont know,refused,not done,not assessed,not evaluated,"
    "not tested,not measured,unavailable"
) | {"--"}
# A dash can also be a negative result, or an accountant's zero.
DASHES = frozenset({"-", "--", "---", "–", "—"})


def among(levels: tuple[str, ...]) -> list[str]:
    """The levels that may stand for a missing value."""
    words = PLAIN | SURE | LIKELY
    if not any(level.endswith("+") for level in levels):
        words |= DASHES
    return [level for level in levels if level.strip().lower() in words]
