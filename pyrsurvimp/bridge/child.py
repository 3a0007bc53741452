"""R in an Rscript child process: a worker, or the stand-in where rpy2 can't load R."""

import contextlib
import os
import struct
import subprocess
import tempfile

from .._version import R_PACKAGE
from ..support.errors import RError
from . import kernels, locate
from .session import HEAP_OPTIONS, Session

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_LENGTH = struct.Struct("=d")


class RscriptProcess:
    """Requests go to its standard input. Replies have their own pipe, which R can't print into."""

    def __init__(self) -> None:
        rscript = locate.r_home() / "bin" / "Rscript"
        library = kernels.library_for_r()
        read_end, write_end = os.pipe()
        self._replies = os.fdopen(read_end, "rb")
        self._console = tempfile.TemporaryFile()  # noqa: SIM115 - lives as long as the process
        # R can't clear its own temporary folder when it is killed.
        self._scratch = tempfile.TemporaryDirectory(prefix="pyrsurvimp-")
        options = [*HEAP_OPTIONS, "--default-packages=methods,utils,stats"]
        program = [str(R_PACKAGE / "inst/bridge/serve.R"), str(R_PACKAGE), str(write_end)]
        try:
            self._process = subprocess.Popen(
                [rscript, *options, *program, *([library] if library else [])],
                stdin=subprocess.PIPE,
                stdout=self._console,
                stderr=self._console,
                pass_fds=[write_end],
                env={**os.environ, **ONE_THREAD, "TMPDIR": self._scratch.name},
                start_new_session=True,  # Ctrl-C at a prompt must not reach idle workers
            )
        finally:
            os.close(write_end)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def answer(self, request: bytes) -> bytes:
        requests = self._process.stdin
        assert requests is not None
        with contextlib.suppress(OSError, struct.error):
            requests.write(_LENGTH.pack(len(request)) + request)
            requests.flush()
            length = int(_LENGTH.unpack(self._replies.read(_LENGTH.size))[0])
            if len(reply := self._replies.read(length)) == length:
                return reply
        status = self._process.wait()
        self._console.seek(0)
        last_words = self._console.read().decode(errors="replace").strip()[-400:]
        raise RError(
            f"An R process ended unexpectedly (status {status}). If memory ran out, use fewer "
            f"workers. {last_words}".strip()
        )

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def release(self) -> None:
        """Close the pipes and files of a process that has ended."""
        for stream in (self._process.stdin, self._replies, self._console):
            with contextlib.suppress(OSError):
                if stream is not None:
                    stream.close()
        self._scratch.cleanup()


class ChildSession(Session):
    """Keeps one Rscript process, and starts another when that one has gone."""

    def __init__(self) -> None:
        self._process: RscriptProcess | None = None
        super().__init__()

    def answer(self, request: bytes) -> bytes:
        if self._process is not None and not self._process.alive:
            self._process.release()
            self._process = None
        if self._process is None:
            self._process = RscriptProcess()
        return self._process.answer(request)

    def interrupt(self) -> None:
        if (process := self._process) is not None:
            process.kill()

    def close(self) -> None:
        super().close()
        if (process := self._process) is not None:
            process.release()
