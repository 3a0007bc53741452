"""A process that runs replicates, and that a replicate may kill at no other cost."""

import functools
import multiprocessing
import os
import pickle
import re
import signal
import threading
import time
from collections.abc import Sequence
from concurrent.futures import CancelledError
from typing import Any

import loky

from ..bridge.child import ONE_THREAD
from ..support.errors import SetupError
from ..support.files import scratch_folder
from .design import Design
from .jobs import Job, Record, run_jobs


class Sandbox:
    """Starts its process on first use, and again after a death."""

    def __init__(self) -> None:
        self._executor: Any = None
        self._lock = threading.Lock()
        self._closed = False
        self._scratch = scratch_folder()  # a worker that is killed can't clear R's own

    def run(self, design: bytes, seed: int, jobs: Sequence[Job]) -> list[Record]:
        try:
            return self._run_once(design, seed, jobs)
        except loky.BrokenProcessPool:
            # Only what dies again when run alone is to blame. The kill may have come from outside.
            singles = [single for job in jobs for single in job.one_by_one()]
            return [record for job in singles for record in self._run_alone(design, seed, job)]

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._discard()
            self._scratch.cleanup()

    def _run_alone(self, design: bytes, seed: int, job: Job) -> list[Record]:
        try:
            return self._run_once(design, seed, [job])
        except loky.BrokenProcessPool as error:
            cause = re.search(r"\{(.*?)\}", str(error))
            return job.failed(f"It killed its worker{f': {cause[1]}' if cause else ''}.")

    def _run_once(self, design: bytes, seed: int, jobs: Sequence[Job]) -> list[Record]:
        if self._executor is None:
            try:
                self._call(_check, design)
            except loky.BrokenProcessPool as error:
                raise SetupError(f"A worker could not start. {error}") from None
        return list(self._call(_run, design, seed, jobs))

    def _call(self, function: Any, *arguments: Any) -> Any:
        try:
            with self._lock:
                if self._closed:
                    raise CancelledError
                self._executor = self._executor or _new_executor(self._scratch.name)
                future = self._executor.submit(function, *arguments)
            return future.result()
        except loky.BrokenProcessPool:
            with self._lock:
                self._discard()
            raise

    def _discard(self) -> None:
        if self._executor is not None:
            self._executor.shutdown(kill_workers=True)
        self._executor = None


def _new_executor(scratch: str) -> Any:
    # Dask's workers are daemons, which may have no children. Ours end with their parent.
    if (process := multiprocessing.current_process()).daemon:
        process.daemon = False
    return loky.ProcessPoolExecutor(
        max_workers=1,
        timeout=300,
        initializer=_follow_parent,
        initargs=(os.getpid(),),
        # R's packages are not a leak.
        env={**ONE_THREAD, "TMPDIR": scratch, "LOKY_MAX_MEMORY_LEAK_SIZE": "2e9"},
    )


def _follow_parent(parent: int) -> None:
    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.3)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent takes Ctrl-C, and ends this process
    threading.Thread(target=watch, daemon=True).start()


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
