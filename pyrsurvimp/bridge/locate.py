"""Find R without starting it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from ..support.errors import SetupError
from ..support.system import require_unix

INSTALL_R = (
    "Install R 4.2 or later with survival (conda: `conda install -c conda-forge r-survival rpy2`; "
    "Debian and Ubuntu: `sudo apt-get install r-base-dev r-cran-survival`; macOS: `brew install "
    "r`), then run `pyrsurvimp doctor --install`."
)


def r_home() -> Path:
    """R's home folder: R_HOME, else that of this conda environment, else the R on the PATH."""
    require_unix()
    if configured := os.environ.get("R_HOME"):
        if not _holds_r(Path(configured)):
            raise SetupError(
                f"R_HOME is set to {configured}, which holds no R. Unset R_HOME, or set it to "
                "the folder that `R RHOME` prints."
            )
        return Path(configured)
    if _holds_r(beside_python := Path(sys.prefix, "lib", "R")) and is_conda(Path(sys.prefix)):
        return beside_python
    launcher = shutil.which("R")
    if launcher is None:
        raise SetupError(f"R was not found on the PATH. {INSTALL_R}")
    printed = subprocess.run([launcher, "RHOME"], capture_output=True, text=True, check=False)
    home = Path(printed.stdout.strip())
    if not _holds_r(home):
        raise SetupError(f"{launcher} does not lead to a working R. {INSTALL_R}")
    return home


def _holds_r(home: Path) -> bool:
    return (home / "bin" / "Rscript").is_file() and (home / "library" / "base").is_dir()


def is_conda(prefix: Path) -> bool:
    return (prefix / "conda-meta").is_dir()
