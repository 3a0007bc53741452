"""R inside this process, through rpy2."""

import atexit
import contextlib
import ctypes
import importlib.util
import os
import shutil
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._version import R_PACKAGE
from ..support.errors import SetupError
from . import kernels
from .session import HEAP_OPTIONS

_LARGE_REQUEST = 2**23  # bytes
_folder_by_process: dict[int, str] = {}


def _ignore_start_up_warnings() -> None:
    known = "Environment variable .* redefined by R|R is not initialized by the main thread"
    warnings.filterwarnings("ignore", known, UserWarning, "rpy2")


# Also on import: another thread's catch_warnings() drops a filter that R's thread adds meanwhile.
_ignore_start_up_warnings()


class EmbeddedR:
    """Starts R, unless the user's own rpy2 code has, and loads our scripts out of its sight."""

    def __init__(self, home: Path) -> None:
        os.environ["R_HOME"] = str(home)  # or rpy2 would look for an R of its own
        if importlib.util.find_spec("_rinterface_cffi_api") is None:
            os.environ.setdefault("RPY2_CFFI_MODE", "ABI")  # or rpy2 reports that as an error
        _ignore_start_up_warnings()
        with _library_path_restored(), _few_default_packages() as packages_deferred:
            from rpy2 import rinterface
            from rpy2.rinterface_lib import embedded, openrlib

            started_here = not embedded.isinitialized()
            if started_here:
                _check_library(openrlib, home)
                options = ("--quiet", "--no-save", "--no-restore", *HEAP_OPTIONS)
                embedded.set_initoptions(("rpy2", *options))
                rinterface.initr()
        self._rinterface, self._library = rinterface, openrlib
        self._running = False
        with openrlib.rlock:
            base = rinterface.baseenv
            private = base["new.env"](parent=base)
            base["sys.source"](str(R_PACKAGE / "inst/bridge/dispatch.R"), envir=private)
            private["load_scripts"](str(R_PACKAGE), private, kernels.library_for_r())
            if started_here and packages_deferred:
                private["attach_default_packages"]()
            if started_here:  # rpy2 does not end R, so R leaves its temporary folder behind
                _folder_by_process[os.getpid()] = base["tempdir"]()[0]
            self._answer, self._inbox = private["answer_request"], base["new.env"]()

    def answer(self, request: bytes) -> bytes:
        with self._library.rlock, self._interruptible():
            as_raw = self._rinterface.ByteSexpVector.from_memoryview
            self._inbox["request"] = as_raw(memoryview(request))
            reply = self._answer(self._inbox)
            if len(request) > _LARGE_REQUEST:
                _return_freed_memory()
            # rpy2 gives raw vectors no buffer, and reading one byte at a time is slow.
            start = self._library.RAW(reply.__sexp__._cdata)
            return bytes(self._library.ffi.buffer(start, len(reply)))

    def interrupt(self) -> None:
        if self._running:
            self._library.rlib.R_interrupts_pending = 1

    @contextlib.contextmanager
    def _interruptible(self) -> Iterator[None]:
        r: Any = self._library.rlib
        # rpy2's event callback takes the GIL thousands of times a second, and waits for it
        # whenever another Python thread is busy.
        event_callback, r.ptr_R_ProcessEvents = r.ptr_R_ProcessEvents, self._library.ffi.NULL
        r.R_interrupts_pending = 0
        self._running = True
        try:
            yield
        finally:
            self._running = False
            r.R_interrupts_pending = 0
            r.ptr_R_ProcessEvents = event_callback


def _return_freed_memory() -> None:
    """glibc keeps what R has freed, and can't use it again for larger vectors."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)


def _check_library(openrlib: Any, home: Path) -> None:
    """One R's library, started on another R's home, ends the process without an exception."""
    symbol = openrlib.ffi.addressof(openrlib.rlib, "R_GlobalEnv")
    address = ctypes.c_void_p(int(openrlib.ffi.cast("uintptr_t", symbol)))
    dl_info = (ctypes.c_char_p * 4)()  # the first of its four pointers is to the file's name
    dladdr = getattr(ctypes.CDLL(None), "dladdr", None)
    if dladdr is None or not dladdr(address, dl_info):
        return
    loaded = Path(os.fsdecode(dl_info[0] or b""))
    if not any(map(loaded.samefile, home.glob("lib/**/libR.*"))):
        raise SetupError(f"it was built for {loaded.resolve()}, and this R is in {home}")


@contextlib.contextmanager
def _library_path_restored() -> Iterator[None]:
    """rpy2 copies R's, under which a child of pyenv's Python loads the system's libpython."""
    before = os.environ.get("LD_LIBRARY_PATH")
    try:
        yield
    finally:
        os.environ["LD_LIBRARY_PATH"] = before or ""  # set first, in case R set it behind os's back
        if before is None:
            del os.environ["LD_LIBRARY_PATH"]


@contextlib.contextmanager
def _few_default_packages() -> Iterator[bool]:
    """Speed up the two Rscript runs in which rpy2 reads R's environment. Yields whether it did."""
    if "R_DEFAULT_PACKAGES" in os.environ:
        yield False
        return
    os.environ["R_DEFAULT_PACKAGES"] = "utils"
    try:
        yield True
    finally:
        os.environ.pop("R_DEFAULT_PACKAGES", None)


@atexit.register  # on import, so that it runs after the wait for an R that is starting
def remove_folder() -> None:
    if folder := _folder_by_process.get(os.getpid()):  # not in a fork, whose parent still needs it
        shutil.rmtree(folder, ignore_errors=True)
