"""What a result was computed with."""

import json
import platform
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .. import bridge
from .._version import __version__


def with_engines(provenance: Mapping[str, Any], **engines: str) -> dict[str, Any]:
    """The provenance with these engines (role=R package) and every version added."""
    all_engines = {**provenance.get("engines", {}), **engines}
    packages = [name for name in all_engines.values() if name != "builtin"]
    versions = {
        "pyrsurvimp": __version__,
        "Python": platform.python_version(),
        "numpy": np.__version__,
        "pandas": pd.__version__,
        **bridge.versions(packages),
    }
    return {
        **provenance,
        "engines": all_engines,
        "bridge": bridge.route()[0],
        "versions": versions,
        "linear_algebra": dict(bridge.linear_algebra()),
    }


def bridge_notes() -> list[str]:
    note = bridge.route()[1]
    return [] if note is None else [note]


def as_plain(value: Any) -> Any:
    """As it would come back from a saved file."""
    return json.loads(json.dumps(value, default=lambda number: number.item()))
