"""The compiled kernels of the sampler, which are optional: see kernels.h."""

import os

from ...support.errors import SetupError
from .building import CompileError, build, is_whole, library_path

__all__ = ["CompileError", "build", "is_wanted", "library_for_r", "library_path"]


def is_wanted() -> bool:
    wanted = os.environ.get("PYRSURVIMP_KERNELS", "c").lower()
    if wanted not in ("c", "r"):
        raise SetupError(f"PYRSURVIMP_KERNELS is {wanted!r}. Set it to c or r.")
    return wanted == "c"


def library_for_r() -> str:
    """The library that R is to load, or "" if the R functions are to run."""
    return str(path) if is_wanted() and is_whole(path := library_path()) else ""
