"""Curves of survival or of incidence, and what is read off them."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..display import printing
from ..inference.pooling import WaldTest
from ..prediction import curve_tables
from ..prediction.curve_source import CurveSource
from ..prediction.standardising import of_the_uncured
from ..support.errors import InputError, checks_options
from .holder import Forwarded, Holder


class Curves(Holder[CurveSource]):
    """A curve for each group, and for each cause if there are several, pooled over imputations.

    Made by `kaplan_meier`, `cumulative_incidence` and `Result.standardize`. Every table has the
    columns `group`, `estimate`, `std_error`, `ci_low` and `ci_high`, and with causes `cause`.
    Groups and causes are text.

    Attributes
    ----------
    notes : list of str
    provenance : dict

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> cox = ps.Cox("Surv(time, status) ~ sex + wt.loss")
    >>> result = ps.analyze(lung, cox, m=3, seed=1)
    >>> curves = result.standardize("sex")
    >>> curves.difference([365], tau=730)["measure"].tolist()
    ['survival', 'rmst']
    """

    notes = Forwarded[list[str]]()
    provenance = Forwarded[dict[str, Any]]()

    @checks_options
    def summary(self, times: Any = None, *, level: float = 0.95) -> pd.DataFrame:
        """The curves at some `times`, or else along their whole length.

        Curves that are not from a model have the number `at_risk` too.
        """
        return curve_tables.values(self._record, times, level)

    @checks_options
    def rmst(self, tau: Any, *, level: float = 0.95) -> pd.DataFrame:
        """The mean survival time up to `tau`; or with causes, the mean time lost to each."""
        return curve_tables.restricted_means(self._record, tau, level)

    @checks_options
    def median(self, *, level: float = 0.95) -> pd.DataFrame:
        """Where each curve and its band reach one half: inf if they don't. No `std_error`."""
        return curve_tables.medians(self._record, level)

    @checks_options
    def cure_fraction(self, *, level: float = 0.95) -> pd.DataFrame:
        """Of a cure model's standardised curves: the share of each group who are cured."""
        return curve_tables.cured_shares(self._record, level)

    def uncured(self) -> "Curves":
        """Of a cure model's standardised curves: the survival of those who are not cured."""
        return Curves._of(of_the_uncured(self._record))

    @checks_options
    def difference(
        self, times: Any = None, *, tau: Any = None, reference: Any = None, level: float = 0.95
    ) -> pd.DataFrame:
        """Each group less the `reference`, which is by default the first, with a `p_value`.

        `measure` is "survival" or "incidence" at each of `times`, and "rmst" at `tau`. With
        neither, the curves must be a cure model's, and it is "cured": the share who are.
        """
        return curve_tables.differences(self._record, times, tau, reference, level)

    @checks_options
    def test(self, cause: Any = None) -> WaldTest:
        """The pooled log-rank test; of a `cause`, by default the first, the Fine–Gray score test.

        Of standardised curves, it is the Wald test of every term that has their column.
        """
        source = self._record
        if cause is not None and not source.causes:
            raise InputError("These curves have no causes. Leave cause out.")
        place = 0 if cause is None else curve_tables.place_of(cause, source.causes, "cause")
        if isinstance(found := source.tests[place], str):
            raise InputError(found)
        return found

    @checks_options
    def plot(self, *, labels: Mapping[str, str] | None = None, ax: Any = None) -> Any:
        """A matplotlib figure, with bands and the numbers at risk. `ax` takes an Axes a cause."""
        from ..report.curve_plots import group_curves
        from ..report.labels import Labels

        return group_curves(self._record, Labels(self._record.data, labels), ax)

    def _page(self) -> printing.Page:
        from ..report.curve_text import curves_page

        return curves_page(self._record)
