"""Hatch's hook: a wheel holds the compiled kernels, if this machine can compile them."""

import runpy
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

KERNELS = Path("pyrsurvimp", "bridge", "kernels")


class KernelsHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        building = runpy.run_path(str(self.root / KERNELS / "building.py"))
        self._scratch = tempfile.TemporaryDirectory()
        folder = self.root / KERNELS if version == "editable" else Path(self._scratch.name)
        try:
            library = building["build"](folder=folder)
        except building["CompileError"] as error:
            self.app.display_warning(f"The kernels were not compiled, so R will run: {error}")
            return
        if version != "editable":
            place = KERNELS / library.parent.relative_to(folder)
            build_data["force_include"][str(library.parent)] = str(place)
            # R loads the library and Python does not, so it suits any Python.
            platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
            build_data.update(pure_python=False, tag=f"py3-none-{platform}")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()
