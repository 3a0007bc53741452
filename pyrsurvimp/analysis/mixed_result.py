"""The result of a mixed model: its fixed effects, and what varies between clusters."""

from typing import Any

import pandas as pd

from ..inference import variance_components as pooled
from ..records.estimates import Estimates, RandomPart
from .result import Result


class MixedResult(Result):
    """A `Result` of `ps.Mixed`. Its summary has the fixed effects, whose `ratio` is NaN.

    Examples
    --------
    >>> trial = ps.datasets.load("qol_simulated")
    >>> result = ps.fit(trial, ps.Mixed("utility_48 ~ arm + (1 | site)"))
    >>> list(result.icc)
    ['site']
    """

    def _from_first_release(self, state: dict[str, Any]) -> None:
        super()._from_first_release(state)
        parts = state["_components"], state["_component_values"], state["_clusters"]
        self._record.random = RandomPart(*parts)

    @property
    def _random(self) -> RandomPart:
        assert self._record.random is not None
        return self._record.random

    def variance_components(self) -> pd.DataFrame:
        """`group, term, other_term, estimate`, averaged over the imputations.

        A row with an `other_term` is a covariance, and any other a variance.
        """
        return pooled.variance_components(self._random)

    @property
    def icc(self) -> dict[str, float]:
        """By group, its intercepts' share of the variance, averaged over the imputations.

        With random coefficients it holds where their covariates are zero.
        """
        return pooled.intraclass_correlations(self._random)

    def cluster_estimates(self, *, level: float = 0.95) -> pd.DataFrame:
        """Each cluster's own coefficients, fixed plus random, as lme4's ``coef`` gives them.

        The columns are `group, cluster, term, estimate, std_error, ci_low, ci_high`. The errors
        take the variance components as known, so they are too small after a singular fit.
        """
        return pooled.cluster_estimates(self._random, level)


def as_result(record: Estimates, imputations: Any = None) -> Result:
    result = (Result if record.random is None else MixedResult)._of(record)
    result._imputations = imputations
    return result
