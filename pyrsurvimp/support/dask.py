"""Reach a Dask scheduler."""

from typing import Any

from .errors import SetupError


def connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise SetupError("A scheduler needs Dask: pip install distributed") from None
    try:
        return distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise SetupError(f"No Dask scheduler answers at {address}: {error}") from None


def failure(error: BaseException, advice: str) -> SetupError:
    return SetupError(
        f"The cluster failed ({type(error).__name__}: {error}). Every worker needs pyrsurvimp "
        f"and R. {advice}"
    )
