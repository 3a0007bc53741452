"""The versions that an image pins, beside those that are installed."""

import importlib.metadata
import platform
from collections.abc import Iterator, Mapping
from pathlib import Path

Pins = dict[str, dict[str, str]]


def read(folder: Path) -> Pins:
    def versions(*files: str) -> dict[str, str]:
        lines = [line for name in files for line in (folder / name).read_text().splitlines()]
        return dict(line.split("==") for line in lines if line and not line.startswith("#"))

    return {
        "R": versions("r-packages.txt"),
        "CRAN": versions("cran.txt"),  # which an image may be built without
        "Python": versions("python.txt", "requirements.txt"),
    }


def drift(pinned: Pins, in_r: Mapping[str, str | None]) -> Iterator[tuple[str, str]]:
    in_python = {name: _python_version(name) for name in pinned["Python"]}
    for runtime, installed in (("R", in_r), ("CRAN", in_r), ("Python", in_python)):
        for name, version in pinned[runtime].items():
            is_left_out = installed[name] is None and runtime == "CRAN"
            if installed[name] != version and not is_left_out:
                yield name, f"is {installed[name] or 'not installed'}, but pinned at {version}"


def _python_version(name: str) -> str | None:
    try:
        return platform.python_version() if name == "Python" else importlib.metadata.version(name)
    except importlib.metadata.PackageNotFoundError:
        return None
