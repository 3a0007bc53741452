"""A Cox model for each of several causes."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

from ...data.table import Table
from ...support import references
from ...support.errors import checks_options
from ..base import Cite, Design, Part
from ..causes import Value, read_causes, require_value
from ..cox import Cox
from ..hazards import HazardModel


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
        The value of that column for no event, or None if every row had one.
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
    r_functions: ClassVar = {
        "fit": "fit_competing_risks",
        "likelihood": "cause_specific_likelihood",
        "influence": "influence_on_causes",
        "survival": "predict_event_free",
        "incidence": "predict_cause_incidence",
        "standardise": "standardise_causes",
        "proportional_hazards": "proportional_cause_hazards",
    }
    parts: ClassVar[Mapping[str, Part]] = {}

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

    def design(self, table: Table) -> Design:
        response, terms = self._sides
        return self._design_for(table, read_causes(response, table, self.censored)[0], terms)

    def causes(self, design: Design) -> list[str]:
        return read_causes(self._sides[0], design.table, self.censored)[1]

    def fit_arguments(self, design: Design) -> dict[str, Any]:
        return super().fit_arguments(design) | {"causes": self.causes(design)}

    def provenance(self) -> dict[str, Any]:
        return super().provenance() | {"censored": self.censored}

    def describe(self, design: Design, provenance: Mapping[str, Any], cite: Cite) -> str:
        source = references.PUTTER
        return (
            f"The model was Cox's for each cause's hazard, {self._details(design)} {cite(source)}."
        )
