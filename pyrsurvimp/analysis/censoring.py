"""How a result moves if the patients who left differ from those who stayed."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..data.table import Table
from ..design.knowledge import Bounds
from ..display import printing
from ..families import require_model
from ..families.base import Model
from ..imputation.preparing import read_limits
from ..inference.fitted_data import FittedData
from ..methods import Method
from ..prediction import curve_tables
from ..report.treatment_text import censoring_page, tipping_table
from ..support.errors import InputError, checks_options, listing
from ..treatment.censoring import Censoring, Question
from .curves import Curves
from .holder import Forwarded, Holder, record_of
from .imputations import Imputations
from .result import Result, as_result
from .steps import impute


class CensoringSensitivity(Holder[Censoring]):
    """The analysis at each gamma. Made by `censoring_sensitivity`.

    Each table starts with `gamma`. If the arms have their own, it has a column for each too.

    Attributes
    ----------
    notes : list of str
    provenance : dict

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> cox = ps.Cox("Surv(time, status) ~ sex")
    >>> found = ps.censoring_sensitivity(lung, cox, [1], who="time < 300", end=730, m=3, seed=1)
    >>> found.tipping_points()["is_significant"].tolist()
    [True]
    """

    notes = Forwarded[list[str]]()
    provenance = Forwarded[dict[str, Any]]()

    @property
    def results(self) -> dict[Any, Result]:
        """The `Result` at each gamma, or at each tuple of the arms' gammas."""
        return dict(zip(self._keys(), map(as_result, self._record.fits), strict=True))

    def _keys(self) -> list[Any]:
        rows = self._record.question.scenarios.to_numpy().tolist()
        return [tuple(others) or gamma for gamma, *others in rows]

    @checks_options
    def summary(self, *, level: float = 0.95) -> pd.DataFrame:
        """The summary of each gamma's result."""
        return self._record.summary(level)

    def tipping_points(self) -> pd.DataFrame:
        """`part, term, is_significant, below, above`, as in `Sensitivity.tipping_points`."""
        return tipping_table(self._record)

    def curves(self, gamma: Any = 0) -> Curves:
        """The Kaplan–Meier curves of the arms, at one of the keys of `results`."""
        keys = self._keys()
        is_it = [np.shape(key) == np.shape(gamma) and np.allclose(key, gamma) for key in keys]
        if not any(is_it):
            raise InputError(f"gamma must be one of {listing(keys)}, not {gamma!r}.")
        return Curves._of(self._record.curves(is_it.index(True)))

    def log_rank(self) -> pd.DataFrame:
        """`statistic, df1, df2, p_value` of the arms' log-rank test, with the model's strata."""
        tests = (pd.DataFrame([vars(self.curves(key).test())]) for key in self._keys())
        return self._record.with_scenarios(test.drop(columns=["term", "riv"]) for test in tests)

    @checks_options
    def rmst(self, tau: Any, *, level: float = 0.95) -> pd.DataFrame:
        """Each arm's restricted mean survival time up to `tau`, less the first arm's."""
        record = self._record
        sources = map(record.curves, range(len(record.fits)))
        return record.with_scenarios(
            curve_tables.differences(x, None, tau, None, level) for x in sources
        )

    @checks_options
    def plot(self, *, ax: Any = None) -> Any:
        """A matplotlib figure of each hazard ratio against gamma. `ax` takes an Axes a panel."""
        from ..report.treatment_plots import against_gamma

        return against_gamma(self._record, ax)

    def _page(self) -> printing.Page:
        return censoring_page(self._record)


@checks_options
def censoring_sensitivity(
    df: pd.DataFrame | Imputations | Result,
    model: Model,
    gammas: Iterable[float] | Mapping[Any, Any] | None = None,
    *,
    who: str | None = None,
    end: str | float | None = None,
    treatment: str | None = None,
    jump_to: Any = None,
    method: str | Method | None = None,
    m: int | None = None,
    seed: int | None = None,
    auxiliary: Iterable[str] | None = None,
    bounds: Bounds | None = None,
    derived: Mapping[str, str] | None = None,
    applies: Mapping[str, str] | None = None,
    workers: int = 1,
) -> CensoringSensitivity:
    """Impute the event times of the patients who left early, with the missing covariates, and fit.

    Parameters
    ----------
    df, model
        The data, or its imputations or result; and a Cox model. The options from `method` on are
        those of `impute`.
    gammas
        After a patient leaves, her hazard is exp(gamma) times that of a like patient who stays. A
        dict gives each arm its own, as in ``{"treated": [0.5, 1, 2], "control": 0}``.
    who
        A condition that marks the censored patients who left, as in ``'dropout == 1'``.
    end
        The time to which each would have been followed: a column, an expression or a number.
    treatment
        The column of the arms. The curves find it, if the model has only one column of few values.
    jump_to
        An arm whose hazard every patient takes when she leaves: jump to reference.

    References
    ----------
    Jackson et al. (2014), Statistics in Medicine 33:4681-4694.

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> cox = ps.Cox("Surv(time, status) ~ sex + wt.loss")
    >>> found = ps.censoring_sensitivity(lung, cox, [1], who="time < 300", end=730, m=3, seed=1)
    >>> found.summary()["gamma"].tolist()
    [0.0, 0.0, 1.0, 1.0]
    """
    model, asked = require_model(model), (gammas, who, end, treatment, jump_to)
    options: dict[str, Any] = {"method": method, "m": m, "seed": seed, "auxiliary": auxiliary}
    options |= {"bounds": bounds, "derived": derived, "applies": applies}
    if isinstance(df, Result | Imputations):
        imputed = df.imputations if isinstance(df, Result) else df
        if imputed is None:
            raise InputError("This result has no imputations. Give the frame itself.")
        if given := [
            name for name, value in options.items() if value is not None and name != "seed"
        ]:
            raise InputError(f"The data are imputed already, so leave out {listing(given)}.")
    else:
        if not derived:  # a mistake is found before the long work
            read_limits(Table(df), lambda table, _: Question.of(model, model.design(table), *asked))
        imputed = impute(df, model, **options, workers=workers)
    if len(imputed) < 2:
        raise InputError("The event times need several imputations. Use m=20 or more.")
    main = record_of(imputed.fit(model, workers=workers))
    question = Question.of(model, FittedData.of(main).design, *asked)
    settings = {
        "who": who,
        "end": end if isinstance(end, str) else float(end or 0),
        "jump_to": question.reference,
    }
    seed = imputed.provenance["seed"] if seed is None else seed
    return CensoringSensitivity._of(Censoring.of(main, question, settings, seed, workers))
