"""Examine the installation, in child processes: a broken R or rpy2 can end a process."""

import importlib.metadata
import os
import platform
import subprocess
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from .._version import __version__
from ..support.errors import Error
from . import kernels, locate
from .calls import Call, read_reply
from .child import ChildSession
from .main_session import rpy2_command
from .packages import OPTIONAL, REQUIRED, install_advice

Pins = dict[str, dict[str, str]]
_PURPOSES = {**REQUIRED, **OPTIONAL}
_OLDEST_R = (4, 2)


@dataclass(frozen=True)
class Finding:
    status: Literal["ok", "absent", "warning", "FAULT"]
    name: str
    detail: str
    fix: str = ""


def examine() -> list[Finding]:
    findings = [
        Finding("ok", "pyrsurvimp", __version__),
        Finding("ok", "Python", platform.python_version()),
    ]
    try:
        home = locate.r_home()
        versions = _ask_r("package_versions", packages=list(_PURPOSES))[0]
        present = [package for package in _PURPOSES if versions[package]]
        faults = _ask_r("package_faults", packages=present)[0]
    except Error as error:
        return [*findings, Finding("FAULT", "R", "can't be started", str(error))]
    if tuple(map(int, versions["R"].split("."))) < _OLDEST_R:
        findings.append(Finding("FAULT", "R", f"{versions['R']} is too old", locate.INSTALL_R))
    else:
        findings.append(Finding("ok", "R", f"{versions['R']} in {home}"))
    findings += [_examine_rpy2(home), _examine_kernels()]
    lacking = [package for package in _PURPOSES if not versions[package] or faults[package]]
    findings += [_examine_package(name, versions, faults, lacking) for name in _PURPOSES]
    if folder := os.environ.get("PYRSURVIMP_PINS"):
        findings += _examine_pins(Path(folder))
    return findings


def _examine_pins(folder: Path) -> list[Finding]:
    try:
        pinned = _read_pins(folder)
    except (OSError, ValueError) as error:
        return [Finding("FAULT", "pins", f"can't be read: {error}", "Unset PYRSURVIMP_PINS.")]
    packages = [name for name in pinned["R"] | pinned["CRAN"] if name != "R"]
    in_r = _ask_r("package_versions", packages=packages)[0]
    fix = "Results may differ from the image's. Rebuild it, or remove what was added to it."
    drift = [Finding("FAULT", name, text, fix) for name, text in _drift(pinned, in_r)]
    return drift or [Finding("ok", "pins", "everything installed has its pinned version")]


def install_missing(packages: list[str] | None = None) -> str:
    """Install the packages that are absent or don't load, and say in a line how that went."""
    faults = _ask_r("package_faults", packages=packages or list(_PURPOSES))[0]
    wanted = [package for package, fault in faults.items() if fault]
    if not wanted:
        return "Every R package is installed."
    reached, notes = _ask_r("install_packages", packages=wanted)
    if not reached[0]:
        return f"CRAN can't be reached, so these were not installed: {', '.join(wanted)}."
    faults = _ask_r("package_faults", packages=wanted)[0]
    if failed := [package for package, fault in faults.items() if fault]:
        return " ".join([f"These could not be installed: {', '.join(failed)}.", *notes])
    return f"Installed {', '.join(wanted)}."


def install_kernels() -> str:
    """Compile the kernels unless R can load them already, and say in a line how that went."""
    if not kernels.is_wanted():
        return "The kernels are switched off by PYRSURVIMP_KERNELS."
    if _examine_kernels().status == "ok":
        return "The kernels are compiled."
    try:
        kernels.build(locate.r_home())
    except kernels.CompileError as error:
        return f"The kernels could not be compiled ({error}). They are optional."
    return "Compiled the kernels."


def _examine_kernels() -> Finding:
    in_use = _ask_r("kernels_in_use")[0]
    if in_use["names"]:
        return Finding("ok", "kernels", "C: the default method's hot steps are compiled")
    slower = "R: the same imputations, more slowly"
    if not kernels.is_wanted():
        return Finding("absent", "kernels", f"{slower}; PYRSURVIMP_KERNELS asks for that")
    fix = (
        "The kernels are optional. To compile them, install a C compiler and make, and run "
        "`pyrsurvimp doctor --install`."
    )
    if in_use["fault"]:
        reason = " ".join(in_use["fault"][0].split())
        return Finding("warning", "kernels", f"{slower}; R can't load them: {reason}", fix)
    if kernels.library_path().exists():
        return Finding("warning", "kernels", f"{slower}; their file is damaged", fix)
    return Finding("absent", "kernels", f"{slower}; they are not compiled", fix)


def _ask_r(function: str, **arguments: Any) -> tuple[Any, list[str]]:
    session = ChildSession()
    try:
        reply = read_reply(session.submit(Call(function, arguments).request()).result())
    finally:
        session.close()
    return reply.value, reply.notes


def _examine_package(
    package: str, versions: dict[str, Any], faults: dict[str, str], lacking: list[str]
) -> Finding:
    if package not in lacking:
        return Finding("ok", package, versions[package])
    group = REQUIRED if package in REQUIRED else OPTIONAL
    advice = install_advice([name for name in lacking if name in group])
    detail = " ".join(faults[package].split()) if versions[package] else "not installed"
    detail += f"; needed for {_PURPOSES[package]}"
    if group is OPTIONAL:
        return Finding("absent", package, detail, f"The absent packages are optional. {advice}")
    return Finding("FAULT", package, detail, advice)


def _examine_rpy2(home: Path) -> Finding:
    try:
        version = importlib.metadata.version("rpy2")
    except importlib.metadata.PackageNotFoundError:
        version = "not installed"
    probe = subprocess.run(
        [sys.executable, "-m", "pyrsurvimp.bridge.probe"],
        env={**os.environ, "PYRSURVIMP_BRIDGE": "rpy2"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        check=False,
    )
    if probe.returncode == 0:
        return Finding("ok", "rpy2", version)
    fix = f"To restore rpy2: {rpy2_command(home)}"
    if probe.stdout.strip() == b"Rscript":
        return Finding("warning", "rpy2", f"{version}; can't load this R, so Rscript is used", fix)
    fix += "\nOr do without it: export PYRSURVIMP_BRIDGE=rscript"
    return Finding("FAULT", "rpy2", f"{version}; ends the process when it loads R", fix)


def _read_pins(folder: Path) -> Pins:
    def versions(*files: str) -> dict[str, str]:
        lines = [line for name in files for line in (folder / name).read_text().splitlines()]
        return dict(line.split("==") for line in lines if line and not line.startswith("#"))

    return {
        "R": versions("r-packages.txt"),
        "CRAN": versions("cran.txt"),  # which an image may be built without
        "Python": versions("python.txt", "requirements.txt"),
    }


def _drift(pinned: Pins, in_r: Mapping[str, str | None]) -> Iterator[tuple[str, str]]:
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
