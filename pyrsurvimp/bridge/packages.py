"""The R packages that pyrsurvimp uses, and how to install them."""

from collections.abc import Sequence

# Each of these is also Debian's r-cran-<name in lower case>.
REQUIRED = {
    "survival": "Cox models and the example data",
    "mice": "method mice",
    "smcfcs": "method smcfcs",
    "jomo": "method jomo",
    "lme4": "mixed models",
    "glmnet": "method lasso",
    "earth": "method mars",
    "e1071": "method svm",
    "ranger": "method rf, where randomForestSRC is absent",
    "riskRegression": "the time-dependent AUC",
    "nnet": "unordered targets",
    "MASS": "ordered targets",
}
CRAN_ONLY = {
    "randomForestSRC": "method rf",
    "smcure": "the cure-model engine of that name",
    "curephEM": "the cure-model engine of that name",
}


def install_advice(packages: Sequence[str]) -> str:
    quoted = ", ".join(f'"{package}"' for package in packages)
    advice = f"Run `pyrsurvimp doctor --install`, or in R: install.packages(c({quoted}))"
    if all(package in REQUIRED for package in packages):
        debian = " ".join(f"r-cran-{package.lower()}" for package in packages)
        advice += f", or on Debian and Ubuntu: sudo apt-get install {debian}"
    return advice
