"""Solomon et al.'s five metrics: as the paper prints them, and as inferred from its Table 4.

The inferred set was found by trying about 50 definitions against the table's GLM columns, so its
agreement with them is a fit, and no independent confirmation.
"""

import math
from collections.abc import Callable, Mapping

import numpy as np

from ..cells import Cell
from ..fits import COLUMNS
from ..measures import Floats, Measure, binomial_error

_JACKKNIFE_GROUPS = 50
Numbers = Mapping[str, Floats]  # a row for each replicate


def as_printed(x: Numbers) -> dict[str, float]:
    errors = x["estimate"] - x["truth"]
    covered = (x["ci_low"] <= x["truth"]) & (x["truth"] <= x["ci_high"])
    return {
        "bias": np.abs(errors / x["truth"]).mean(),
        "mse": _proportional_mse(errors, x["std_error"]),
        "mspe": x["mspe"].mean(),
        "mad": np.abs(errors - np.median(errors, axis=0)).mean(),
        "mpcov": covered.mean(axis=0).min(),
    }


def as_inferred(x: Numbers) -> dict[str, float]:
    """The full-data fit of the next replicate stands where the printed formulas have the truth."""
    estimate, reference = x["estimate"], x["next_full"]
    return {
        "bias_inferred": np.abs(1 - estimate / reference).mean(),
        "mse_inferred": _proportional_mse(estimate, x["std_error"]),
        "mspe_inferred": x["mspe_inferred"].mean(),
        # Every coefficient against every coefficient's median.
        "mad_inferred": np.abs(estimate[:, :, None] - np.median(estimate, axis=0)).mean(),
        "mpcov_inferred": (np.abs(estimate - reference) < 1.96 * x["std_error"]).mean(axis=0).min(),
    }


def numbers(cell: Cell) -> Numbers:
    names = ("truth", *COLUMNS, "mspe", "next_full", "mspe_inferred")
    return {name: cell[name] for name in names if name in cell}


def measures(cell: Cell) -> dict[str, Measure]:
    printed = _with_errors(as_printed, values := numbers(cell))
    return printed | _with_errors(as_inferred, values) if "next_full" in values else printed


def _proportional_mse(estimates: Floats, std_errors: Floats) -> float:
    if (count := len(estimates)) < 2:
        return math.nan
    between = (1 + 1 / count) * estimates.var(axis=0, ddof=1)
    return float(np.mean(1 + between / (std_errors**2).mean(axis=0)))


def _with_errors(metrics: Callable[[Numbers], dict[str, float]], x: Numbers) -> dict[str, Measure]:
    """By a jackknife of runs of replicates, since neighbours share a data set when inferred."""
    values, count = metrics(x), len(x["estimate"])
    groups = min(count, _JACKKNIFE_GROUPS)
    errors = np.full(len(values), np.nan)
    if count > 2:
        group_of_row = np.arange(count) * groups // count
        without = [
            list(metrics({name: rows[group_of_row != group] for name, rows in x.items()}).values())
            for group in range(groups)
        ]
        errors = np.sqrt((groups - 1) * np.var(without, axis=0))
    for k, (name, value) in enumerate(values.items()):
        # The jackknife fails for a minimum: a tie gives it an error of zero. The binomial error
        # of the lowest coverage is on the safe side.
        if name.startswith("mpcov"):
            errors[k] = binomial_error(value, count)
    return {name: (float(values[name]), float(errors[k])) for k, name in enumerate(values)}
