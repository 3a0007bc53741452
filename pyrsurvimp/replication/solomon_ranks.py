"""Table 3 of Solomon et al.: each learner's rank, as the mode over the three shares missing."""

import functools

import numpy as np
import pandas as pd

from ..methods.regression import LEARNERS
from ..studies.published import solomon_metrics
from ..studies.run import Run, cells_of
from ..studies.stored import StoredRun
from .comparison import published_table

_KEYS = ["n", "censored_pct", "method", "metric"]


def modal_ranks(table4: pd.DataFrame) -> pd.DataFrame:
    """Of three ranks the median is the mode, if there is one."""
    loss = table4["value"].where(table4["metric"] != "mpcov", -table4["value"])
    rivals = [table4[name] for name in ("n", "censored_pct", "missing_pct", "metric")]
    ranked = table4.assign(rank=loss.groupby(rivals).rank(method="min")).groupby(_KEYS)["rank"]
    return ranked.median()[ranked.count() == 3].reset_index()


def ranks(run: Run) -> pd.DataFrame:
    """`published`, `as_printed` and `inferred`, where the run has all that a rank needs."""
    if isinstance(run, StoredRun):
        return run.tables["ranks"]
    rows = []
    for scenario, settings in run.provenance["scenarios"].items():
        cells = {method: cells_of(run).get((scenario, method)) for method in LEARNERS}
        fitted = {method: cell for method, cell in cells.items() if cell}
        if len(fitted) < len(LEARNERS):
            continue
        # The learners differ by less than their Monte Carlo errors, unless the data are the same.
        shared = functools.reduce(np.intersect1d, [cell.replicates for cell in fitted.values()])
        if len(shared) < 2:
            continue
        for method, cell in fitted.items():
            kept = np.isin(cell.replicates, shared)
            numbers = {name: values[kept] for name, values in solomon_metrics.numbers(cell).items()}
            printed = solomon_metrics.as_printed(numbers)
            inferred = solomon_metrics.as_inferred(numbers)
            rows += [
                {**settings, "method": method, "metric": metric, "as_printed": value}
                | {"inferred": inferred[f"{metric}_inferred"]}
                for metric, value in printed.items()
            ]
    table = published_table("solomon2021_table3").rename(columns={"rank": "published"})
    if not rows:
        return table[:0].assign(as_printed=0, inferred=0)
    values = pd.DataFrame(rows)
    for reading in ("as_printed", "inferred"):
        ours = modal_ranks(values.assign(value=values[reading])).astype({"rank": int})
        table = table.merge(ours.rename(columns={"rank": reading}), on=_KEYS)
    return table


def good_counts(ranks: pd.DataFrame) -> pd.DataFrame:
    """How often each learner is first or second."""
    readings = ranks[["published", "as_printed", "inferred"]]
    return (readings <= 2).groupby(ranks["method"], sort=False).sum()
