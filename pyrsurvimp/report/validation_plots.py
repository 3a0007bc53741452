"""The calibration plot, the decision curve, and the curves of the risk groups."""

from typing import Any

import numpy as np

from ..display import plotting
from ..display.plotting import AS_TYPED, COLOURS
from ..prediction.links import CLOGLOG
from ..validation.record import GROUPS, Checked
from .clock import Clock
from .validation_text import title_of

_GREY = "#777777"


def _panels(
    checked: Checked, ax: Any, size: tuple[float, float], clock: Clock
) -> tuple[Any, list[Any]]:
    count = len(checked.panels)
    figure, panels = plotting.panels(ax, count, min(count, 2), size=size)
    for axes, panel in zip(panels, checked.panels, strict=True):
        axes.set_title(title_of(panel.keys, clock), fontsize=9, **AS_TYPED)
    return figure, panels


def _label(axes: Any, across: str, up: str) -> None:
    axes.set_xlabel(across, fontsize=9, **AS_TYPED)
    axes.set_ylabel(up, fontsize=9, **AS_TYPED)


def _line_with_band(axes: Any, rows: Any, x: str, y: str) -> Any:
    axes.fill_between(rows[x], rows["ci_low"], rows["ci_high"], color=COLOURS[0], alpha=0.15, lw=0)
    return axes.plot(rows[x], rows[y], color=COLOURS[0])[0]


def calibration(checked: Checked, ax: Any, clock: Clock = Clock()) -> Any:
    figure, panels = _panels(checked, ax, (4.4, 4), clock)
    is_internal = checked.optimism is not None
    for axes, panel in zip(panels, checked.panels, strict=True):
        curve, points = checked.calibration_curve(panel), checked.calibration_points(panel)
        top = min(1.08 * np.nanmax([*curve["predicted"], *curve["ci_high"], *points["ci_high"]]), 1)
        lines = {"perfect": axes.plot([0, 1], [0, 1], color=_GREY, lw=0.8, ls="--")[0]}
        name = "corrected" if is_internal else "smoothed"
        lines[f"{name}, with 95% band"] = _line_with_band(axes, curve, "predicted", "observed")
        if is_internal:
            [lines["apparent"]] = axes.plot(
                curve["predicted"], curve["apparent"], ":", color=COLOURS[1]
            )
        reach = np.abs(points[["ci_low", "ci_high"]].to_numpy().T - points["observed"].to_numpy())
        style = {"fmt": "o", "ms": 3.5, "lw": 0.8, "color": COLOURS[1]}
        name = "groups, apparent" if is_internal else "groups"
        lines[name] = axes.errorbar(points["predicted"], points["observed"], reach, **style)
        risks = CLOGLOG.back(np.concatenate([each.linked for each in panel.predicted]))
        counts, edges = np.histogram(risks, 60, (0, top))
        axes.stairs(
            0.07 * top * counts / max(counts.max(), 1), edges, fill=True, color=_GREY, alpha=0.4
        )
        axes.set(xlim=(0, top), ylim=(0, top), aspect="equal")
        _label(axes, "Predicted risk, with its distribution", "Observed risk")
    plotting.legend(panels[0], list(lines.values()), list(lines), loc="upper left")
    return figure


def decision_curve(checked: Checked, thresholds: Any, ax: Any, clock: Clock = Clock()) -> Any:
    table = checked.net_benefit(thresholds, 0.95)
    figure, panels = _panels(checked, ax, (4.6, 3.4), clock)
    size = len(table) // len(panels)
    for number, (axes, panel) in enumerate(zip(panels, checked.panels, strict=True)):
        rows = table.iloc[number * size : (number + 1) * size].sort_values("threshold")
        if thresholds is None:  # beyond which hardly anyone would be treated
            last = CLOGLOG.back(np.quantile(panel.predicted[0].linked, 0.98, method="nearest"))
            rows = rows[rows["threshold"] <= max(last, 0.1)]
        name = "the model" if checked.optimism is None else "the model, corrected"
        lines = {f"{name}, with 95% band": _line_with_band(axes, rows, "threshold", "net_benefit")}
        [lines["treat all"]] = axes.plot(
            rows["threshold"], rows["treat_all"], "--", color=COLOURS[1]
        )
        lines["treat none"] = axes.axhline(0, color=_GREY, lw=0.8)
        top = 1.1 * max(rows["ci_high"].max(), 0.01)
        axes.set(xlim=(0, None), ylim=(-0.15 * top, top))
        _label(axes, "Risk above which a patient is treated", "Net benefit")
    plotting.legend(panels[0], list(lines.values()), list(lines), loc="upper right")
    return figure


def risk_group_curves(checked: Checked, ax: Any, clock: Clock = Clock()) -> Any:
    sample, last = checked.cohort.sample, checked.times.max()
    times = np.linspace(max(sample.start.min(), 0), last, 61)
    table = checked.risk_groups(times, 0.95)
    causes = dict(list(table.groupby("cause", sort=False))) if "cause" in table else {"": table}
    figure, panels = plotting.panels(ax, len(causes), min(len(causes), 2), size=(5, 3.6))
    lines = {}
    for axes, (cause, rows) in zip(panels, causes.items(), strict=True):
        for group, colour in reversed(list(zip(GROUPS, COLOURS, strict=False))):
            if len(curve := rows[rows["group"] == group]):
                [lines[group]] = axes.step(
                    curve["time"], curve["observed"], where="post", color=colour
                )
                band = curve["time"], curve["ci_low"], curve["ci_high"]
                axes.fill_between(*band, step="post", color=colour, alpha=0.13, lw=0)
                axes.plot(curve["time"], curve["predicted"], "--", color=colour, lw=1)
        axes.set(xlim=(times[0], last), ylim=(0, None))
        _label(
            axes,
            clock.axis,
            f"Risk{f' of cause {cause}' if cause else ''}: observed, and predicted (dashed)",
        )
    plotting.legend(panels[0], list(lines.values()), list(lines), loc="upper left")
    return figure
