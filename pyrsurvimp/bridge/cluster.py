"""Calls into R on a Dask cluster."""

import hashlib
import queue
import warnings
from collections import Counter
from collections.abc import Sequence
from typing import Any

from .._version import __version__
from ..support import dask
from ..support.errors import Error, SetupError
from . import wire
from .calls import Answers, Call, read_reply
from .child import ChildSession
from .versions import versions

_SHARED_BYTES = 1024  # a smaller part travels with its task
_idle_on_this_worker: queue.LifoQueue[ChildSession] = queue.LifoQueue()


def _answer(*parts: bytes) -> bytes:
    """On a worker. R is a child process, so that its crash costs no worker."""
    try:
        session = _idle_on_this_worker.get_nowait()
    except queue.Empty:
        session = ChildSession()
    try:
        return session.submit(b"".join(parts)).result()
    finally:
        _idle_on_this_worker.put(session)


def _versions_here() -> dict[str, Any]:
    call = Call("package_versions", {"packages": ["survival"]})
    return {"pyrsurvimp": __version__, **read_reply(_answer(call.request())).value}


class Cluster:
    """A column is known by its content, so it goes to a worker once however many calls use it."""

    def __init__(self, address: str) -> None:
        self._client = dask.connect(address)
        self._columns: dict[str, Any] = {}
        self._uses: Counter[str] = Counter()
        self.notes: list[str] = []

    def close(self) -> None:
        self._client.close()

    def answers(self, calls: Sequence[Call]) -> Answers:
        import distributed

        waiting = list(enumerate(calls))[::-1]
        running: dict[Any, int] = {}
        try:
            self._check_workers()
            while waiting or running:
                # Asked anew each time, because a cluster grows and shrinks.
                room = 2 * max(sum(self._client.nthreads().values()), 1)
                while waiting and len(running) < room:
                    position, call = waiting.pop()
                    running[self._submit(call.parts())] = position
                with self._client.as_current():
                    done = distributed.wait(list(running), return_when="FIRST_COMPLETED").done
                for future in done:
                    yield running.pop(future), future.result()
        except Error:
            raise
        except Exception as error:
            raise dask.failure(error, "With out, the same call resumes.") from None

    def _check_workers(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=600)
        except TimeoutError:
            raise SetupError("No worker joined the Dask scheduler in ten minutes.") from None
        here = {"pyrsurvimp": __version__, **versions(["survival"])}
        for found in self._client.run(_versions_here, on_error="ignore").values():
            self.notes += [
                f"A worker has {name} {version}, and this machine {here[name]}. The numbers may "
                "differ from those of a run without the scheduler."
                for name, version in found.items()
                if version != here[name]
            ]

    def _submit(self, parts: wire.Parts) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            shared = [self._share(part) if len(part) > _SHARED_BYTES else part for part in parts]
        future = self._client.submit(_answer, *shared, pure=False)
        # An imputed column serves one fit, so the cluster may forget it after that.
        for key in list(self._columns)[: -len(parts)]:
            if self._uses[key] == 1:
                del self._columns[key], self._uses[key]
        return future

    def _share(self, part: bytes) -> Any:
        key = f"column-{hashlib.sha256(part).hexdigest()}"
        if key not in self._columns:
            # A task, which the scheduler can repeat if a worker dies. Scattered data would be lost.
            self._columns[key] = self._client.submit(bytes, part, key=key)
        self._uses[key] += 1
        return self._columns[key]
