"""The result of the follow-up tests, and its verdict."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ..display import printing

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
            printing.Grid("Kaplan–Meier curve", plateaus),
            printing.Grid("p-values, each against its null hypothesis about the follow-up", tests),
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
