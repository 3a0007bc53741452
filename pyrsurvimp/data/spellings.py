"""Labels that are one value, typed in several ways."""

import re
import unicodedata
from collections.abc import Iterable, Mapping

_SHORT_WORD = re.compile(r"[mfyn]|no|ja|si|non|ii+[abc]?|iv[abc]?|i[abc]")
_HETEROZYGOTE = re.compile(r"(?=(?:(?i:([a-z])/?\1))+\Z).*[A-Z].*[a-z].*")


def has_genotypes(labels: Iterable[str]) -> bool:
    return any(map(_HETEROZYGOTE.fullmatch, labels))


def usual_spellings(counts: Mapping[str, int]) -> dict[str, str]:
    """For each label that is a variant of a commoner one, that one."""
    if len(counts) > max(sum(counts.values()) / 2, 20):  # identifiers, or free text
        return {}
    has_alleles = has_genotypes(counts)
    commonest: dict[str, str] = {}
    usual = {
        text: commonest.setdefault(_plain(text, has_alleles), text)
        for text in sorted(counts, key=lambda text: -counts[text])
    }
    return {text: spelling for text, spelling in usual.items() if text != spelling}


def _plain(text: str, has_alleles: bool) -> str:
    """Case is ignored in a word, but not in a symbol such as Aa or mg."""
    text = " ".join(unicodedata.normalize("NFKC", text).split()).removesuffix(".")
    folded = text.casefold()
    is_word = len(set(filter(str.isalpha, folded))) >= 3 or _SHORT_WORD.fullmatch(folded)
    return folded if is_word and not has_alleles else text
