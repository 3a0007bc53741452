"""A model to hand over."""

import os
from typing import Any

import numpy as np
import pandas as pd

from ..display import printing
from ..exchange import predictor_file
from ..families.base import Model
from ..prediction import curves
from ..prediction.pooled import checked_times
from ..prediction.predictor import Handover
from ..report.equation import equation
from ..report.validation_text import predictor_page
from ..support.errors import InputError, checks_options
from .holder import Forwarded, Holder
from .validation import Job, Validation


class Predictor(Holder[Handover]):
    """A pooled model without its patients' rows. Made by `Result.predictor` and by `load`.

    It predicts without R. A new patient may lack values, as in `Result.predict_survival`.

    Attributes
    ----------
    model : Model
    notes : list of str
    provenance : dict

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> result = ps.fit(lung, ps.Cox("Surv(time, status) ~ age + sex"))
    >>> result.predictor().save("model.json")
    >>> found = ps.load("model.json").predict_survival({"age": None, "sex": 2}, times=[365])
    >>> found["missing"].tolist()
    ['age']
    """

    notes = Forwarded[list[str]]()
    provenance = Forwarded[dict[str, Any]]()

    @property
    def model(self) -> Model:
        return self._record.model.model

    def _source(self, job: str) -> curves.Source:
        return curves.FromPooledModel(self._record.model, job, self.notes)

    @checks_options
    def predict_survival(self, new: Any, times: Any = None, *, level: float = 0.95) -> pd.DataFrame:
        """As `Result.predict_survival`."""
        return curves.survival(self._source("survival"), new, times, level)

    @checks_options
    def predict_incidence(
        self, new: Any, times: Any = None, *, level: float = 0.95
    ) -> pd.DataFrame:
        """As `Result.predict_incidence`."""
        return curves.incidence(self._source("incidence"), new, times, level)

    @checks_options
    def predict_cure(self, new: Any, *, level: float = 0.95) -> pd.DataFrame:
        """As `Result.predict_cure`."""
        return curves.cure(self._source("cure"), new, level)

    def linear_predictor(self, new: Any) -> Any:
        """Each row's sum of coefficients times terms, not centred: the `lp` of the `equation`.

        A model with several parts or causes gives a frame, with a column for each.
        """
        return self._record.linear_predictor(new)

    @checks_options
    def equation(self, times: Any = None) -> str:
        """The model as a paper prints it, with the baseline survival at these times."""
        model = self._record.model
        if times is None and model.coefficients.baselines:
            raise InputError("Give the times of the baseline survival, as in times=[5].")
        chosen = np.zeros(0) if times is None else checked_times(times)
        if model.coefficients.baselines and chosen.max() > model.end:
            raise InputError(
                f"The time {chosen.max():g} is beyond the follow-up, which ends at "
                f"{model.end:.7g}. Choose earlier times."
            )
        return equation(model, chosen)

    @checks_options
    def validate(
        self,
        other: pd.DataFrame | None = None,
        *,
        times: Any = None,
        pragmatic: bool = False,
        m: int | None = None,
        seed: int | None = None,
        workers: int = 1,
        progress: bool = False,
        scheduler: str | None = None,
        out: str | os.PathLike[str] | None = None,
        force: bool = False,
    ) -> Validation:
        """Its performance in other patients, as `Result.validate` gives it."""
        if other is None:
            raise InputError(
                "A predictor holds no patients. Give it some: validate(df, times=[5])."
            )
        job = Job(times, pragmatic, m, seed, workers, progress, scheduler, out, force)
        return job.external(self._record.model, other)

    @checks_options
    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write one JSON file, for `ps.load`. Only `force` replaces a file."""
        predictor_file.save(self._record, path, force=force)

    def _page(self) -> printing.Page:
        return predictor_page(self._record)
