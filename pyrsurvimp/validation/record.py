"""A validation: the predictions, their measures, and the tables that are read from them."""

import itertools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..inference.pooling import Floats
from ..prediction.links import CLOGLOG
from ..prediction.margins import cuts_between
from ..prediction.pooled import checked_times
from ..prediction.pooled_model import PooledModel
from ..support.errors import InputError, in_words
from .cohort import Cohort
from .follow_up import Horizon
from .groups import in_groups
from .measures import MEASURES, Predicted, Scores, net_benefits, scores
from .pooled_measures import RANGES, pooled, pooled_scores

GRID = np.arange(1, 50) / 50  # the risks at which the optimism of a curve is kept
GROUPS = ("low", "fairly low", "fairly high", "high")


class Optimism(NamedTuple):
    """By cause and time: of the measures; and on the `GRID`, of the two curves."""

    measures: Floats
    calibration: Floats
    net_benefit: Floats


class Panel(NamedTuple):
    """One cause at one time, with what each data set gives. `code` is the cause's in the cohort."""

    place: tuple[int, int]
    keys: dict[str, Any]
    horizon: Horizon
    code: int
    predicted: list[Predicted]
    scores: list[Scores]


@dataclass(eq=False)
class Checked:
    """An external validation has no `optimism`."""

    model: PooledModel
    cohort: Cohort
    times: Floats
    panels: list[Panel]
    notes: list[str]
    provenance: dict[str, Any]
    optimism: Optimism | None = None

    @classmethod
    def of(
        cls, model: PooledModel, cohort: Cohort, times: Floats, provenance: dict[str, Any]
    ) -> "Checked":
        cohort.require_informative(times, model.causes)
        each = [cohort.predicted(model, number, times) for number in range(len(cohort.sets))]
        for number in range(len(each)):
            model.require_followed(cohort.patients(model, number), times)
        panels = []
        for (k, code), (j, time) in itertools.product(
            enumerate(cohort.codes_of(model.causes)), enumerate(times)
        ):
            horizon, predicted = cohort.horizon(time), [one[k][j] for one in each]
            if np.isneginf(predicted[0].linked).all():
                raise InputError(
                    f"The model's own data have no event by the time {time:g}, so it predicts no "
                    "risk there. Choose later times."
                )
            with np.errstate(all="ignore"):
                found = [
                    scores(horizon, cohort.horizon(), code, x, has_errors=True) for x in predicted
                ]
            keys = {
                **({"cause": model.causes[k]} if len(model.causes) > 1 else {}),
                "time": float(time),
            }
            panels.append(Panel((k, j), keys, horizon, code, predicted, found))
        notes = list(cohort.notes)
        is_lacking = np.isnan([x.values for panel in panels for x in panel.scores]).any(axis=0)
        if is_lacking.any():
            notes.append(
                f"There is no {in_words(np.array(MEASURES)[is_lacking])}, as the predicted risks "
                "are all the same, or put the events in perfect order."
            )
        return cls(model, cohort, times, panels, notes, provenance)

    def summary(self, level: float) -> pd.DataFrame:
        lowest, highest = np.transpose([RANGES.get(name, (-np.inf, np.inf)) for name in MEASURES])
        frames = []
        for panel in self.panels:
            found = pooled_scores(panel.scores, panel.predicted, self.cohort.sample, level).T
            apparent = found[0] + (np.nan if self.optimism is None else 0)
            if self.optimism is not None:  # a limit at the end of its range stays there
                is_open = (found == lowest) | (found == highest)
                is_open[0] = False
                found = np.where(is_open, found, found - self.optimism.measures[panel.place])
            columns = dict(
                zip(("estimate", "ci_low", "ci_high"), np.clip(found, lowest, highest), strict=True)
            )
            frames.append(
                pd.DataFrame({"measure": MEASURES, **panel.keys, "apparent": apparent, **columns})
            )
        return pd.concat(frames, ignore_index=True)

    def _optimism_at(self, curve: str, panel: Panel, risks: Floats) -> Any:
        if self.optimism is None:
            return 0
        return np.interp(risks, [0, *GRID, 1], [0, *getattr(self.optimism, curve)[panel.place], 0])

    def net_benefit(self, thresholds: Any, level: float) -> pd.DataFrame:
        chosen = np.arange(1, 100) / 100 if thresholds is None else _checked_thresholds(thresholds)
        frames = []
        for panel in self.panels:
            with np.errstate(all="ignore"):
                each = [
                    net_benefits(panel.horizon, panel.code, x.linked, chosen, has_errors=True)
                    for x in panel.predicted
                ]
            values, variances = np.swapaxes(each, 0, 1)
            estimate, _, low, high = pooled(values, variances, level)
            shift = self._optimism_at("net_benefit", panel, chosen)
            observed = panel.horizon.is_case(panel.code) @ panel.horizon.everyone.mass[:, 0]
            columns = {
                "net_benefit": estimate - shift,
                "ci_low": low - shift,
                "ci_high": high - shift,
            }
            others = {"treat_all": (observed - chosen) / (1 - chosen)}
            others |= {} if self.optimism is None else {"apparent": estimate}
            frames.append(pd.DataFrame({**panel.keys, "threshold": chosen, **columns, **others}))
        return pd.concat(frames, ignore_index=True)

    def calibration_curve(self, panel: Panel, level: float = 0.95) -> pd.DataFrame:
        """Over the central 98% of the predicted risks."""
        every = CLOGLOG.back(np.concatenate([x.linked for x in panel.predicted]))
        risks = np.linspace(np.quantile(every, 0.01), np.quantile(every, 0.99), 80)
        risks = np.clip(risks, 1e-6, 1 - 1e-6)
        values, variances = [], []
        for each in panel.scores:
            linked, x = each.curve.at(CLOGLOG.forth(risks))
            values.append(linked)
            variances.append(((x @ each.curve.fit.covariance) * x).sum(axis=1))
        estimate, _, low, high = map(
            CLOGLOG.back, pooled(np.array(values), np.array(variances), level)
        )
        shift = self._optimism_at("calibration", panel, risks)
        corrected = np.clip(np.array([estimate, low, high]) - shift, 0, 1)
        columns = dict(zip(("observed", "ci_low", "ci_high"), corrected, strict=True))
        return pd.DataFrame({"predicted": risks, "apparent": estimate, **columns})

    def calibration_points(self, panel: Panel, level: float = 0.95) -> pd.DataFrame:
        """Of up to ten groups of equal size, by the predicted risk."""
        sample = self.cohort.sample
        count = int(np.clip(panel.horizon.is_case(panel.code).sum() // 20, 3, 10))
        weights, shares = sample.weight[sample.is_first], np.arange(1, count) / count
        groups = [
            np.searchsorted(cuts_between(x.linked, weights, shares), x.linked)
            for x in panel.predicted
        ]
        return in_groups(
            panel.horizon, panel.code, groups, [x.linked for x in panel.predicted], level
        )

    def risk_groups(self, times: Any, level: float) -> pd.DataFrame:
        model, cohort = self.model, self.cohort
        chosen = self.times if times is None else checked_times(times)
        if chosen.max() > (end := cohort.sample.stop.max()):
            raise InputError(
                f"The time {chosen.max():g} is beyond the follow-up, which ends at {end:.7g}. "
                "Choose earlier times."
            )
        numbers = range(len(cohort.sets))
        for number in numbers:
            model.require_followed(cohort.patients(model, number), chosen)
        groups = [cohort.groups(model, number) for number in numbers]
        each = [cohort.predicted(model, number, chosen) for number in numbers]
        frames = []
        for (k, code), (j, time) in itertools.product(
            enumerate(cohort.codes_of(model.causes)), enumerate(chosen)
        ):
            horizon, linked = Horizon(cohort.sample, time), [x[k][j].linked for x in each]
            found = in_groups(horizon, code, [x[k] for x in groups], linked, level)
            found.insert(1, "time", float(time))
            if len(model.causes) > 1:
                found.insert(1, "cause", model.causes[k])
            frames.append(found.assign(group=np.array(GROUPS)[found["group"]]))
        return pd.concat(frames, ignore_index=True)


def _checked_thresholds(thresholds: Any) -> Floats:
    try:
        if ((values := checked_times(thresholds)) < 1).all():
            return values
    except InputError:
        pass
    raise InputError(
        f"thresholds must be risks from 0 to below 1, as in [0.1, 0.2], not {thresholds!r}."
    )
