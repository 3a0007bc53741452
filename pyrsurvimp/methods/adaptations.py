"""What the compatible sampler chose for some data, as a record and as sentences."""

from collections.abc import Iterator, Mapping
from typing import Any

from ..data.table import Table
from ..support.errors import in_words

_OWN_COLUMNS = {".weight": "the weight", ".entry": "the time of entry"}


def adaptations(table: Table, account: Mapping[str, list[str]]) -> dict[str, Any]:
    """From R's account. A term is a list of columns: one for a curve, and more for a product.

    `mean`, `spread` and `shape` have each covariate's terms, and `censoring` and `hazards` their
    own. `outcome` has the columns that were modelled given it, and `predictor` those that the
    design gave. `censoring` is None if too few were censored to test it.
    """

    def name_of(symbol: str) -> str:
        return _OWN_COLUMNS.get(symbol) or table.names_in(symbol)[0]

    found: dict[str, Any] = {role: {} for role in ("mean", "spread", "shape")}
    found |= {role: [] for role in ("censoring", "hazards", "outcome", "predictor")}
    entries = zip(account["model"], account["role"], account["columns"], strict=True)
    for model, role, symbols in entries:
        term = list(map(name_of, symbols.split()))
        if role in ("outcome", "predictor"):
            found[role] += term or [name_of(model)]
        elif term:
            (found[role].setdefault(name_of(model), []) if model else found[role]).append(term)
    return found if "tested" in account["role"] else found | {"censoring": None}


def sentences_on(found: Mapping[str, Any]) -> Iterator[str]:
    adapted = dict.fromkeys([*found["mean"], *found["spread"], *found["shape"]])
    yield "The coefficients of these models had heavy-tailed priors."
    if adapted:
        yield "Further terms entered a covariate's model by score tests on its observed values."
    else:
        yield "Score tests called for no curve, product, or unequal spread or shape in them."
    for name in adapted:
        parts = _as_terms(found["mean"].get(name, []))
        parts += [
            f"a {role} that varied with {_as_columns(found[role][name])}"
            for role in ("spread", "shape")
            if name in found[role]
        ]
        yield f"The model of {name} had {in_words(parts)}."
    if predictors := [name for name in found["predictor"] if name not in found["outcome"]]:
        yield f"Each covariate was also predicted by {in_words(predictors)}."
    if later := found["outcome"]:
        verb = "was" if len(later) == 1 else "were"
        yield f"Of the other columns, {in_words(later)} {verb} modelled given the outcome."
    if terms := _as_terms(found["hazards"]):
        yield f"For the competing events, the hazards that imputed also had {in_words(terms)}."
    if found["censoring"]:
        yield (
            "The likelihood included a hazard of censoring that depended on "
            f"{_as_columns(found['censoring'])}, adjusted for any complete covariates, with "
            "effects that could change over time."
        )
    elif found["censoring"] is not None:
        yield "A score test found no sign that censoring depended on an incomplete covariate."


def _as_terms(terms: list[list[str]]) -> list[str]:
    words = (
        f"a curve in {term[0]}" if len(term) == 1 else f"the product of {in_words(term)}"
        for term in terms
    )
    return list(dict.fromkeys(words))


def _as_columns(terms: list[list[str]]) -> str:
    return in_words(dict.fromkeys(name for term in terms for name in term))
