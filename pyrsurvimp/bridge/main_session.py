"""The session that serves this process: R through rpy2, or Rscript where rpy2 can't load R."""

import os
import re
import threading
from pathlib import Path

from ..support.errors import RError, SetupError
from . import kernels, locate
from .child import ChildSession
from .embedded import EmbeddedR

_LONGEST_START = 10  # seconds


class MainSession(ChildSession):
    def __init__(self) -> None:
        self._embedded: EmbeddedR | None = None
        self.route: str | None = None
        self.fallback_note: str | None = None
        self._starting = threading.Lock()
        super().__init__()

    def answer(self, request: bytes) -> bytes:
        if self.route is None:
            with self._starting:
                self.route = self._choose_route()
        if self._closed:
            raise RError("R was shut down while it started.")
        if self._embedded is None:
            return super().answer(request)
        return self._embedded.answer(request)

    def interrupt(self) -> None:
        if self._embedded is None:
            super().interrupt()
        else:
            self._embedded.interrupt()

    def close(self) -> None:
        super().close()
        # While R starts it calls back into Python, and crashes if Python has ended.
        if self._starting.acquire(timeout=_LONGEST_START):
            self._starting.release()

    def _choose_route(self) -> str:
        home = locate.r_home()  # before rpy2, in which a wrong R_HOME ends the process
        wanted = os.environ.get("PYRSURVIMP_BRIDGE", "rpy2").lower()
        kernels.is_wanted()  # a wrong setting is no fault of rpy2's
        if wanted == "rscript":
            return "Rscript"
        if wanted != "rpy2":
            raise SetupError(f"PYRSURVIMP_BRIDGE is {wanted!r}. Set it to rpy2 or rscript.")
        try:
            self._embedded = EmbeddedR(home)
        except Exception as error:  # a mismatched rpy2 fails in many ways, most of them cffi's
            reason = (str(error).strip().splitlines() or [type(error).__name__])[0]
            self.fallback_note = (
                f"rpy2 could not load R ({reason}), so R runs in an Rscript child process, with "
                f"the same results. To restore rpy2: {rpy2_command(home)}"
            )
            return "Rscript"
        return "rpy2"


def rpy2_command(home: Path) -> str:
    """The pip command that builds an rpy2 for this R."""
    description = (home / "library" / "base" / "DESCRIPTION").read_text(errors="replace")
    found = re.search(r"^Version: (\d+)\.(\d+)", description, re.MULTILINE)
    is_old = found is not None and (int(found[1]), int(found[2])) < (4, 5)
    requirement = "rpy2>=3.5.17,<3.6" if is_old else "rpy2>=3.6"
    return f"pip install --force-reinstall --no-cache-dir '{requirement}'"
