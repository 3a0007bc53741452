"""What is left of a run, in batches, and how long it should take."""

import statistics
import zlib
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence

from .jobs import Job, Record

_BATCH_SECONDS = 0.5  # what a kill loses at most, unless one replicate takes longer
_TIMINGS_KEPT = 15
Cell = tuple[str, str]  # a scenario and a method


class Schedule:
    """Its memory is a byte for each replicate of each method."""

    def __init__(self, scenarios: Sequence[str], reps: Mapping[str, int]) -> None:
        # Shuffled, so that the first timings are not all of the smallest scenarios.
        self._scenarios = sorted(scenarios, key=lambda name: zlib.crc32(name.encode()))
        self._reps = reps
        self._is_done = {(s, m): bytearray(count) for s in scenarios for m, count in reps.items()}
        self._left = {cell: len(flags) for cell, flags in self._is_done.items()}
        self._timings: dict[Cell, deque[float]] = defaultdict(lambda: deque(maxlen=_TIMINGS_KEPT))
        self._seconds: dict[str, dict[str, float]] = {method: {} for method in reps}
        self.total = sum(self._left.values())
        self.failed = 0

    @property
    def done(self) -> int:
        return self.total - sum(self._left.values())

    def count(self, record: Record) -> None:
        cell, position = (record["scenario"], record["method"]), record["replicate"] - 1
        if "seconds" in record:
            # A recent median forgets a slow start, a suspended run and an earlier machine.
            self._timings[cell].append(record["seconds"])
            self._seconds[cell[1]][cell[0]] = statistics.median(self._timings[cell])
        flags = self._is_done[cell]
        if position < len(flags) and not flags[position]:
            flags[position] = True
            self._left[cell] -= 1
            self.failed += "failure" in record

    def batches(self, workers: int) -> Iterator[list[Job]]:
        """By replicate, so that a run stopped early has every scenario."""
        batch, seconds = [], 0.0
        for position in range(max(self._reps.values())):
            for scenario in self._scenarios:
                methods = tuple(
                    method
                    for method, count in self._reps.items()
                    if position < count and not self._is_done[scenario, method][position]
                )
                if not methods:
                    continue
                batch.append(Job(scenario, position + 1, methods))
                seconds += sum(self._cost((scenario, m), _BATCH_SECONDS) for m in methods)
                is_near_end = (self.total - self.done) < 4 * workers * len(batch)
                if seconds >= _BATCH_SECONDS or len(batch) >= 100 or is_near_end:
                    yield batch
                    batch, seconds = [], 0.0
        if batch:
            yield batch

    def seconds_left(self, *, roughly: bool) -> float | None:
        """On one worker. None until each cell has been timed or, `roughly`, each method."""
        cells = [cell for cell, left in self._left.items() if left]
        if not all(self._seconds[m] if roughly else s in self._seconds[m] for s, m in cells):
            return None
        return sum(self._left[cell] * self._cost(cell, 0) for cell in cells)

    def _cost(self, cell: Cell, otherwise: float) -> float:
        scenario, by_scenario = cell[0], self._seconds[cell[1]]
        if scenario in by_scenario:
            return by_scenario[scenario]
        return statistics.fmean(by_scenario.values()) if by_scenario else otherwise
