"""What the compatible sampler chose for some data, as a record and as sentences."""

from collections.abc import Iterator, Mapping
from typing import Any

from ..data.table import Table
from ..support.errors import in_words

_OWN_COLUMNS = {".weight": "the weight", ".entry": "the time of entry"}


def adaptations(table: Table, account: Mapping[str, list[str]]) -> dict[str, Any]:
    """From R's account. A term is a list of columns: one for a curve, and more for a product."""

    def name_of(symbol: str) -> str:
        return _OWN_COLUMNS.get(symbol) or table.names_in(symbol)[0]

    found: dict[str, Any] = {"mean": {}, "spread": {}, "censoring": [], "outcome": []}
    found["predictor"] = []
    for model, role, symbols in zip(
        *(account[k] for k in ("model", "role", "columns")), strict=True
    ):
        columns = list(map(name_of, symbols.split()))
        if role == "mean":
            found[role].setdefault(name_of(model), []).append(columns)
        elif role == "outcome":
            found[role].append(name_of(model))
        else:
            names = found[role].setdefault(name_of(model), []) if role == "spread" else found[role]
            names += [name for name in columns if name not in names]
    return found


def sentences_on(found: Mapping[str, Any]) -> Iterator[str]:
    yield (
        "The coefficients of these models had heavy-tailed priors. Curves, products and unequal "
        "spread were added to a covariate's model where score tests on its observed values called "
        f"for them{'' if found['mean'] or found['spread'] else ', which was nowhere'}."
    )
    for name in dict.fromkeys([*found["mean"], *found["spread"]]):
        parts = [
            f"a curve in {term[0]}" if len(term) == 1 else f"the product of {in_words(term)}"
            for term in found["mean"].get(name, [])
        ]
        if spread := found["spread"].get(name):
            parts.append(f"a spread that varied with {in_words(spread)}")
        yield f"The model of {name} had {in_words(dict.fromkeys(parts))}."
    if predictors := [name for name in found["predictor"] if name not in found["outcome"]]:
        yield f"Each covariate was also predicted by {in_words(predictors)}."
    if later := found["outcome"]:
        verb = "was" if len(later) == 1 else "were"
        yield f"Of the other columns, {in_words(later)} {verb} modelled given the outcome."
    if censoring := found["censoring"]:
        yield (
            f"The likelihood included a hazard of censoring that depended on {in_words(censoring)} "
            "and on any complete covariates, with effects that could change over time."
        )
    else:
        yield (
            "Censoring was taken as independent of the incomplete covariates, as the data showed "
            "no sign that it was not."
        )
