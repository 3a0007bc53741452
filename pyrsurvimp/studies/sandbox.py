"""A process that runs replicates, and that a replicate may kill at no other cost."""

import functools
import pickle
import re
from collections.abc import Sequence

import loky

from ..bridge.processes import Process
from ..support.errors import SetupError
from .design import Design
from .jobs import Job, Record, run_jobs


class Sandbox(Process):
    def run(self, design: bytes, seed: int, jobs: Sequence[Job]) -> list[Record]:
        try:
            return self._run_once(design, seed, jobs)
        except loky.BrokenProcessPool:
            # Only what dies again when run alone is to blame. The kill may have come from outside.
            singles = [single for job in jobs for single in job.one_by_one()]
            return [record for job in singles for record in self._run_alone(design, seed, job)]

    def _run_alone(self, design: bytes, seed: int, job: Job) -> list[Record]:
        try:
            return self._run_once(design, seed, [job])
        except loky.BrokenProcessPool as error:
            cause = re.search(r"\{(.*?)\}", str(error))
            return job.failed(f"It killed its worker{f': {cause[1]}' if cause else ''}.")

    def _run_once(self, design: bytes, seed: int, jobs: Sequence[Job]) -> list[Record]:
        self.start(_check, design)
        return list(self.call(_run, design, seed, jobs))


@functools.lru_cache(maxsize=1)
def _unpickled(design: bytes) -> Design:
    try:
        loaded: Design = pickle.loads(design)
    except Exception as error:
        raise SetupError(
            f"A worker could not load the study ({type(error).__name__}: {error}). Every module "
            "that the study imports must be installed there."
        ) from None
    return loaded


def _check(design: bytes) -> None:
    _unpickled(design)


def _run(design: bytes, seed: int, jobs: Sequence[Job]) -> list[Record]:
    return run_jobs(_unpickled(design), seed, jobs)
