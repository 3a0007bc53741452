"""What is read off some curves: values, restricted means, medians and differences."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..data.columns import label
from ..inference.pooling import Floats, margin_of_error, pool_separately
from ..support.errors import InputError, listing, unknown
from ..support.notes import add_notes
from .curve_source import CurveSource
from .pooled import Interval, checked_times

_MOST_STEPS = 100  # of a model's curve, whose every value is a mean over the patients
_COLUMNS = ("estimate", "std_error", "ci_low", "ci_high")
_ROUNDING = np.sqrt(np.finfo(float).eps)  # survfit's tolerance for a curve at a quantile


def values(source: CurveSource, times: Any, level: float) -> pd.DataFrame:
    """Without `times`, each curve to its own end."""
    chosen = _steps(source) if times is None else _within_follow_up(source, times, "time")
    risks = source.risks(chosen.tolist(), level)
    table = _frame(source, "time", chosen, risks if source.is_rising else _complement(1, risks))
    if source.follow_up is not None:
        table["at_risk"] = source.at_risk(chosen).repeat(source.curves_a_group, axis=0).ravel()
    if times is None:
        table = table[table["time"] <= source.ends.repeat(source.curves_a_group * len(chosen))]
    return table.reset_index(drop=True)


def restricted_means(source: CurveSource, tau: Any, level: float) -> pd.DataFrame:
    taus = _within_follow_up(source, tau, "tau")
    lost = _pooled(*source.measures(taus=taus.tolist()), level)[0]
    return _frame(source, "tau", taus, lost if source.is_rising else _complement(taus, lost))


def cured_shares(source: CurveSource, level: float) -> pd.DataFrame:
    require_cure(source)
    _note_equal_cure(source)
    uncured = source.risks([np.inf], level)
    return _frame(source, "time", np.array([np.inf]), _complement(1, uncured)).drop(columns="time")


def _note_equal_cure(source: CurveSource) -> None:
    note = (
        f"The incidence has no term in {source.title}, so the model assumes that every group has "
        "the same share who are cured. To estimate a difference, put it in the incidence."
    )
    add_notes(source.notes, "prediction", [note] if source.has_equal_cure else [])


def require_cure(source: CurveSource) -> None:
    if not source.has_cure:
        raise InputError(
            "Only the standardised curves of a cure model tell the cured from the uncured. Fit "
            'ps.Cure, and use result.standardize("arm").'
        )


def differences(
    source: CurveSource, times: Any, tau: Any, reference: Any, level: float
) -> pd.DataFrame:
    from scipy import special

    if len(source.groups) < 2:
        raise InputError("A difference needs groups. Name them after the formula's ~.")
    is_of_cure = times is None and tau is None
    if is_of_cure and not source.has_cure:
        raise InputError("Give times for differences in the curves, or tau for one in their areas.")
    first = 0 if reference is None else place_of(reference, source.groups, "group")
    at, taus = (
        np.zeros(0) if given is None else _within_follow_up(source, given, name)
        for given, name in ((times, "time"), (tau, "tau"))
    )
    at = np.array([np.inf]) if is_of_cure else at
    gaps, df = _pooled(*source.measures(at.tolist(), taus.tolist(), first), level)
    table = _frame(
        source, "time", np.r_[at, taus], gaps if source.is_rising else _complement(0, gaps)
    )
    kinds = ["cured" if is_of_cure else source.measure] * len(at)
    kinds += ["area" if source.is_count else "rmst"] * len(taus)
    table.insert(1, "reference", source.groups[first])
    table.insert(table.columns.get_loc("time"), "measure", kinds * len(df))
    distance = -np.abs(gaps.estimate) / np.maximum(gaps.std_error, 1e-300)
    tail = np.where(df < 1e12, special.stdtr(df, distance), special.ndtr(distance))
    table["p_value"] = 2 * tail.ravel()
    if is_of_cure and source.has_equal_cure:
        _note_equal_cure(source)
        table["p_value"] = np.nan
    return table[table["group"] != source.groups[first]].reset_index(drop=True)


def medians(source: CurveSource, level: float) -> pd.DataFrame:
    """Infinite where a curve, or an edge of its band, does not reach one half."""
    [table] = quantiles(source, [0.5], level)
    if np.isinf(table[["estimate", "ci_low", "ci_high"]]).any(axis=None):
        note = (
            "A median or a limit of inf means that the curve or its band does not reach one half."
        )
        add_notes(source.notes, "prediction", [note])
    return table


def quantiles(source: CurveSource, shares: Sequence[float], level: float) -> list[pd.DataFrame]:
    """For each share, the times by which so many have had the event."""
    if source.is_count:
        raise InputError(
            "The mean count of recurrent events has no median. For the time to the first event, "
            "keep each patient's rows up to it."
        )
    candidates = _every_step(source)
    places = np.searchsorted(candidates, _steps(source))
    while True:
        times, risks = candidates[places], source.risks(candidates[places].tolist(), level)
        is_followed = times <= source.ends.repeat(source.curves_a_group)[:, None]
        # Where no one is left the band has no width, which says nothing of the median.
        edges = np.array([risks.estimate, risks.high, risks.low * (risks.low < 1)]) * is_followed
        has_passed = np.array([edges > share - _ROUNDING for share in shares])
        firsts = np.unique(has_passed.argmax(axis=3)[has_passed.any(axis=3)])
        gaps = [(places[k - 1], places[k]) for k in firsts if k and places[k] - places[k - 1] > 1]
        if not gaps:
            break
        finer = [np.linspace(*gap, 25).astype(int) for gap in gaps]
        ends = np.searchsorted(candidates, source.ends).clip(max=len(candidates) - 1)
        kept = [places[index] for k in firsts for index in (max(k - 1, 0), k)]
        places = np.unique(np.concatenate([*finer, kept, ends, [0]]).astype(int))
    each = (np.apply_along_axis(_crossing, 2, edges, times, share) for share in shares)
    return [_labels(source, 1).assign(estimate=x[0], ci_low=x[1], ci_high=x[2]) for x in each]


def _crossing(risks: Floats, times: Floats, share: float) -> float:
    """By survfit's rule, the middle of a stretch that is at that share exactly."""
    reached, passed = times[risks > share - _ROUNDING], times[risks > share + _ROUNDING]
    if len(reached) == 0:
        return np.inf
    return float((reached[0] + passed[0]) / 2 if len(passed) else reached[0])


