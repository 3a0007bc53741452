"""An R interpreter behind its own thread."""

import queue
import threading
from abc import ABC, abstractmethod
from concurrent.futures import Future

# With a larger first heap R collects less often. One that is larger still costs more in fresh
# memory than it saves.
HEAP_OPTIONS = ("--min-nsize=1M", "--min-vsize=256M")


class Session(ABC):
    """Answers requests in order, one at a time.

    R never runs on the caller's thread. That makes it safe from any thread, and leaves the caller
    free to take Ctrl-C even while R is deep in compiled code.
    """

    def __init__(self) -> None:
        self._requests: queue.SimpleQueue[tuple[bytes, Future[bytes]] | None] = queue.SimpleQueue()
        self._closed = False
        threading.Thread(target=self._serve, name="pyrsurvimp-R", daemon=True).start()

    def submit(self, request: bytes) -> Future[bytes]:
        reply: Future[bytes] = Future()
        self._requests.put((request, reply))
        return reply

    def abandon(self, reply: Future[bytes]) -> None:
        """Withdraw a request, and stop R if it is at work on it."""
        if not reply.cancel() and not reply.done():
            self.interrupt()

    def close(self) -> None:
        self._closed = True
        self._requests.put(None)
        self.interrupt()

    def _serve(self) -> None:
        while (item := self._requests.get()) is not None and not self._closed:
            request, reply = item
            if reply.set_running_or_notify_cancel():
                try:
                    reply.set_result(self.answer(request))
                except BaseException as error:
                    reply.set_exception(error)
            del item, request  # which can be as large as the data

    @abstractmethod
    def answer(self, request: bytes) -> bytes:
        """Run one request, starting R if need be."""

    @abstractmethod
    def interrupt(self) -> None:
        """Stop the request that is running. Called from another thread."""
