"""The operating systems that can run R for us."""

import sys

from .errors import SetupError


def require_unix() -> None:
    if sys.platform in {"win32"}:
        raise SetupError(
            "pyrsurvimp runs on Linux and macOS. On Windows, install it in WSL (`wsl --install`), "
            "or use its Docker image."
        )