def place_of(value: object, labels: Sequence[str], kind: str) -> int:
    if label(value) not in labels:
        raise unknown(kind, value, labels)
    return labels.index(label(value))


def round_times(source: CurveSource, end: float | None = None) -> Floats:
    """A few, from zero, at which every group is followed."""
    from matplotlib.ticker import MaxNLocator

    last = min(source.ends.min(), source.moments[-1]) if end is None else end
    ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(0, last or 1e-9)
    return np.array([float(f"{tick:.12g}") for tick in ticks if 0 <= tick <= last])


def _every_step(source: CurveSource) -> Floats:
    if source.is_smooth:
        return np.linspace(0, source.moments[-1], 10**6)
    ends = source.ends
    return np.unique([0, *source.moments[source.moments <= ends.max()], *ends])


def _steps(source: CurveSource) -> Floats:
    steps = _every_step(source)
    if source.follow_up is not None or len(steps) <= _MOST_STEPS:
        return steps
    chosen = steps[np.linspace(0, len(steps) - 1, _MOST_STEPS).astype(int)]
    # Where events are sparse, as in the tail, a step that is left out would be drawn far too late.
    before_gaps = steps[:-1][np.diff(steps) > steps[-1] / 50]
    return np.unique([*chosen, *before_gaps, *source.ends[np.isfinite(source.ends)]])


def _within_follow_up(source: CurveSource, times: Any, name: str) -> Floats:
    """A curve on which everyone has had an event is known for ever."""
    chosen = checked_times(times, "tau" if name == "tau" else "times")
    is_beyond = chosen.max() > source.ends
    if is_beyond.any() and source.follow_up is not None and not source.is_count:
        risks = source.measures(times=[chosen.max()])[0]
        totals = risks.reshape(len(risks), len(source.groups), -1).sum(axis=2)
        is_beyond &= totals.min(axis=0) < 1 - 1e-9
    if is_beyond.any():
        groups = listing(np.array(source.groups)[is_beyond])
        whose = f" of {source.title} = {groups}" if len(source.groups) > 1 else ""
        raise InputError(
            f"The {name} {label(chosen.max())} is beyond the follow-up{whose}, where the curve is "
            f"not known. Choose one up to {label(source.ends[is_beyond].min())}."
        )
    return chosen


def _pooled(estimates: Floats, variances: Floats, level: float) -> tuple[Interval, Floats]:
    estimate, std_error, df = pool_separately(estimates, variances, np.inf)
    margin = margin_of_error(std_error, df, level)
    return Interval(estimate, std_error, estimate - margin, estimate + margin), df


def _complement(whole: Any, part: Interval) -> Interval:
    return Interval(whole - part.estimate, part.std_error, whole - part.high, whole - part.low)


def _labels(source: CurveSource, rows_a_curve: int) -> pd.DataFrame:
    labels = {"group": np.repeat(source.groups, source.curves_a_group * rows_a_curve)}
    if source.causes:
        labels["cause"] = np.tile(np.repeat(source.causes, rows_a_curve), len(source.groups))
    return pd.DataFrame(labels)


def _frame(source: CurveSource, name: str, times: Floats, found: Interval) -> pd.DataFrame:
    numbers = {column: values.ravel() for column, values in zip(_COLUMNS, found, strict=True)}
    across = {name: np.tile(times, len(found.estimate))}
    return _labels(source, len(times)).assign(**across, **numbers)
