"""Carry a run to its end, from wherever its folder says it stopped."""

import contextlib
import math
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait

import numpy as np

from ..support.errors import InputError
from ..support.files import is_scratch
from .display import Display
from .fits import COLUMNS
from .folder import Folder
from .jobs import Job, Record
from .schedule import Schedule
from .workers import Workers


def complete(
    folder: Folder,
    workers: Workers,
    scenarios: Sequence[str],
    reps: Mapping[str, int],
    *,
    show_progress: bool,
) -> None:
    schedule = Schedule(scenarios, reps)
    witnesses: dict[tuple[str, str], Record] = {}
    for record in folder.records():
        schedule.count(record)
        for key in (("scenario", record["scenario"]), ("method", record["method"])):
            witnesses[key] = min(witnesses.get(key, record), record, key=_cost_as_witness)
    display = Display(schedule, shown=show_progress, can_resume=not is_scratch(folder.path))
    with contextlib.closing(display):
        _check_same_study(folder, workers, list(witnesses.values()), display)
        for records, count in _results(workers, schedule.batches(max(workers.count, 1))):
            folder.add(records)
            for record in records:
                schedule.count(record)
            display.update(records, count)


def _results(workers: Workers, batches: Iterable[list[Job]]) -> Iterator[tuple[list[Record], int]]:
    """Records as they come, at least twice a second, with the number of workers."""
    waiting = iter(batches)
    running: dict[Future[list[Record]], list[Job]] = {}
    count, counted_at = 0, -math.inf
    while True:
        if time.monotonic() - counted_at > 2:
            count, counted_at = workers.count, time.monotonic()
        while len(running) < 2 * max(count, 1) and (batch := next(waiting, None)):
            running[workers.submit(batch)] = batch
        if not running:
            return
        wait(running, timeout=0.5, return_when=FIRST_COMPLETED)
        ended = [future for future in running if future.done()]
        yield [r for future in ended for r in workers.records(future, running.pop(future))], count


def _cost_as_witness(record: Record) -> tuple[bool, float]:
    return "failure" in record, record.get("seconds", math.inf)


def _check_same_study(
    folder: Folder, workers: Workers, witnesses: Sequence[Record], display: Display
) -> None:
    """Code can't be compared, so rerun one saved replicate of each scenario and of each method."""
    saved = {Job(r["scenario"], r["replicate"], (r["method"],)): r for r in witnesses}
    for records, count in _results(workers, ([job] for job in saved)):
        display.update([], count)
        for record in records:
            job = Job(record["scenario"], record["replicate"], (record["method"],))
            if not _agree(saved[job], record):
                raise InputError(
                    f"{folder.path} holds a run with other settings: replicate {job.replicate} of "
                    f"{job.scenario} now gives {record['method']} another result. The study's code "
                    "or a package has changed, or it draws from an unseeded generator. Choose a "
                    "new folder."
                )


def _agree(saved: Record, now: Record) -> bool:
    if "failure" in saved or "failure" in now:
        return "failure" in saved and "failure" in now
    if list(saved["truth"]) != list(now["truth"]):
        return False
    before, after = ([*(r[c] for c in COLUMNS), [*r["truth"].values()]] for r in (saved, now))
    return bool(np.allclose(before, after, rtol=1e-6, atol=1e-9))  # another machine may round
