"""Compile the kernels. The package's build runs this file too, so it imports nothing of ours."""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

_HERE = Path(__file__).parent
_SOURCES = sorted([*_HERE.glob("*.[ch]"), _HERE / "Makevars"])
_LIBRARY = "survimp_kernels.so"


class CompileError(Exception):
    """Its message says in a line why there is no library."""


def library_path(folder: Path = _HERE) -> Path:
    """Named for its sources, so that a library that was built from others is never loaded."""
    return folder / "compiled" / _digest(*_SOURCES)[:12] / _LIBRARY


def is_whole(library: Path) -> bool:
    """Whether it is there, as it was built. Loading one that is cut short ends the process."""
    try:
        return library.with_suffix(".sha256").read_bytes() == _digest(library).encode()
    except OSError:
        return False


def _digest(*files: Path) -> str:
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def build(r_home: Path | None = None, folder: Path = _HERE, flags: str = "") -> Path:
    """With R's own compiler and options, and any further `flags`. Gives the library's path."""
    launcher = _launcher(r_home)
    if launcher is None:
        raise CompileError("R was not found")
    library, environment = library_path(folder), {**os.environ, "SURVIMP_FLAGS": flags}
    for parent in Path(launcher).resolve().parents:
        # conda keeps R's compiler in the environment, which need not be activated.
        if (parent / "conda-meta").is_dir():
            environment["PATH"] = os.pathsep.join([str(parent / "bin"), *os.get_exec_path()])
            break
    try:
        with tempfile.TemporaryDirectory() as scratch:
            for source in _SOURCES:
                shutil.copyfile(source, Path(scratch, source.name))
            files = [source.name for source in _SOURCES if source.suffix == ".c"]
            done = subprocess.run(
                [launcher, "CMD", "SHLIB", "-o", _LIBRARY, *files],
                cwd=scratch,
                env=environment,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
                check=False,
            )
            if done.returncode != 0 or not Path(scratch, _LIBRARY).is_file():
                raise CompileError(_first_fault(done.stderr))
            library.parent.mkdir(parents=True, exist_ok=True)
            # A running R may have the old file open, and must not see it change.
            Path(shutil.copy(Path(scratch, _LIBRARY), f"{library}.{os.getpid()}")).replace(library)
            library.with_suffix(".sha256").write_text(_digest(library))
    except OSError as error:
        raise CompileError(str(error)) from error
    return library


def _launcher(r_home: Path | None) -> str | None:
    """In the order of bridge.locate, which the package's build can't import."""
    homes = [r_home, os.environ.get("R_HOME")]
    if Path(sys.base_prefix, "conda-meta").is_dir():
        homes.append(Path(sys.base_prefix, "lib", "R"))
    folders = [str(Path(home, "bin")) for home in homes if home]
    return shutil.which("R", path=os.pathsep.join([*folders, *os.get_exec_path()]))


def _first_fault(output: str) -> str:
    lines = output.strip().splitlines() or ["the compiler failed"]
    return next((line for line in lines if "error:" in line), lines[0]).strip()
