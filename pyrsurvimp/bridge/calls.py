"""The one narrow call into R, alone or spread over workers."""

import atexit
import contextlib
import os
import threading
import time
from collections.abc import Generator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field
from typing import Any

from ..support import termination
from ..support.errors import InputError, RError, SetupError
from ..support.notes import Note
from . import wire
from .child import ChildSession
from .embedded import remove_folder
from .main_session import MainSession
from .packages import install_advice
from .session import Session

Answers = Generator[tuple[int, bytes], None, None]


@dataclass(frozen=True)
class Call:
    """A function of r_scripts/, its arguments, and the seed to set first if it draws at random."""

    function: str
    arguments: Mapping[str, Any] = field(default_factory=dict)
    seed: int | None = None

    def request(self) -> bytes:
        return b"".join(self.parts())

    def parts(self) -> wire.Parts:
        request = {"name": self.function, "arguments": self.arguments, "seed": self.seed}
        return wire.encode_in_parts(request)


@dataclass(frozen=True)
class Reply:
    """What the function returned, and each of its notes, messages and warnings, once."""

    value: Any
    notes: list[str]
    has_kernels: bool = False  # whether the R that answered has the compiled kernels


class _Sessions:
    """The sessions of this process. They start on first use and are reused."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._lock = threading.Lock()
        self._main: MainSession | None = None
        self._workers: list[Session] = []

    def main(self) -> MainSession:
        with self._lock:
            if self._main is None:
                self._main = MainSession()
                termination.watch()
            return self._main

    def children(self, count: int) -> list[Session]:
        with self._lock:
            self._workers += [ChildSession() for _ in range(count - len(self._workers))]
            return self._workers[:count]

    def close(self) -> None:
        for session in (*self._workers, self._main):
            if session is not None:
                session.close()
        self.forget()


_sessions = _Sessions()
shut_down = _sessions.close
atexit.register(shut_down)
termination.before_termination(shut_down)
termination.before_termination(remove_folder)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_sessions.forget)  # a fork inherits no threads


def call(function: str, /, **arguments: Any) -> Reply:
    """Run one function of r_scripts/ on plain values."""
    return run([Call(function, arguments)])[0]


def run(calls: Sequence[Call], *, workers: int = 1) -> list[Reply]:
    """Run the calls and return their replies in order. An error or Ctrl-C stops them all."""
    with contextlib.closing(answers(calls, workers, loads_packages=False)) as messages:
        replies = {position: read_reply(message) for position, message in messages}
    return [replies[position] for position in range(len(calls))]


def answers(calls: Sequence[Call], workers: int, loads_packages: bool) -> Answers:
    """Each call's position and R's message, as they come.

    This process's own R is one of the workers. If the calls would make it load packages that the
    others have, it takes part only when enough work is left to repay that.
    """
    idle = _sessions.children(max(0, min(workers, len(calls)) - 1))
    reserve: list[Session] = [_sessions.main()]
    waiting = list(enumerate(calls))[::-1]
    running: dict[Future[bytes], tuple[int, Session]] = {}
    times = [time.monotonic()]  # of the start, then of each reply
    try:
        while waiting or running:
            if not (loads_packages and (idle or running)) or _is_long_job(times, len(waiting)):
                idle, reserve = idle + reserve, []
            while waiting and idle:
                (position, next_call), session = waiting.pop(), idle.pop()
                running[session.submit(next_call.request())] = position, session
            # The timeout also lets Python see a Ctrl-C that the system gave to another thread.
            for future in wait(running, timeout=0.25, return_when=FIRST_COMPLETED).done:
                position, session = running.pop(future)
                idle.append(session)
                times.append(time.monotonic())
                yield position, future.result()
    finally:
        for future, (_, session) in running.items():
            session.abandon(future)


def _is_long_job(times: list[float], calls_left: int) -> bool:
    """Whether the work that is left should outlast loading a package, which takes about 1 s."""
    if len(times) < 4:  # the first replies include the workers' own loading
        return time.monotonic() - times[0] > 1.5
    return calls_left * (time.monotonic() - times[1]) / (len(times) - 2) > 1


def warm_up(packages: Sequence[str] = (), *, children: int = 0) -> None:
    """Start R and load packages in the background: in this process, or else in child workers.

    A failure recurs, and is raised, on real use.
    """
    request = Call("preload_packages", {"packages": list(packages)}).request()
    for session in _sessions.children(children) or [_sessions.main()]:
        session.submit(request)


def route() -> tuple[str | None, str | None]:
    """How this process reaches R ("rpy2" or "Rscript"), and the note if that is a fallback."""
    main = _sessions.main()
    return main.route, main.fallback_note


def read_reply(message: bytes) -> Reply:
    reply = wire.decode(message)
    if "failure" not in reply:
        texts = reply["notes"]
        kinds = reply.get("kinds", [""] * len(texts))  # an earlier release's checkpoint has none
        notes = [Note(x, k) if k else x for x, k in zip(texts, kinds, strict=True)]
        return Reply(reply["value"], notes, bool(reply.get("has_kernels", [False])[0]))
    [kind], [text] = reply["failure"], reply["message"]
    if kind == "package":
        raise SetupError(f"The R package {text} is not installed. {install_advice([text])}")
    if text.startswith("cannot allocate"):
        raise RError(f"Memory ran out ({text}). Use fewer rows, columns, times or workers.")
    stopped = " ".join([f"R stopped: {text.strip()}", *reply["notes"]])
    error = InputError(text) if kind == "input" else RError(stopped)
    error.has_generated_names = True
    raise error
