"""Where replicates run: in processes on this machine, or on a Dask cluster."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor

import cloudpickle

from ..bridge.processes import Processes
from ..support import dask
from ..support.errors import Error, InputError, SetupError
from .design import Design
from .jobs import Job, Record
from .sandbox import Sandbox


class Workers(ABC):
    def __init__(self, design: Design, seed: int) -> None:
        try:
            self._task = (cloudpickle.dumps(design), seed)
        except Exception as error:
            raise InputError(f"The study can't be sent to the workers: {error}.") from None

    @property
    @abstractmethod
    def count(self) -> int: ...

    @abstractmethod
    def submit(self, jobs: Sequence[Job]) -> Future[list[Record]]: ...

    @abstractmethod
    def close(self) -> None: ...

    def records(self, future: Future[list[Record]], jobs: Sequence[Job]) -> list[Record]:
        return future.result()


class _Sandboxes(Processes[Sandbox]):
    def __init__(self) -> None:
        super().__init__(Sandbox)

    def run(self, design: bytes, seed: int, jobs: Sequence[Job]) -> list[Record]:
        with self.one() as sandbox:
            return sandbox.run(design, seed, jobs)


class LocalWorkers(Workers):
    def __init__(self, design: Design, seed: int, count: int) -> None:
        super().__init__(design, seed)
        self._count = count
        self._threads = ThreadPoolExecutor(count)
        self._sandboxes = _Sandboxes()

    @property
    def count(self) -> int:
        return self._count

    def submit(self, jobs: Sequence[Job]) -> Future[list[Record]]:
        return self._threads.submit(self._sandboxes.run, *self._task, jobs)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._sandboxes.close()


_on_this_dask_worker = _Sandboxes()


def _run_on_dask(design: bytes, seed: int, jobs: Sequence[Job]) -> list[Record]:
    """In a sandbox, so that a crash costs no worker, and each thread has an R of its own."""
    return _on_this_dask_worker.run(design, seed, jobs)


class DaskWorkers(Workers):
    def __init__(self, design: Design, seed: int, address: str) -> None:
        super().__init__(design, seed)
        self._client = dask.connect(address)
        from distributed import KilledWorker

        self._executor = self._client.get_executor(pure=False)
        self._killed_worker = KilledWorker

    @property
    def count(self) -> int:
        """Asked anew each time, because a cluster grows and shrinks."""
        try:
            return int(sum(self._client.nthreads().values()))
        except Exception as error:
            raise _cluster_failed(error) from None

    def submit(self, jobs: Sequence[Job]) -> Future[list[Record]]:
        try:
            future: Future[list[Record]] = self._executor.submit(_run_on_dask, *self._task, jobs)
        except Exception as error:
            raise _cluster_failed(error) from None
        return future

    def records(self, future: Future[list[Record]], jobs: Sequence[Job]) -> list[Record]:
        try:
            return future.result()
        except self._killed_worker:  # Dask has tried it on several workers, and lost each
            singles = [single for job in jobs for single in job.one_by_one()]
            if len(singles) == 1:
                return singles[0].failed("It killed several of Dask's workers.")
            return [record for job in singles for record in self.records(self.submit([job]), [job])]
        except Error:
            raise
        except Exception as error:
            raise _cluster_failed(error) from None

    def close(self) -> None:
        self._client.close()


def _cluster_failed(error: Exception) -> SetupError:
    return dask.failure(error, "What was done is saved, and the same call resumes.")
