"""The versions of R and its packages."""

from collections.abc import Sequence

from .calls import call


def versions(packages: Sequence[str]) -> dict[str, str | None]:
    """R's version and each package's, or None where it is absent. No package is loaded."""
    return dict(call("package_versions", packages=list(packages)).value)
