"""Imputation by a regression learner."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

from .. import bridge
from ..bridge.packages import install_advice
from ..support import references
from ..support.errors import InputError, SetupError, checks_options, unknown, whole_number
from .base import Account, Method, Plan, Problem, SharedStep

LEARNERS = {"glm": "stats", "lasso": "glmnet", "mars": "earth", "svm": "e1071", "rf": None}
_IN_WORDS = {
    "glm": "generalised linear models",
    "lasso": "the lasso",
    "mars": "multivariate adaptive regression splines",
    "svm": "support vector machines",
    "rf": "random forests",
}
_FORESTS = {"randomForestSRC": "rfsrc", "ranger": "ranger"}
_SINGLE_NOTE = (
    "This is the single imputation of Solomon et al. It treats imputed values as observed, so its "
    "standard errors are too small, and only complete columns are its predictors. Use it to "
    "replicate the paper, and multiple imputation for inference."
)


@checks_options
@dataclass(frozen=True)
class Regression(Method):
    """Imputation by one of five learners.

    Parameters
    ----------
    learner
        ``"glm"``, ``"lasso"`` (cv.glmnet), ``"mars"`` (earth), ``"svm"`` (e1071) or ``"rf"``.
    single
        False: multiple imputation, in which the learner is refitted to a bootstrap sample at every
        step of a chain. True: the paper's one imputation, whose standard errors are too small.
    iterations
        Sweeps over the incomplete columns, in multiple imputation.
    engine
        For ``"rf"``: ``"randomForestSRC"`` or ``"ranger"``. By default the first if it is
        installed, and otherwise the second, with a note.

    References
    ----------
    Solomon, Lokhnygina and Halabi (2021), Comparison of regression imputation methods of baseline
    covariates that predict survival outcomes, Journal of Clinical and Translational Science 5.

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> cox = ps.Cox("Surv(time, status) ~ sex + wt.loss")
    >>> method = ps.methods.Regression("mars")
    >>> ps.analyze(lung, cox, method, m=2, seed=1).imputed_cells
    {'wt.loss': 14}
    """

    learner: str
    single: bool = False
    _: KW_ONLY
    iterations: int = 5
    engine: str | None = None

    def __post_init__(self) -> None:
        if self.learner not in tuple(LEARNERS):
            raise unknown("learner", self.learner, LEARNERS)
        if self.single not in (True, False):
            raise InputError(f"single must be True or False, not {self.single!r}.")
        whole_number("iterations", self.iterations, 1)
        if self.engine is not None and self.learner != "rf":
            raise InputError("Only the learner 'rf' has a choice of engine.")
        if self.engine not in (None, *_FORESTS):
            raise unknown("engine", self.engine, _FORESTS)

    @property
    def name(self) -> str:
        return self.learner

    @property
    def is_single(self) -> bool:
        return self.single

    @property
    def packages(self) -> tuple[str, ...]:
        package = LEARNERS[self.learner] or self.engine
        return () if package is None else (package,)

    def plan(self, problem: Problem) -> Plan:
        engine, notes = self._engine()
        arguments: dict[str, Any] = {
            "formula": problem.design.all_terms,
            "learner": _FORESTS.get(engine, self.learner),
        }
        if self.single:
            return Plan("impute_single", arguments, engine, [*notes, _SINGLE_NOTE])
        tuning = SharedStep("tune_regression", arguments, "settings")
        arguments = {**arguments, "iterations": self.iterations}
        return Plan("impute_regression", arguments, engine, notes, shared=tuning)

    def describe(self, account: Account) -> str:
        learner, source = _IN_WORDS[self.learner], account.cite(references.SOLOMON)
        if self.single:
            return f"by {learner}, with no allowance for the uncertainty of the imputation {source}"
        return f"by chained equations of {learner} {source}, refitted to bootstrap samples"

    def learner_in_r(self) -> tuple[str, list[str]]:
        engine, notes = self._engine()
        return _FORESTS.get(engine, self.learner), notes

    def _engine(self) -> tuple[str, list[str]]:
        if package := LEARNERS[self.learner]:
            return package, []
        preferred = self.engine or "randomForestSRC"
        if bridge.versions([preferred])[preferred] is not None:
            return preferred, []
        advice = install_advice([preferred])
        if self.engine is not None:
            raise SetupError(f"The R package {preferred} is not installed. {advice}")
        return "ranger", [f"randomForestSRC is not installed, so ranger grew the forests. {advice}"]
