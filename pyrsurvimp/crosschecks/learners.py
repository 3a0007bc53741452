"""The learners against scikit-learn's, on standardised columns."""

import inspect
from functools import partial
from typing import Any

import numpy as np

from .check import CantRunError, Check, Floats, Pair, Trial

_LAMBDA, _GAMMA, _COST = 0.02, 0.1, 1.0


def _problem(trial: Trial, *, binary: bool = False) -> tuple[Floats, Floats]:
    """Predict the event, or the covariate with most values, from the others and the time's rank."""
    frame, _ = trial.as_frame(2000)
    frame = frame.drop(columns="start", errors="ignore").assign(time=frame["time"].rank())
    frame = frame.loc[:, frame.nunique() > 1]
    counts = frame.drop(columns=["time", "event"], errors="ignore").nunique()
    target = "event" if binary else counts.idxmax() if counts.max() > 2 else "time"
    if target not in frame or (binary and frame["event"].value_counts().min() < 10):
        raise CantRunError("it needs ten rows with an event and ten without")
    if frame.shape[1] < 2 or len(frame) < 30:
        raise CantRunError("the rows or columns are too few")
    scaled = (frame - frame.mean()) / frame.std(ddof=0)  # as glmnet scales
    return scaled.drop(columns=target).to_numpy(), (frame if binary else scaled)[target].to_numpy()


def _beside(trial: Trial, learner: str, twin: Any, settings: Any, *, binary: bool = False) -> Pair:
    x, y = _problem(trial, binary=binary)
    ours = trial.r("learner_predictions", learner=learner, x=x, y=y, settings=settings)
    if binary and np.minimum(ours, 1 - ours).min() < 1e-12:
        raise CantRunError("the events are separated from the other rows")
    twin.fit(x, y)
    return Pair(ours, twin.predict_proba(x)[:, 1] if binary else twin.predict(x))


def _linear(trial: Trial) -> Pair:
    from sklearn.linear_model import LinearRegression

    return _beside(trial, "glm", LinearRegression(), {})


def _logistic_twin(strength: float, *, is_lasso: bool, **options: Any) -> Any:
    """scikit-learn has renamed both the penalty and its strength."""
    from sklearn.linear_model import LogisticRegression

    known = inspect.signature(LogisticRegression).parameters
    options |= {"alpha": strength} if "alpha" in known else {"C": 1 / strength}
    if is_lasso:
        is_old = "penalty" in known and known["penalty"].default == "l2"
        options |= {"penalty": "l1"} if is_old else {"l1_ratio": 1}
    return LogisticRegression(**options)


def _logistic(trial: Trial) -> Pair:
    twin = _logistic_twin(1e-12, is_lasso=False, solver="newton-cholesky", tol=1e-12)
    return _beside(trial, "glm", twin, {}, binary=True)


def _lasso(trial: Trial, *, binary: bool) -> Pair:
    from sklearn.linear_model import Lasso

    rows, columns = _problem(trial, binary=binary)[0].shape
    twin = Lasso(alpha=_LAMBDA, tol=1e-10, max_iter=100_000)
    if binary:  # scikit-learn sums the losses, where glmnet averages them
        options = {"solver": "saga", "tol": 1e-8, "max_iter": 100_000, "random_state": 0}
        twin = _logistic_twin(rows * _LAMBDA, is_lasso=True, **options)
    settings = {"path": _LAMBDA, "penalty": np.ones(max(columns, 2))}
    return _beside(trial, "lasso", twin, settings, binary=binary)


def _svm(trial: Trial) -> Pair:
    from sklearn.svm import SVR

    return _beside(trial, "svm", SVR(gamma=_GAMMA, C=_COST), {"gamma": _GAMMA, "cost": _COST})


def _forest(trial: Trial, package: str, learner: str) -> Pair:
    from sklearn.ensemble import RandomForestRegressor

    trial.require_package(package)
    x, y = _problem(trial)
    if len(y) < 100:
        raise CantRunError("under 100 rows can't measure a forest's error")
    folds = np.random.default_rng(trial.seed).permutation(len(y)) % 3
    settings = {"trees": 100, "mtry": max(x.shape[1] // 3, 1), "node_size": 5}
    twin = RandomForestRegressor(
        100, max_features=settings["mtry"], min_samples_split=11, random_state=trial.seed % 2**32
    )
    errors = np.empty((2, len(y)))
    for held in (folds == fold for fold in range(3)):
        data = {"x": x[~held], "y": y[~held], "new_x": x[held]}
        ours = trial.r("learner_predictions", learner=learner, **data, settings=settings)
        errors[:, held] = [ours, twin.fit(x[~held], y[~held]).predict(x[held])] - y[held]
    in_r, in_python = np.sqrt((errors**2).mean(axis=1))
    return Pair(in_r, in_python, in_python)


_TWIN = "scikit-learn"
_GLMNET = "Predictions. glmnet stops when the deviance moves by under 1e-7 of itself."
_FOREST = "Relative error in held-out rows. Forests are random, and their split rules differ."
CHECKS = [
    Check("glm, linear", _TWIN, _linear, 1e-8, "Predictions. Both solve least squares directly."),
    Check("glm, logistic", _TWIN, _logistic, 1e-6, "Probabilities. glm stops at a change of 1e-8."),
    Check("glmnet, linear", _TWIN, partial(_lasso, binary=False), 5e-3, _GLMNET),
    Check("glmnet, logistic", _TWIN, partial(_lasso, binary=True), 5e-3, _GLMNET),
    Check("e1071's svm", _TWIN, _svm, 1e-2, "Predictions. Each libsvm stops within 0.001 a row."),
    *(
        Check(package, _TWIN, partial(_forest, package=package, learner=learner), 0.08, _FOREST)
        for package, learner in (("ranger", "ranger"), ("randomForestSRC", "rfsrc"))
    ),
]
