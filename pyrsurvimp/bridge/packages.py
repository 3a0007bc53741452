"""The R packages that pyrsurvimp uses, and how to install them for the R at hand."""

import shlex
import shutil
from collections.abc import Sequence
from pathlib import Path

from . import locate

REQUIRED = {"survival": "every model and the example data"}
OPTIONAL = {
    "mice": "method mice",
    "smcfcs": "method smcfcs",
    "jomo": "method jomo",
    "lme4": "mixed models",
    "glmnet": "method lasso",
    "earth": "method mars",
    "e1071": "method svm",
    "randomForestSRC": "method rf",
    "ranger": "method rf, where randomForestSRC is absent",
    "riskRegression": "the time-dependent AUC",
    "MatchIt": "matching",
    "nnet": "unordered targets of the regression methods",
    "MASS": "ordered targets of the regression methods",
    "smcure": "the cure-model engine of that name",
    "curephEM": "the cure-model engine of that name",
}
IN_DEBIAN = {*REQUIRED, *OPTIONAL} - {"randomForestSRC", "smcure", "curephEM"}
_ON_CONDA_FORGE = {*REQUIRED, *OPTIONAL} - {"smcfcs", "smcure", "curephEM"}
_DEBIAN_VERSION = Path("/etc/debian_version")


def install_advice(packages: Sequence[str]) -> str:
    """The commands that install these packages: conda's or apt's where R is theirs, else R's."""
    home = locate.r_home().resolve()
    prefix = home.parent.parent
    packaged: list[str] = []
    commands = []
    if locate.is_conda(prefix):
        packaged = [name for name in packages if name in _ON_CONDA_FORGE]
        client = next(filter(shutil.which, ("micromamba", "mamba")), "conda")
        names = " ".join(f"r-{name.lower()}" for name in packaged)
        commands = [f"`{client} install -p {shlex.quote(str(prefix))} -c conda-forge {names}`"]
    elif prefix == Path("/usr") and _DEBIAN_VERSION.exists():
        packaged = [name for name in packages if name in IN_DEBIAN]
        names = " ".join(f"r-cran-{name.lower()}" for name in packaged)
        commands = [f"`sudo apt-get install {names}` (without root, `pyrsurvimp doctor --install`)"]
    if not packaged:
        commands = []
    if from_cran := [name for name in packages if name not in packaged]:
        quoted = ", ".join(f'"{name}"' for name in from_cran)
        commands.append(f"`pyrsurvimp doctor --install`, or in R: install.packages(c({quoted}))")
    return "Run " + "; and for the rest, ".join(commands)
