"""The versions of R and its packages."""

import functools
from collections.abc import Sequence

from .calls import call

_found: dict[str, str] = {}  # an absent package is looked for again: it may have been installed


def versions(packages: Sequence[str]) -> dict[str, str | None]:
    """R's version and each package's, or None where it is absent. No package is loaded."""
    names = ["R", *packages]
    if not all(name in _found for name in names):
        reply = call("package_versions", packages=list(packages)).value
        _found.update({name: version for name, version in reply.items() if version is not None})
    return {name: _found.get(name) for name in names}


@functools.cache
def linear_algebra() -> dict[str, str]:
    """The file of R's BLAS, and the version of its LAPACK."""
    return dict(call("linear_algebra").value)
