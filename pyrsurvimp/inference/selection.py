"""Choosing a cure model's terms across imputations."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .. import bridge
from ..display import printing
from ..display.page import Table
from ..families import r_function, require_survival
from ..families.base import SELECTION_NOTE, Model
from ..records.completed import Completed
from ..records.provenance import with_engines
from ..support import notes, seeds
from ..support.errors import InputError, listing, unknown
from .fitted_data import completions_for, data_sets

_TUNINGS = {"bic": "BIC", "cv": "5-fold cross-validation"}


class Selection(printing.Displayed):
    """The terms that the lasso keeps. Made by `Imputations.select`.

    Attributes
    ----------
    model : Cure
        The model with the selected terms alone. Its fits carry a note about the selection.
    notes : list of str
    provenance : dict

    Examples
    --------
    >>> colon = ps.datasets.load("colon_recurrence")
    >>> cure = ps.Cure("Surv(time, status) ~ nodes", incidence="nodes + sex")
    >>> selection = ps.impute(colon, cure, m=2, seed=1).select()
    >>> "nodes" in selection.model.incidence
    True
    """

    def __init__(
        self,
        shares: pd.DataFrame,
        model: Model,
        notes: Sequence[str],
        provenance: Mapping[str, Any],
    ) -> None:
        self._shares = shares
        self.model = model
        self.notes = list(dict.fromkeys(notes))
        self.provenance = dict(provenance)

    def summary(self) -> pd.DataFrame:
        """`part`, `term`, the `share` of the data sets that chose it, and `selected`."""
        return self._shares.copy()

    def _page(self) -> printing.Page:
        settings = self.provenance["selection"]
        heading = [
            f"Lasso selection, tuned by {_TUNINGS[settings['tuning']]}",
            f"Kept if chosen in at least {100 * settings['threshold']:g}% of the data sets "
            f"({settings['data_sets']})",
        ]
        grids = [
            Table.of(
                self.model.part(part).caption,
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


def select_terms(
    imputed: Completed, model: Model, *, tuning: str, threshold: float, seed: int, workers: int
) -> Selection:
    function = r_function(model, "selection", "Selection")
    if not isinstance(tuning, str) or tuning not in _TUNINGS:
        raise unknown("tuning", tuning, _TUNINGS)
    if not (isinstance(threshold, numbers.Real) and 0 < float(threshold) <= 1):
        raise InputError(f"threshold must be a share above 0 and at most 1, not {threshold!r}.")
    design = model.design(table := imputed.table())
    completions, earlier_notes = completions_for(imputed, model, design)
    each = data_sets(design, design.outcome.known, completions)
    calls = [
        bridge.Call(function, {**data, **design.formulas, "tuning": tuning}, r_seed)
        for data, r_seed in zip(each, seeds.r_seeds(seed, len(each), seeds.SELECTION), strict=True)
    ]
    with table.translating_errors():
        replies = bridge.run(calls, workers=workers)
    first = replies[0].value
    parts, terms = first["part"], [table.translate(term) for term in first["term"]]
    share = np.mean([reply.value["chosen"] for reply in replies], axis=0)
    chosen = share >= threshold - 1e-12
    # Without its main effects an interaction would mean something else.
    variables = zip(parts, first["variables"], strict=True)
    members = [{(part, name) for name in names} for part, names in variables]
    winners = [members[position] for position in np.flatnonzero(chosen)]
    selected = np.array([any(member <= winner for winner in winners) for member in members])

    all_notes = [*earlier_notes, *design.notes]
    all_notes += map(table.translate, notes.merge([reply.notes for reply in replies]))
    if added := [f"{terms[k]} ({parts[k]})" for k in np.flatnonzero(selected & ~chosen)]:
        all_notes.append(f"Kept because a selected interaction contains them: {listing(added)}.")

    def formula_of(part: str) -> str:
        terms = [first["term"][k] for k in np.flatnonzero(selected) if parts[k] == part]
        return table.as_formula(" + ".join(terms)) or "1"

    reduced = require_survival(model).after_selection(
        {part: formula_of(part) for part in design.formulas}
    )
    settings = {
        "tuning": tuning,
        "threshold": float(threshold),
        "data_sets": len(each),
        "seed": seed,
    }
    provenance = imputed.provenance_without_model() | model.provenance()
    return Selection(
        pd.DataFrame({"part": parts, "term": terms, "share": share, "selected": selected}),
        reduced,
        [*all_notes, SELECTION_NOTE],
        with_engines({**provenance, "selection": settings}, selection="builtin"),
    )
