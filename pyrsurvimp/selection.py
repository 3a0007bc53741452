"""Choosing a cure model's terms across imputations."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from . import bridge, notes, printing, seeds
from .errors import InputError, listing, unknown
from .models import Cure
from .models.base import Design
from .models.cure import SELECTION_NOTE
from .models.survival_design import outcome_text
from .provenance import with_engines

_TUNINGS = {"bic": "BIC", "cv": "5-fold cross-validation"}


class Selection:
    """The terms that the lasso keeps. Made by `Imputations.select`.

    Attributes
    ----------
    model : Cure
        The model with the selected terms alone. Its fits carry a note about the selection.
    notes : list of str
    provenance : dict
    """

    def __init__(
        self, shares: pd.DataFrame, model: Cure, notes: Sequence[str], provenance: Mapping[str, Any]
    ) -> None:
        self._shares = shares
        self.model = model
        self.notes = list(dict.fromkeys(notes))
        self.provenance = dict(provenance)

    def summary(self) -> pd.DataFrame:
        """`part`, `term`, the `share` of the data sets that chose it, and `selected`."""
        return self._shares.copy()

    def __repr__(self) -> str:
        return printing.as_text(self._page())

    def _repr_html_(self) -> str:
        return printing.as_html(self._page())

    def _page(self) -> printing.Page:
        settings = self.provenance["selection"]
        heading = [
            f"Lasso selection, tuned by {_TUNINGS[settings['tuning']]}",
            f"Kept if chosen in at least {100 * settings['threshold']:g}% of the data sets "
            f"({settings['data_sets']})",
        ]
        grids = [
            printing.Grid(
                printing.CAPTIONS[part],
                [
                    ["term", "share", "selected"],
                    *(
                        [row.term, f"{row.share:.2f}", "yes" if row.selected else "no"]
                        for row in rows.itertuples()
                    ),
                ],
            )
            for part, rows in self._shares.groupby("part", sort=False)
        ]
        return printing.Page(heading, grids, self.notes)


def check_options(model: object, tuning: object, threshold: object) -> Cure:
    if not isinstance(model, Cure):
        raise InputError("Selection needs a cure model, ps.Cure(...), with the candidate terms.")
    if not isinstance(tuning, str) or tuning not in _TUNINGS:
        raise unknown("tuning", tuning, _TUNINGS)
    if not (isinstance(threshold, numbers.Real) and 0 < float(threshold) <= 1):
        raise InputError(f"threshold must be a share above 0 and at most 1, not {threshold!r}.")
    return model


def select_terms(
    model: Cure,
    design: Design,
    data_sets: Sequence[Mapping[str, Any]],
    *,
    tuning: str,
    threshold: float,
    seed: int,
    workers: int,
    earlier_notes: Sequence[str],
    provenance: Mapping[str, Any],
) -> Selection:
    table = design.table
    r_seeds = seeds.r_seeds(seed, len(data_sets), seeds.SELECTION)
    calls = [
        bridge.Call("select_cure", {**data, **design.formulas, "tuning": tuning}, r_seed)
        for data, r_seed in zip(data_sets, r_seeds, strict=True)
    ]
    with table.translating_errors():
        replies = bridge.run(calls, workers=workers)
    first = replies[0].value
    parts, terms = first["part"], [table.translate(term) for term in first["term"]]
    share = np.mean([reply.value["chosen"] for reply in replies], axis=0)
    chosen = share >= threshold - 1e-12
    # Without its main effects an interaction would mean something else.
    variables = zip(parts, first["variables"], strict=True)
    members = [{(part, name) for name in own} for part, own in variables]
    winners = [members[position] for position in np.flatnonzero(chosen)]
    selected = np.array([any(own <= winner for winner in winners) for own in members])

    all_notes = [*earlier_notes, *design.notes]
    all_notes += map(table.translate, notes.merge([reply.notes for reply in replies]))
    if added := [f"{terms[k]} ({parts[k]})" for k in np.flatnonzero(selected & ~chosen)]:
        all_notes.append(f"Kept because a selected interaction contains them: {listing(added)}.")

    def formula_of(part: str) -> str:
        own = [first["term"][k] for k in np.flatnonzero(selected) if parts[k] == part]
        return table.as_formula(" + ".join(own)) or "1"

    reduced = model._after_selection(
        f"{outcome_text(model.formula)} ~ {formula_of('latency')}", formula_of("incidence")
    )
    settings = {"tuning": tuning, "threshold": threshold, "data_sets": len(calls), "seed": seed}
    return Selection(
        pd.DataFrame({"part": parts, "term": terms, "share": share, "selected": selected}),
        reduced,
        [*all_notes, SELECTION_NOTE],
        with_engines({**provenance, "selection": settings}, selection="builtin"),
    )
