"""A run's progress, on standard error."""

import time
from collections.abc import Sequence
from typing import Any

from ..support.errors import counted
from ..support.progress import NotebookBar, console, is_notebook
from .jobs import Record
from .schedule import Schedule

_ROUGH_AFTER = 15  # seconds without a timing of every cell
_LOG_EVERY = 300  # seconds between lines, where there is no terminal for a bar


class Display:
    def __init__(self, schedule: Schedule, *, shown: bool, can_resume: bool) -> None:
        from rich import progress

        self._schedule, self._can_resume = schedule, can_resume
        self._started = self._last_line = time.monotonic()
        self._has_estimated = self._has_asked_for_workers = False
        self._failing: set[str] = set()
        self._console = console(quiet=not shown, soft_wrap=True)
        self._bar: Any = progress.Progress(
            progress.BarColumn(),
            progress.TextColumn("{task.description}", markup=False),
            console=self._console,
            transient=True,
            refresh_per_second=2,
            redirect_stdout=False,
            disable=not (shown and self._console.is_terminal),
        )
        self._in_notebook = NotebookBar(schedule.total) if shown and is_notebook() else None
        self._task = self._bar.add_task("", total=schedule.total)
        self._bar.start()
        if schedule.done:
            self._say(f"Resuming: {self._counts()}.")

    def close(self) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def update(self, records: Sequence[Record], workers: int) -> None:
        for record in records:
            if "failure" in record and (method := record["method"]) not in self._failing:
                self._failing.add(method)
                where = f"replicate {record['replicate']} of {record['scenario']}"
                self._say(f"The first failure of {method}, in {where}: {record['failure']}")
        if workers == 0 and not self._has_asked_for_workers:
            self._has_asked_for_workers = True
            self._say("The scheduler has no workers. Waiting for one.")

        now, text = time.monotonic(), self._counts()
        seconds = self._schedule.seconds_left(roughly=now - self._started > _ROUGH_AFTER)
        if seconds and workers:
            left = duration(seconds / workers)
            text += f", about {left} left"
            if not self._has_estimated:
                self._has_estimated = True
                safe = " It is safe to stop: the same call resumes." if self._can_resume else ""
                self._say(f"Estimated time: about {left} on {counted(workers, 'worker')}.{safe}")
        self._bar.update(self._task, completed=self._schedule.done, description=text)
        if self._in_notebook is not None:
            self._in_notebook.show(self._schedule.done, text)
        elif self._bar.disable and now - self._last_line > _LOG_EVERY:
            self._say(text)

    def _counts(self) -> str:
        schedule = self._schedule
        failed = f" ({schedule.failed:,} failed)" if schedule.failed else ""
        return f"{schedule.done:,} of {schedule.total:,} analyses done{failed}"

    def _say(self, text: str) -> None:
        self._last_line = time.monotonic()
        self._console.print(text, markup=False, highlight=False, emoji=False)


def duration(seconds: float) -> str:
    for unit, length in (("day", 86_400), ("hour", 3600), ("minute", 60)):
        if seconds >= 2 * length:
            return counted(round(seconds / length), unit)
    return counted(max(round(seconds), 1), "second")
