"""A proportional model of one cause's subdistribution hazard."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

from ...data.table import Table
from ...support import references
from ...support.errors import InputError, checks_options
from ...support.notes import Note
from ..base import Cite, Design, Part
from ..causes import Value, read_causes, require_value
from ..hazards import HazardModel


@checks_options
@dataclass(frozen=True)
class FineGray(HazardModel):
    """A model of one cause's cumulative incidence, as by ``finegray`` and a weighted ``coxph``.

    The variance is robust. `predict_incidence` gives the cause's probability.

    Parameters
    ----------
    formula
        As in ``"Surv(time, cause) ~ age + sex"``. The causes may be numbers or labels.
    cause
        The value of that column for the event of interest.
    censored
        Its value for no event, or None if every row had one.
    ties, id, weights, tt
        As for `Cox`.

    References
    ----------
    Fine and Gray (1999), Journal of the American Statistical Association 94:496-509.

    Examples
    --------
    >>> pbc = ps.datasets.load("pbc")
    >>> result = ps.fit(pbc, ps.FineGray("Surv(time, status) ~ age", cause=2))
    >>> result.n_events
    161
    """

    formula: str
    cause: Value = 1
    censored: Value | None = 0
    _: KW_ONLY
    ties: str = "efron"
    id: str | None = None
    weights: str | None = None
    tt: str | None = None

    family: ClassVar = "FineGray"
    title: ClassVar = "a Fine–Gray model"
    r_functions: ClassVar = {
        "fit": "fit_fine_gray",
        "likelihood": "subdistribution_likelihood",
        "influence": "fine_gray_influence",
        "incidence": "predict_fine_gray",
        "standardise": "standardise_fine_gray",
        "proportional_hazards": "proportional_subhazards",
    }
    parts: ClassVar = {
        "subdistribution": Part(ratio="subhazard ratio", axis="Subdistribution hazard ratio")
    }

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "cause", require_value("cause", self.cause))
        if self.censored is not None:
            object.__setattr__(self, "censored", require_value("censored", self.censored))

    def design(self, table: Table) -> Design:
        response, terms = self._sides
        outcome, _ = read_causes(response, table, self.censored, self.cause)
        design = self._design_for(table, outcome, terms)
        if design.calls_to("frailty", "pspline"):
            raise InputError(
                "A Fine–Gray model needs a robust variance, which R lacks with frailty() and "
                "pspline(). Use cluster() or ns() instead."
            )
        return design

    def causes(self, design: Design) -> list[str]:
        return read_causes(self._sides[0], design.table, self.censored, self.cause)[1][:1]

    def fit_arguments(self, design: Design) -> dict[str, Any]:
        return super().fit_arguments(design) | {"cause": self.causes(design)}

    def sampler(self, design: Design) -> tuple[str, dict[str, Any]]:
        function, arguments = super().sampler(design)
        if self._beyond_sampler(design):
            arguments["family"] = "cause_specific_likelihood"
        return function, arguments

    def notes_on_sampler(self, design: Design) -> list[str]:
        if not (feature := self._beyond_sampler(design)):
            return []
        text = (
            f"With {feature}, the imputation is under Cox models of this cause's hazard and of the "
            "others', which only approximate a Fine–Gray model."
        )
        return [Note(text, "approximate_model")]

    def added_by_sampler(self, design: Design) -> str | None:
        if self._beyond_sampler(design) or design.outcome.parts["cause"].max() < 2:
            return None
        return "a hazard of the competing event among those who never had the cause"

    def _beyond_sampler(self, design: Design) -> str | None:
        """The likelihood needs each patient's one risk, from the start to the end of follow-up."""
        table, known = design.table, design.outcome.known
        strata = table.names_in(" ".join(design.calls_to("strata")))
        if any(table.column(name).missing[known].any() for name in strata):
            return "incomplete strata"
        if "start" in design.outcome.parts:
            return "entry times"
        return "tt()" if self.tt else None

    @property
    def _options(self) -> Mapping[str, Any]:
        return {"cause": self.cause, **super()._options}

    def provenance(self) -> dict[str, Any]:
        return super().provenance() | {"censored": self.censored}

    def describe(self, design: Design, provenance: Mapping[str, Any], cite: Cite) -> str:
        source = cite(references.FINE_GRAY)
        robust = "" if self.weights else " Its variance was robust."
        return (
            f"The model was Fine and Gray's for the cause {self.cause}, {self._details(design)} "
            f"{source}.{robust}"
        )
