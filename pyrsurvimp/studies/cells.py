"""The replicates of one method in one scenario, gathered from the log."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ..support.errors import InputError, listing
from .fits import COLUMNS
from .jobs import Record
from .note_tally import NoteTally


class Cell:
    """`cell["estimate"]` has a row for each successful replicate, in the order of their numbers."""

    def __init__(self) -> None:
        self.parameters: list[str] = []
        self.failures: dict[int, str] = {}
        self.notes = NoteTally()
        self.seconds = array("d")
        self._replicates = array("q")
        self._numbers: defaultdict[str, array[float]] = defaultdict(lambda: array("d"))

    def add(self, record: Record) -> None:
        if "failure" in record:
            self.failures[record["replicate"]] = record["failure"]
            return
        self.parameters = self.parameters or list(record["truth"])
        if list(record["truth"]) != self.parameters:
            raise InputError(
                f"truth must name the same parameters in every replicate of a scenario, but named "
                f"{listing(self.parameters)} and then {listing(record['truth'])}."
            )
        self._replicates.append(record["replicate"])
        self.seconds.extend([record["seconds"]] if "seconds" in record else [])
        self.notes.add(record["notes"])
        numbers = {name: record[name] for name in COLUMNS} | record["extras"]
        for name, values in {**numbers, "truth": record["truth"].values()}.items():
            self._numbers[name].extend(values)

    def __len__(self) -> int:
        return len(self._replicates)

    def __contains__(self, name: str) -> bool:
        return name in self._numbers

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        return np.array(self._numbers[name]).reshape(len(self), -1)[np.argsort(self._replicates)]

    @property
    def replicates(self) -> NDArray[np.int64]:
        return np.sort(self._replicates)


Cells = Mapping[tuple[str, str], Cell]


def gather(
    records: Iterable[Record], scenarios: Sequence[str], reps: Mapping[str, int]
) -> tuple[Cells, int]:
    """The cells by scenario and method, and the number of records beyond `reps`."""
    cells = {(scenario, method): Cell() for scenario in scenarios for method in reps}
    seen = {key: bytearray(reps[key[1]] + 1) for key in cells}
    beyond = 0
    for record in records:
        key, replicate = (record["scenario"], record["method"]), record["replicate"]
        if replicate > reps[record["method"]]:
            beyond += 1
        elif not seen[key][replicate]:
            seen[key][replicate] = True
            cells[key].add(record)
    return cells, beyond
