"""Python processes that each have an R of their own, and that may die at no other cost."""

import contextlib
import functools
import multiprocessing
import os
import pickle
import queue
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from typing import Any, Generic, TypeVar

from ..support import dask
from ..support.errors import Error, InputError, SetupError
from ..support.files import scratch_folder
from .child import ONE_THREAD


class Process:
    """Starts on first use, and again after a death."""

    def __init__(self) -> None:
        self._executor: Any = None
        self._lock = threading.Lock()
        self._closed = False
        self._scratch = scratch_folder()  # a worker that is killed can't clear R's own

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._discard()
            self._scratch.cleanup()

    def start(self, check: Any, *arguments: Any) -> None:
        """A new process must pass the `check`, so that a fault of its own is blamed on no task."""
        import loky

        if self._executor is None:
            try:
                self.call(check, *arguments)
            except loky.BrokenProcessPool as error:
                raise SetupError(f"A worker could not start. {error}") from None

    def call(self, function: Any, *arguments: Any) -> Any:
        import loky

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


Kind = TypeVar("Kind", bound=Process)


class Processes(Generic[Kind]):
    """One for each thread that is at work."""

    def __init__(self, make: Callable[[], Kind]) -> None:
        self._make = make
        self._idle: queue.LifoQueue[Kind] = queue.LifoQueue()
        self._all: list[Kind] = []
        self._closed = False

    @contextlib.contextmanager
    def one(self) -> Iterator[Kind]:
        try:
            process = self._idle.get_nowait()
        except queue.Empty:
            self._all.append(process := self._make())
            if self._closed:
                process.close()
        try:
            yield process
        finally:
            self._idle.put(process)

    def close(self) -> None:
        self._closed = True
        for process in self._all:
            process.close()


def _new_executor(scratch: str) -> Any:
    import loky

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


def each_in_processes(
    task: Callable[[int], Any], numbers: Sequence[int], workers: int, scheduler: str | None
) -> Iterator[tuple[int, Any]]:
    """Each number with the task's value, as they come. It is None if it twice ends its process."""
    if not numbers or (scheduler is None and workers == 1):
        yield from ((number, task(number)) for number in numbers)
        return
    import cloudpickle

    try:
        pickled = cloudpickle.dumps(task)
    except Exception as error:
        raise InputError(f"The analysis can't be sent to the workers: {error}.") from None
    if scheduler is not None:
        yield from _on_cluster(pickled, numbers, scheduler)
        return
    threads = ThreadPoolExecutor(workers)
    with contextlib.closing(Processes(Process)) as processes:
        try:
            futures = {threads.submit(_in_one, processes, pickled, k): k for k in numbers}
            yield from ((futures[future], future.result()) for future in as_completed(futures))
        finally:
            threads.shutdown(wait=False, cancel_futures=True)


def _on_cluster(pickled: bytes, numbers: Sequence[int], address: str) -> Iterator[tuple[int, Any]]:
    with contextlib.closing(dask.connect(address)) as client:
        import distributed

        try:
            shared = client.submit(bytes, pickled)
            futures = {client.submit(_on_dask_worker, shared, k, pure=False): k for k in numbers}
            for future in distributed.as_completed(futures, loop=client.loop):
                yield futures[future], future.result()
        except Error:
            raise
        except Exception as error:
            raise dask.failure(error, "With out, the same call resumes.") from None


_of_this_dask_worker = Processes(Process)


def _on_dask_worker(pickled: bytes, number: int) -> Any:
    return _in_one(_of_this_dask_worker, pickled, number)


def _in_one(processes: Processes[Process], pickled: bytes, number: int) -> Any:
    import loky

    with processes.one() as process:
        for _ in range(2):  # the first kill may have come from outside
            process.start(_load, pickled)
            with contextlib.suppress(loky.BrokenProcessPool):
                return process.call(_do, pickled, number)
    return None


@functools.lru_cache(maxsize=1)
def _task_of(pickled: bytes) -> Any:
    return pickle.loads(pickled)


def _load(pickled: bytes) -> None:
    _task_of(pickled)


def _do(pickled: bytes, number: int) -> Any:
    return _task_of(pickled)(number)
