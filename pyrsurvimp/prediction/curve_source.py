"""Curves of some groups in each data set, and their values and areas, pooled."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..data.table import Table
from ..inference.pooling import Floats, WaldTest, margin_of_error, pool_separately
from ..records.completed import Completed
from ..support import notes
from .pooled import Interval, call_on_each

_CERTAIN = 1e-12
_REMEMBERED = 10  # of R's replies


class _Measured(NamedTuple):
    places: dict[tuple[str, float], int]
    reference: int | None
    estimates: Floats
    variances: Floats

    @classmethod
    def of(cls, found: list[Any], wanted: list[Any], reference: int | None) -> "_Measured":
        numbers = (np.array([reply[name] for reply in found]) for name in ("estimate", "variance"))
        return cls({key: place for place, key in enumerate(wanted)}, reference, *numbers)


@dataclass(eq=False)
class CurveSource:
    """There is a curve of risk for each group and cause, in that order. Survival has no causes.

    Attributes
    ----------
    function, arguments
        What R is asked in each data set: see predict-measures.R.
    title, time_name
        The expressions of the groups and of the time.
    moments
        The times at which a curve can step.
    sizes
        The groups' mean numbers of rows.
    follow_up
        Each row's entry and exit, and its group in each data set. Standardised curves have none.
    is_count
        Whether events recur. The curves are then their mean number, in place of a risk.
    has_cure, among_uncured
        Whether they level off at a share who are cured, and whether they are of the others alone.
    has_equal_cure
        Whether the model assumes that the groups have the same share who are cured.
    strata
        The expressions within which the groups are tested.
    is_censored, is_robust
        Whether each row ends a patient's follow-up without an event, and whether the variance is
        from each unit's influence.
    columns
        All those that they rest on.
    """

    function: str
    arguments: list[dict[str, Any]]
    table: Table
    data: Completed
    title: str
    time_name: str
    groups: list[str]
    causes: list[str]
    moments: Floats
    sizes: Floats
    heading: list[str]
    notes: list[str]
    provenance: dict[str, Any]
    follow_up: tuple[Floats, Floats, Any] | None = None
    is_smooth: bool = False
    is_count: bool = False
    has_cure: bool = False
    among_uncured: bool = False
    has_equal_cure: bool = False
    strata: tuple[str, ...] = ()
    is_censored: Any = None
    is_robust: bool = False
    columns: tuple[str, ...] = ()
    tests: list[WaldTest | str] = field(default_factory=list)  # by cause; text says why not

    def __post_init__(self) -> None:
        self.notes = notes.noted("prediction", self.notes)
        self._known: list[_Measured] = []
        self._ends: Floats | None = None

    @property
    def curves_a_group(self) -> int:
        return max(len(self.causes), 1)

    @property
    def measure(self) -> str:
        """What its tables show."""
        return "mean count" if self.is_count else "incidence" if self.causes else "survival"

    @property
    def is_rising(self) -> bool:
        return self.measure != "survival"

    @functools.cached_property
    def ends(self) -> Floats:
        """For each group, the last time at which its curve is known in every data set."""
        if self.follow_up is None:
            if self._ends is None:
                self.measures(times=[0.0])
            return np.asarray(self._ends)
        _, exits, codes = self.follow_up
        lasts = [np.where(codes == k, exits, 0).max(axis=1) for k in range(len(self.groups))]
        return np.asarray(np.min(lasts, axis=1))

    def measures(
        self, times: Sequence[float] = (), taus: Sequence[float] = (), reference: int | None = None
    ) -> tuple[Floats, Floats]:
        """The estimates and their variances, by data set, curve and measure."""
        wanted = [*(("time", time) for time in times), *(("tau", tau) for tau in taus)]
        for known in self._known:
            if known.reference == reference and all(key in known.places for key in wanted):
                places = [known.places[key] for key in wanted]
                return known.estimates[..., places], known.variances[..., places]
        given = {"times": times, "taus": taus}
        options: dict[str, Any] = {k: np.array(x, float) for k, x in given.items() if len(x)}
        options["reference"] = None if reference is None else reference + 1
        if self.is_count:
            options["is_count"] = True
        each = (data_set | options for data_set in self.arguments)
        found = call_on_each(self.function, each, self.table, self.notes)
        self._known = [_Measured.of(found, wanted, reference), *self._known[:_REMEMBERED]]
        if "end" in found[0]:
            self._ends = np.min([reply["end"] for reply in found], axis=0)
            self._known.append(_Measured.of([reply["gaps"] for reply in found], wanted, 0))
        return self._known[0].estimates, self._known[0].variances

    def risks(self, times: Sequence[float], level: float) -> Interval:
        """By curve and time, pooled on the complementary log-log scale."""
        risks, variances = self.measures(times=times)
        if self.is_count:
            return _pooled_counts(risks, variances, level)
        is_none, is_all = risks < _CERTAIN, risks > 1 - _CERTAIN
        # A risk of 0 or 1 has no such value. Where only some data sets have it, it is moved by
        # half a patient, and takes the others' variance.
        half = np.repeat(0.5 / np.maximum(self.sizes, 1), self.curves_a_group)[:, None]
        hazards = -np.log1p(-np.where(is_none, half, np.where(is_all, 1 - half, risks)))
        is_inner = ~(is_none | is_all)
        within = (is_inner * variances * (np.exp(hazards) / hazards) ** 2).sum(axis=0)
        within = np.broadcast_to(within / np.maximum(is_inner.sum(axis=0), 1), risks.shape)
        centre, error, df = pool_separately(np.log(hazards), within, np.inf)
        margin = margin_of_error(error, df, level)
        with np.errstate(over="ignore"):
            risk, low, high = (-np.expm1(-np.exp(centre + shift)) for shift in (0, -margin, margin))
        is_certain = is_none.all(axis=0) | is_all.all(axis=0)
        risk, low, high = (np.where(is_certain, is_all[0], value) for value in (risk, low, high))
        return Interval(risk, ~is_certain * error * (1 - risk) * np.exp(centre), low, high)

    def at_risk(self, times: Floats) -> Floats:
        """By group and time, as a mean over the data sets."""
        assert self.follow_up is not None
        entries, exits, codes = self.follow_up
        members = np.array([codes == k for k in range(len(self.groups))])

        def from_then(moments: Floats) -> Floats:
            """The exits may differ between the data sets."""
            is_shared = moments.size == codes.shape[1]
            shares = (
                members.mean(axis=1)
                if is_shared
                else members.reshape(len(members), -1) / len(codes)
            )
            moments = moments.ravel()
            order = np.argsort(moments)
            totals = np.cumsum(shares[:, order[::-1]], axis=1)[:, ::-1]
            places = np.searchsorted(moments[order], np.maximum(times, 1e-300))
            return np.pad(totals, ((0, 0), (0, 1)))[:, places]

        return np.asarray(np.round(from_then(np.maximum(exits, 1e-300)) - from_then(entries), 9))


def _pooled_counts(counts: Floats, variances: Floats, level: float) -> Interval:
    """With limits on the log scale."""
    count, error, df = pool_separately(counts, variances, np.inf)
    factor = np.exp(margin_of_error(error, df, level) / np.maximum(count, _CERTAIN))
    return Interval(count, error, count / factor, count * factor)
