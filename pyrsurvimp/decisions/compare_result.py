"""The methods' performance on a user's own data, and which to choose."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..display import printing
from ..studies import Run
from ..studies.measures import Floats, mean_of
from ..studies.run import cells_of
from ..support.errors import checks_options, in_words

_ASSUMPTION = (
    "This assumes that the complete rows stand for the rest, and that holes depend only on the "
    "outcome and on columns that are always observed. A resample repeats rows, which flatters a "
    "method that can recognise them, such as a forest."
)
REFERENCE = "(nothing missing)"
_LEAST_COVERAGE, _MOST_FAILED, _FEWEST_REPS = 0.9, 0.1, 20


class Comparison(printing.Displayed):
    """Made by `compare`.

    Attributes
    ----------
    best : list of str
        The sound methods that are not clearly worse than another.
    recommendation : str
    notes : list of str
    provenance : dict

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> cox = ps.Cox("Surv(time, status) ~ sex + wt.loss")
    >>> found = ps.compare(lung, cox, ["complete-case", "compatible"], reps=5, m=2, seed=1)
    >>> table, advice = found.summary(), found.recommendation
    """

    def __init__(
        self, run: Run, full_errors: Floats, notes: Sequence[str], provenance: Mapping[str, Any]
    ) -> None:
        self.notes = list(dict.fromkeys([_ASSUMPTION, *notes, *run.notes]))
        self.provenance = dict(provenance)
        cells = {method: cell for (_, method), cell in cells_of(run).items() if len(cell) > 1}
        self._full_errors = full_errors
        self._losses = pd.DataFrame(
            {
                method: pd.Series(
                    (((own["estimate"] - own["truth"]) / full_errors) ** 2).mean(axis=1),
                    own.replicates,
                )
                for method, own in cells.items()
            }
        )
        overall = []
        for method, cell in cells.items():
            loss, error = mean_of(self._losses[method].dropna().to_numpy())
            overall.append((method, "all", "relative_rmse", loss**0.5, error / (2 * loss**0.5)))
            overall.append(
                (method, "all", "seconds", *mean_of(np.array(cell.seconds or [math.nan])))
            )
        standard = run.summary().drop(columns="scenario").query("method in @cells.keys()")
        rows = [*standard.itertuples(index=False), *overall]
        self._summary = pd.DataFrame(rows, columns=standard.columns)
        self.best, self.recommendation = self._judge(
            [method for method in run.provenance["reps"] if method != REFERENCE]
        )

    def summary(self) -> pd.DataFrame:
        """`method, parameter, metric, value, mcse`, with a study's standard measures.

        The method "(nothing missing)" is the fit before the holes are made.
        For the parameter "all", `relative_rmse` is the error in units of the standard errors with
        nothing missing, and `seconds` the time of one analysis.
        """
        return self._summary.copy()

    @checks_options
    def plot(self, *, ax: Any = None) -> Any:
        """A matplotlib figure of bias, error and coverage. `ax` takes three Axes."""
        from .plots import methods_side_by_side

        return methods_side_by_side(self._summary, self._full_errors, ax)

    def _judge(self, methods: list[str]) -> tuple[list[str], str]:
        from scipy.special import ndtri

        reps = self.provenance["reps"]
        if reps < _FEWEST_REPS:
            return (
                methods,
                f"There is no clear difference: under {_FEWEST_REPS} resamples can show none.",
            )
        faults = {method: fault for method in methods if (fault := self._fault(method))}
        sound = [method for method in methods if method not in faults]
        sentences = [f"{method} {fault}." for method, fault in faults.items()]
        if not sound:
            return [], " ".join(["No method did well.", *sentences])
        leader = self._losses[sound].mean().idxmin()
        # Any pair could have been the one compared.
        quantile = ndtri(1 - 0.05 / max(len(sound) * (len(sound) - 1), 2))
        gaps = {
            own: mean_of((self._losses[own] - self._losses[leader]).dropna().to_numpy())
            for own in sound
        }
        best = [method for method, (gap, error) in gaps.items() if gap <= quantile * error]
        if worse := [method for method in sound if method not in best]:
            sentences.insert(0, f"The error was clearly larger with {in_words(worse)}.")
        verdict = f"There is no clear difference between {in_words(best)}."
        return best, " ".join([verdict if len(best) > 1 else f"Use {leader}.", *sentences])

    def _fault(self, method: str) -> str | None:
        from scipy.special import bdtr

        reps = self.provenance["reps"]
        fits = self._losses[method].count() if method in self._losses else 0
        if reps - fits > _MOST_FAILED * reps:
            return f"failed in {reps - fits:,} of {reps:,} resamples"
        coverage = self._measure(method, "coverage")
        # A model that does not fit the data covers poorly with nothing missing too.
        reference = self._measure(REFERENCE, "coverage")["value"].to_numpy()
        least = np.clip(reference - 0.05, 0, _LEAST_COVERAGE) if len(reference) else _LEAST_COVERAGE
        chances = bdtr(np.round(coverage["value"].to_numpy() * fits), int(fits), least)
        worst = coverage.iloc[chances.argmin()]
        if chances.min() < 0.05:
            return (
                f"had intervals that covered {worst['parameter']} only {worst['value']:.0%} of the "
                "time"
            )
        return None

    def _measure(self, method: str, metric: str) -> pd.DataFrame:
        rows = self._summary
        return rows[(rows["method"] == method) & (rows["metric"] == metric)]

    def _page(self) -> printing.Page:
        settings = self.provenance
        heading = [
            f"Methods compared for: {' '.join(settings['formula'].split())}",
            f"{settings['reps']:,} resamples of {settings['rows']:,} rows from the "
            f"{settings['complete_rows']:,} complete ones, m = {settings['m']}, seed "
            f"{settings['seed']}",
        ]
        rows = [["method", "relative error", "largest bias", "lowest coverage", "seconds"]]
        for method in self._losses:
            bias = (
                self._measure(method, "bias")[["value", "mcse"]]
                .abs()
                .div(self._full_errors, axis=0)
            )
            coverage = self._measure(method, "coverage")
            shown = (
                self._measure(method, "relative_rmse").iloc[0],
                bias.loc[bias["value"].idxmax()],
                coverage.loc[coverage["value"].idxmin()],
                self._measure(method, "seconds").iloc[0],
            )
            rows.append([method, *(f"{own['value']:.2f} ({own['mcse']:.2f})" for own in shown)])
        caption = (
            "Error and bias are in full-data standard errors; Monte Carlo errors are in brackets"
        )
        return printing.Page(
            heading, [printing.Grid(caption, rows)], self.notes, [self.recommendation]
        )
