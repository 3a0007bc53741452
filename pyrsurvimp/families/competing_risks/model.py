"""A Cox model for each of several causes."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from ...support import references
from ...support.errors import checks_options
from ..base import Part, Value, Wording, require_value
from ..cox.model import Cox
from ..hazards import HazardModel

if TYPE_CHECKING:
    from ...data.table import Table
    from ...design.base import Design
    from ...design.outcome import Outcome


@checks_options
@dataclass(frozen=True)
class CompetingRisks(HazardModel):
    """A Cox model of each cause's hazard, with the other causes as censoring.

    In the summary, `part` is the cause. `predict_incidence` gives each cause's probability.

    Parameters
    ----------
    formula
        As in ``"Surv(time, cause) ~ age + sex"``. The causes may be numbers or labels.
    censored
        The status column's value for no event, or None if every row had one.
    ties, id, weights, tt
        As for `Cox`.

    References
    ----------
    Putter, Fiocco and Geskus (2007), Statistics in Medicine 26:2389-2430.

    Examples
    --------
    >>> pbc = ps.datasets.load("pbc")
    >>> result = ps.fit(pbc, ps.CompetingRisks("Surv(time, status) ~ age", censored=0))
    >>> result.summary()["part"].tolist()
    ['1', '2']
    """

    formula: str
    censored: Value | None = 0
    _: KW_ONLY
    ties: str = "efron"
    id: str | None = None
    weights: str | None = None
    tt: str | None = None

    family: ClassVar = "CompetingRisks"
    title: ClassVar = "a competing-risks model"
    r_family: ClassVar = "competing_risks_family"
    r_functions: ClassVar = {
        "fit": "fit_competing_risks",
        "survival": "predict_event_free",
        "incidence": "predict_cause_incidence",
        "standardise": "standardise_causes",
        "proportional_hazards": "proportional_cause_hazards",
        "stacked_lasso": "lasso_causes",
        "dfbeta": "dfbeta_of_causes",
        "baselines": "cause_baselines",
    }
    parts: ClassVar[Mapping[str, Part]] = {}
    telling_option: ClassVar = "censored"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.censored is not None:
            object.__setattr__(self, "censored", require_value("censored", self.censored))

    def part(self, name: str) -> Part:
        return Part(f"Cause {name}", "hazard ratio", f"Hazard ratio for cause {name}")

    @property
    def has_parts(self) -> bool:
        return True

    @property
    def imputes_as(self) -> str:
        return Cox.title

    def _outcome(self, table: "Table") -> "tuple[Outcome, list[str]]":
        from ...design.causes import read_causes

        return read_causes(self._sides[0], table, self.censored)

    def causes(self, design: "Design") -> list[str]:
        return self._outcome(design.table)[1]

    def fit_arguments(self, design: "Design") -> dict[str, Any]:
        return super().fit_arguments(design) | {"causes": self.causes(design)}

    def provenance(self) -> dict[str, Any]:
        return super().provenance() | {"censored": self.censored}

    def describe(self, design: "Design", provenance: Mapping[str, Any], words: Wording) -> str:
        source = words.cite(references.PUTTER)
        return (
            f"The model was a Cox proportional hazards model for each cause {source}, "
            f"{self._details(words)}"
        )
