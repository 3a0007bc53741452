"""A pooled model as it is handed to others."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..design.patients import first_rows
from ..inference.pooling import Floats
from ..records.estimates import Estimates
from ..support.errors import InputError, listing
from ..support.notes import Note
from .cautions import notes_on_baselines
from .inputs import Columns
from .links import IDENTITY
from .new_rows import new_patients, what_is_missing
from .pooled import survival_data
from .pooled_model import PooledModel

OF_THE_MODEL = "predictor"  # the kind of the notes that are saved. Others may name new patients
_PROVENANCE = ("method", "m", "versions")


@dataclass(eq=False)
class Handover:
    """A result's own notes may name its rows, so they are not among these."""

    model: PooledModel
    notes: list[str]
    provenance: dict[str, Any]

    @classmethod
    def of(cls, result: Estimates) -> "Handover":
        fitted = survival_data(result, "baselines", "A predictor")
        model, design = (
            PooledModel.of(result, fitted).for_holes(fitted).for_validation(fitted),
            fitted.design,
        )
        notes = notes_on_baselines(fitted)
        assigned = fitted.imputed.provenance.get("derived", [])
        if given := [name for name in assigned if name in model.inputs.covariates]:
            notes.append(
                f"A file holds no function, so a new patient must come with {listing(given)}, "
                "computed as assign computed it."
            )
        counts = {
            "patients": round(
                fitted.counts("", first_rows(design, fitted.rows)[None, fitted.rows])[0]
            ),
            "events": result.n_events,
        }
        run = {name: result.provenance[name] for name in _PROVENANCE if name in result.provenance}
        return cls(
            model,
            [Note(text, OF_THE_MODEL) for text in notes],
            {**fitted.model.provenance(), **counts, **run},
        )

    def linear_predictor(self, new: Any) -> Any:
        model = self.model
        if model.coefficients.terms.changes_with_time:
            raise InputError("With tt() the linear predictor changes with time. See equation().")
        patients = new_patients(new, model.inputs, self.notes)
        parts: list[str] = []

        def of_rows(_: Any, values: Columns, rows: int, are_draws: bool) -> tuple[Floats, Floats]:
            each = pd.DataFrame(model.linear_predictors(values, rows))
            parts[:] = each.columns
            return each.to_numpy()[:, :, None], 0 * each.to_numpy()[:, :, None]

        [found] = model.averaged(patients, of_rows, IDENTITY)
        what_is_missing(patients, model.inputs, self.notes)
        if parts[1:]:
            return pd.DataFrame(found[:, :, 0], patients.labels, parts)
        return pd.Series(found[:, 0, 0], patients.labels, name="linear_predictor")
