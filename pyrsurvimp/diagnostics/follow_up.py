"""Tests of whether follow-up was long enough for a cure model."""

import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from .. import bridge
from ..data.fingerprint import Fingerprint
from ..data.table import Table
from ..design.outcome import Outcome, read_outcome
from ..design.repeats import notes_on_repeats
from ..display import printing
from ..display.page import Table as PrintedTable
from ..families.base import Model
from ..formula.syntax import Apply, Constant, parse
from ..records.provenance import bridge_notes, with_engines
from ..support import seeds
from ..support.errors import InputError, checks_options, whole_number
from .groups import Groups, groups_of

# Each test's name and null hypothesis.
TESTS = {
    "maller_zhou": ("Maller–Zhou", "follow-up is insufficient"),
    "yuen_musta": ("Yuen–Musta", "follow-up is insufficient"),
    "extreme_value": ("Extreme value", "follow-up is sufficient"),
}
_COLUMNS = [
    *("group", "rows", "events", "last_event", "last_time", "plateau_rows", "plateau_level"),
    *(f"{test}_{measure}" for test in TESTS for measure in ("statistic", "p")),
]
_LEVEL = 0.05
_FEW_EVENTS = 10


class FollowUp(printing.Displayed):
    """The Kaplan–Meier plateau and three tests, for each group. Made by `follow_up`.

    Attributes
    ----------
    notes : list of str
    provenance : dict

    Examples
    --------
    >>> colon = ps.datasets.load("colon_recurrence")
    >>> found = ps.follow_up(colon, "Surv(time, status)", resamples=100, seed=1)
    >>> verdict = found.verdict
    """

    origin: Fingerprint | None = None  # of its data, for a report. Earlier releases have none

    def __init__(
        self, rows: Sequence[Mapping[str, Any]], notes: Sequence[str], provenance: Mapping[str, Any]
    ) -> None:
        self._table = pd.DataFrame(rows, columns=_COLUMNS)
        self._table["verdict"] = [_verdict(row) for row in self._table.itertuples()]
        self.notes = list(dict.fromkeys(notes))
        self.provenance = dict(provenance)

    def summary(self) -> pd.DataFrame:
        """One row a group: its plateau, each test's statistic and p-value, and the verdict."""
        return self._table.copy()

    @property
    def verdict(self) -> str:
        """A sentence for each group."""
        return "\n".join(map(self._labelled_verdict, self._table.itertuples()))

    def _labelled_verdict(self, row: Any) -> str:
        return f"{row.group}: {row.verdict}" if self.provenance["by"] else str(row.verdict)

    def _page(self) -> printing.Page:
        settings, rows = self.provenance, list(self._table.itertuples())
        heading = [
            f"Sufficient follow-up: {' '.join(settings['formula'].split())}",
            f"tau {settings['tau']:g}, epsilon {settings['epsilon']:g}, "
            f"{settings['resamples']:,} resamples, seed {settings['seed']}",
        ]
        plateaus = [["group", "rows", "events", "plateau", "rows on it", "survival on it"]]
        tests = [["group", *(name for name, _ in TESTS.values())]]
        tests.append(["null", *(null.removeprefix("follow-up is ") for _, null in TESTS.values())])
        for row in rows:
            plateau, p_values = ["", "", ""], ["", "", ""]
            if not pd.isna(row.last_event):
                span = f"{row.last_event:.4g} to {row.last_time:.4g}"
                plateau = [span, f"{row.plateau_rows:,.0f}", f"{row.plateau_level:.3f}"]
                p_values = [printing.p_text(getattr(row, f"{test}_p")) for test in TESTS]
            plateaus.append([row.group, f"{row.rows:,}", f"{row.events:,}", *plateau])
            tests.append([row.group, *p_values])
        grids = [
            PrintedTable.of("Kaplan–Meier curve", plateaus),
            PrintedTable.of(
                "p-values, each against its null hypothesis about the follow-up", tests
            ),
        ]
        return printing.Page(heading, grids, self.notes, list(map(self._labelled_verdict, rows)))


def _verdict(row: Any) -> str:
    """Maller and Zhou's test rejects far too often to decide, so it can only support."""
    if pd.isna(row.last_event):
        return "Follow-up can't be tested without events."
    if row.plateau_rows == 0:
        return "Follow-up looks insufficient: nobody was followed past the last event."
    shown, refuted = row.yuen_musta_p < _LEVEL, row.extreme_value_p < _LEVEL
    if shown and refuted:
        return (
            "The tests disagree: few events can lie beyond the study (Yuen–Musta), but the curve "
            "has not wholly levelled off (extreme value)."
        )
    if shown:
        return "Follow-up looks sufficient: few events can lie beyond the study (Yuen–Musta)."
    if refuted:
        return "Follow-up looks insufficient: the curve has not levelled off (extreme value)."
    if row.maller_zhou_p < _LEVEL:
        return "Follow-up is not shown to be sufficient: only the lenient Maller–Zhou test says so."
    return "Follow-up is not shown to be sufficient: no test decides."


