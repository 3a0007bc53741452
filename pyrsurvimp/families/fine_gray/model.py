"""A proportional model of one cause's subdistribution hazard."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from ...support import references
from ...support.errors import InputError, checks_options
from ..base import Part, Value, Wording, require_value
from ..hazards import HazardModel

if TYPE_CHECKING:
    from ...data.table import Table
    from ...design.base import Design
    from ...design.outcome import Outcome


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
        The status column's value for the event of interest.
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
    r_family: ClassVar = "fine_gray_family"
    r_functions: ClassVar = {
        "fit": "fit_fine_gray",
        "incidence": "predict_fine_gray",
        "standardise": "standardise_fine_gray",
        "proportional_hazards": "proportional_subhazards",
        "stacked_lasso": "lasso_fine_gray",
        "dfbeta": "dfbeta_of_fine_gray",
        "baselines": "fine_gray_baselines",
    }
    parts: ClassVar = {
        "subdistribution": Part(ratio="subhazard ratio", axis="Subdistribution hazard ratio")
    }
    telling_option: ClassVar = "cause"
    tested_hazards: ClassVar = "subdistribution hazards"

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "cause", require_value("cause", self.cause))
        if self.censored is not None:
            object.__setattr__(self, "censored", require_value("censored", self.censored))

    def _outcome(self, table: "Table") -> "tuple[Outcome, list[str]]":
        from ...design.causes import read_causes

        return read_causes(self._sides[0], table, self.censored, self.cause)

    def design(self, table: "Table") -> "Design":
        design = super().design(table)
        if design.calls_to("frailty", "pspline"):
            raise InputError(
                "A Fine–Gray model needs a robust variance, which R lacks with frailty() and "
                "pspline(). Use cluster() or ns() instead."
            )
        return design

    def causes(self, design: "Design") -> list[str]:
        return self._outcome(design.table)[1][:1]

    def fit_arguments(self, design: "Design") -> dict[str, Any]:
        return super().fit_arguments(design) | {"cause": self.causes(design)}

    def in_script(self, design: "Design") -> dict[str, Any]:
        outcome, table = design.outcome, design.table
        [name] = table.names_in(outcome.texts["cause"])
        code = table.column(name).values[outcome.parts["cause"] == 1][0]
        return super().in_script(design) | {"cause": table.value_for_r(name, code)}

    @property
    def _options(self) -> Mapping[str, Any]:
        return {"cause": self.cause, **super()._options}

    def provenance(self) -> dict[str, Any]:
        return super().provenance() | {"censored": self.censored}

    def describe(self, design: "Design", provenance: Mapping[str, Any], words: Wording) -> str:
        return (
            f"The model was Fine and Gray's for the subdistribution hazard "
            f"{words.cite(references.FINE_GRAY)}, {self._details(words)} A patient with a "
            "competing event stayed at risk, weighted by the Kaplan–Meier estimate of her chance "
            "of being still uncensored."
        )

    def has_robust_variance(self, design: "Design") -> bool:
        return True
