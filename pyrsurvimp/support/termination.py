"""Clear up on SIGTERM, which a batch system or Docker sends, and which skips atexit."""

import contextlib
import os
import signal
from collections.abc import Callable

_tidy_ups: list[Callable[[], object]] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_tidy_ups.clear)  # the parent still needs its folders


def before_termination(tidy_up: Callable[[], object]) -> None:
    """It needs `watch`. The process then dies of the signal, as it would have."""
    _tidy_ups.append(tidy_up)


def watch() -> None:
    """A handler that the user's program has set is left alone."""
    with contextlib.suppress(ValueError):  # only the main thread may set one
        if signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
            signal.signal(signal.SIGTERM, _end)


def _end(*_: object) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    try:
        for tidy_up in _tidy_ups:
            tidy_up()
    finally:
        os.kill(os.getpid(), signal.SIGTERM)