@checks_options
def follow_up(
    df: pd.DataFrame,
    formula: str | Model,
    by: str | Sequence[str] | None = None,
    *,
    tau: float | None = None,
    epsilon: float = 0.01,
    study_end: float | None = None,
    resamples: int = 1000,
    seed: int | None = None,
) -> FollowUp:
    """Test whether follow-up was long enough to tell the cured from the uncured.

    Parameters
    ----------
    df
        The data.
    formula
        The outcome, as in ``"Surv(time, status) ~ 1"``, or a model. Covariates play no part.
    by
        A column, or several, in each of whose groups to test.
    tau
        For the Yuen–Musta test: a time after which events are negligible. By default twice the
        length of the study. A larger one makes sufficient follow-up harder to show.
    epsilon
        For that test: the share of the uncured whose events may lie beyond the study's end.
    study_end
        For that test. By default each group's longest time.
    resamples
        Bootstrap samples for each p-value.
    seed
        By default one is drawn, and recorded in the provenance.

    References
    ----------
    Maller and Zhou (1994), JASA 89:1499-1506.
    Yuen and Musta (2024), arXiv:2403.16832.
    Xie, Escobar-Bach and Van Keilegom (2023), arXiv:2309.00868.

    Examples
    --------
    >>> colon = ps.datasets.load("colon_recurrence")
    >>> found = ps.follow_up(colon, "Surv(time, status)", resamples=100, seed=1)
    >>> table = found.summary()
    """
    table, seed = Table(df), seeds.given_or_new(seed)
    text = formula.formula if isinstance(formula, Model) else formula
    resamples = whole_number("resamples", resamples, 20, 100_000)
    epsilon = _number_between("epsilon", epsilon, 0, 1, "lie between 0 and 1, as in 0.01")
    notes = bridge_notes()
    outcome = _read_outcome(text, table, notes)
    names = [] if by is None else list(map(str, by)) if isinstance(by, list | tuple) else [str(by)]
    groups = groups_of(table, names, outcome.known, notes)

    end = float(outcome.parts["time"][outcome.known].max())
    if study_end is not None:
        rule = f"be no earlier than the longest time, {end:g}"
        end = study_end = _number_between(
            "study_end", study_end, math.nextafter(end, -1), math.inf, rule
        )
    if tau is None:
        tau = 2 * end
        notes.append(
            f"The Yuen–Musta test took events after tau = {tau:g}, twice the study's length, as "
            "negligible. Set tau from what is known of the disease."
        )
    tau = _number_between("tau", tau, end, math.inf, f"be later than the study's end, {end:g}")

    options = {"tau": tau, "epsilon": epsilon, "study_end": study_end, "resamples": resamples}
    rows = _test_groups(outcome, groups, options, seed, notes)
    time = table.translate(outcome.texts["time"])
    provenance = {"formula": text, "time": time, "by": names, **options, "seed": seed}
    found = FollowUp(rows, [*table.notes, *notes], with_engines(provenance, tests="builtin"))
    found.origin = Fingerprint.of(table, [*outcome.columns, *names])
    return found


def _number_between(name: str, value: object, low: float, high: float, rule: str) -> float:
    if isinstance(value, numbers.Real) and low < float(value) < high:
        return float(value)
    raise InputError(f"{name} must {rule}, not {value!r}.")


def _read_outcome(text: object, table: Table, notes: list[str]) -> Outcome:
    if not isinstance(text, str):
        raise InputError(
            f'The formula must be text such as "Surv(time, status) ~ 1", not {text!r}.'
        )
    response = parse(text)
    if isinstance(response, Apply) and response.function == "~":
        if response.arguments[-1] != Constant(1.0):
            notes.append("The tests use the formula's outcome alone. Name any groups with by.")
        response = response.arguments[0]
    outcome = read_outcome(response, table)
    if "start" in outcome.parts:
        raise InputError("The follow-up tests can't take delayed entry. Use Surv(time, status).")
    notes += [*outcome.notes, *notes_on_repeats(table, outcome, [])]
    return outcome


def _test_groups(
    outcome: Outcome, groups: Groups, options: Mapping[str, Any], seed: int, notes: list[str]
) -> list[dict[str, Any]]:
    rows = []
    r_seeds = seeds.r_seeds(seed, len(groups), seeds.FOLLOW_UP)
    for (label, members), r_seed in zip(groups.items(), r_seeds, strict=True):
        events = outcome.events(members)
        row: dict[str, Any] = {"group": label, "rows": int(members.sum()), "events": events}
        rows.append(row)
        if events == 0 or outcome.parts["time"][members].max() == 0:
            continue
        if events < _FEW_EVENTS:
            notes.append(f"With under {_FEW_EVENTS} events ({label}), the p-values are unreliable.")
        arguments = {"outcome": outcome.for_r(members), **options}
        [reply] = bridge.run([bridge.Call("follow_up_tests", arguments, r_seed)])
        notes += reply.notes
        for name, value in reply.value.items():
            if name in TESTS:
                row |= {f"{name}_statistic": value["statistic"], f"{name}_p": value["p_value"]}
            else:
                row[name] = value[0]
    return rows
