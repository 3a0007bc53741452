"""Run the cross-checks, and judge them."""

import math
import warnings
from collections.abc import Mapping, Sequence
from importlib import metadata
from typing import Any

import pandas as pd

from ..data import datasets
from ..display import printing
from ..display.page import Table
from ..families.cox.model import Cox
from ..records.provenance import with_engines
from ..support import seeds
from ..support.errors import Error, InputError, SetupError, checks_options
from . import cure, families, learners, survival
from .check import CantRunError, Check, Pair, Trial

CHECKS = [*survival.CHECKS, *learners.CHECKS, *cure.CHECKS, *families.CHECKS]
EXAMPLE = ("colon_recurrence", "Surv(time, status) ~ rx + log1p(nodes) + age + sex + extent")
_COLUMNS = ["check", "against", "difference", "tolerance", "verdict", "reason"]


class Crosscheck(printing.Displayed):
    """The verdicts. Made by `crosscheck`.

    Attributes
    ----------
    passed : bool
        Whether no check failed. Some may have been skipped.
    notes : list of str
    provenance : dict

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> checks = ps.crosscheck(lung[:100], "Surv(time, status) ~ age + sex").summary()
    """

    def __init__(
        self, rows: Sequence[tuple[Any, ...]], notes: Sequence[str], provenance: Mapping[str, Any]
    ) -> None:
        self._table = pd.DataFrame(rows, columns=_COLUMNS)
        self.passed = not (self._table["verdict"] == "failed").any()
        self.notes = list(dict.fromkeys(notes))
        self.provenance = dict(provenance)

    def summary(self) -> pd.DataFrame:
        """`check, against, difference, tolerance, verdict, reason` (for the tolerance or skip)."""
        return self._table.copy()

    def _page(self) -> printing.Page:
        reasons = list(self._table["reason"].unique())
        rows = [["check", "against", "largest difference", "tolerance", "verdict", "why"]]
        for row in self._table.itertuples():
            difference = "" if math.isnan(row.difference) else f"{row.difference:.1e}"
            judged = [f"{row.tolerance:g}", row.verdict, f"({reasons.index(row.reason) + 1})"]
            rows.append([row.check, row.against, difference, *judged])
        counts = self._table["verdict"].value_counts()
        tally = ", ".join(f"{counts.get(v, 0)} {v}" for v in ("passed", "failed", "skipped"))
        heading = [f"R beside Python: {self.provenance['formula']}", f"Checks: {tally}"]
        lines = [f"({number + 1}) {reason}" for number, reason in enumerate(reasons)]
        return printing.Page(heading, [Table.of("", rows)], self.notes, lines)


@checks_options
def crosscheck(
    df: pd.DataFrame | None = None, formula: str | Cox | None = None, *, seed: int = 1
) -> Crosscheck:
    """Run each R computation beside an independent one, on the complete cases of a Cox model.

    By default the data are ``colon_recurrence``. Ties are Efron's, since lifelines has no other.

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> ps.crosscheck(lung[:100], "Surv(time, status) ~ age + sex").passed
    True
    """
    if (df is None) != (formula is None):
        raise InputError("Give both the data and the formula, or neither.")
    if df is None:
        df, formula = datasets.load(EXAMPLE[0]), EXAMPLE[1]
    text: Any = getattr(formula, "formula", formula)
    trial = Trial(df, text, seeds.given_or_new(seed) % 2**31)
    rows = [_run(check, trial) for check in CHECKS]
    provenance = with_engines({"formula": text, "seed": seed}, fit="survival")
    for package in ("lifelines", "scikit-learn", "scipy"):
        if found := next(iter(metadata.distributions(name=package)), None):
            provenance["versions"][package] = found.version
    return Crosscheck(rows, trial.notes, provenance)


def judge(check: Check, pair: Pair) -> tuple[Any, ...]:
    verdict = "passed" if pair.difference <= check.tolerance else "failed"
    return check.name, check.twin, pair.difference, check.tolerance, verdict, check.reason


def _run(check: Check, trial: Trial) -> tuple[Any, ...]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for about_code in (DeprecationWarning, FutureWarning):
            warnings.simplefilter("ignore", about_code)
        try:
            row = judge(check, check.run(trial))
        except (CantRunError, InputError, SetupError, ImportError) as error:
            row = (
                check.name,
                check.twin,
                math.nan,
                check.tolerance,
                "skipped",
                f"Skipped: {error}",
            )
        except Error as error:
            row = (check.name, check.twin, math.nan, check.tolerance, "failed", str(error))
    for warning in caught:
        trial.notes.append(f"{check.twin} warned: {' '.join(str(warning.message).split())[:300]}")
    return row
