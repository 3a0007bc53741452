"""Running replicates, in a worker. A failure is a record like any other."""

import re
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..support.errors import Error, SetupError
from ..support.notes import without_share
from .design import Design, Draw
from .fits import COLUMNS, as_fit

Record = dict[str, Any]
_ROW_LABELS = re.compile(r" \(index [^()]*\)")
_used_methods: set[str] = set()


class Job(NamedTuple):
    scenario: str
    replicate: int
    methods: tuple[str, ...]

    def one_by_one(self) -> list["Job"]:
        return [self._replace(methods=(method,)) for method in self.methods]

    def record(self, method: str, **fields: Any) -> Record:
        return {"scenario": self.scenario, "replicate": self.replicate, "method": method, **fields}

    def failed(self, reason: str) -> list[Record]:
        return [self.record(method, failure=reason) for method in self.methods]


def run_jobs(design: Design, seed: int, jobs: Sequence[Job]) -> list[Record]:
    return [record for job in jobs for record in _run_job(design, seed, job)]


def _run_job(design: Design, seed: int, job: Job) -> list[Record]:
    started = time.perf_counter()
    try:
        draw = design.draw(seed, job.scenario, job.replicate)
    except (Exception, SystemExit) as error:
        return job.failed(f"Drawing the data failed. {_reason(error)}")
    share_of_drawing = (time.perf_counter() - started) / len(job.methods)
    records = []
    for method in job.methods:
        started = time.perf_counter()
        fields = _run_method(design, draw, method)
        if method in _used_methods:  # the first use also loads its packages
            fields["seconds"] = round(time.perf_counter() - started + share_of_drawing, 5)
        _used_methods.add(method)
        records.append(job.record(method, **fields))
    return records


def _run_method(design: Design, draw: Draw, method: str) -> dict[str, Any]:
    try:
        fit = as_fit(design.analyse(draw, method))
        values = fit.values_of(list(draw.truth))
    except (Exception, SystemExit) as error:
        return {"failure": _reason(error)}
    return {
        "truth": draw.truth,
        **dict(zip(COLUMNS, values.T.tolist(), strict=True)),
        "extras": dict(fit.extras),
        "notes": list(dict.fromkeys(map(_without_rows, fit.notes))),
        "versions": dict(fit.versions),
    }


def _without_rows(note: str) -> str:
    """So that notes of one kind can be added up."""
    return _ROW_LABELS.sub("", without_share(note))


def _reason(error: BaseException) -> str:
    if isinstance(error, SetupError):  # the machine's fault, and no fact about the replicate
        raise error
    return str(error) if isinstance(error, Error) else f"{type(error).__name__}: {error}"
