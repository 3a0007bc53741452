"""Two-level joint-model imputation, by jomo."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar

import numpy as np

from ..design.base import Design
from ..design.covariates import check_covariate, require_several_clusters
from ..design.knowledge import Bounds, bounds_for_r, checked_bounds
from ..families.base import Model
from ..support import limits, references
from ..support.errors import InputError, checks_options, in_words, listing, whole_number
from .base import Account, Method, Plan, Problem, SharedStep


@checks_options
@dataclass(frozen=True)
class Jomo(Method):
    """One multivariate model of all the incomplete columns, with random intercepts by cluster.

    It makes 30 imputations by default, and needs no analysis model.

    Parameters
    ----------
    cluster
        The column of the clusters' labels. By default the model's, from ``(1 | site)`` or
        ``cluster(site)``; of several, the finest, with the others as fixed effects.
    slopes
        Complete columns whose effects vary by cluster. By default those of a mixed model.
    bounds
        The range of a column's draws, as in ``{"utility": (-0.594, 1)}``. None leaves an end open.
    burn_in, spacing
        The sampler's iterations before any imputation, and from there to each imputation.

    References
    ----------
    Quartagno, Grund and Carpenter (2019), The R Journal 11(2):205-228.

    Examples
    --------
    >>> trial = ps.datasets.load("qol_simulated")
    >>> jomo = ps.methods.Jomo("site", burn_in=50, spacing=10)  # short, for the example
    >>> len(ps.impute(trial, method=jomo, m=2, seed=1))
    2
    """

    cluster: str | None = None
    _: KW_ONLY
    slopes: Sequence[str] | None = None
    bounds: Bounds | None = None
    burn_in: int = 1000
    spacing: int = 200

    chain_length_option: ClassVar[str] = "spacing"
    honours: ClassVar[tuple[str, ...]] = ("bounds",)
    shared_step_loads_packages: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if not (self.cluster is None or isinstance(self.cluster, str)):
            raise InputError(f"cluster must be the name of a column, not {self.cluster!r}.")
        if self.slopes is not None:
            slopes = [self.slopes] if isinstance(self.slopes, str) else self.slopes
            if not (isinstance(slopes, Sequence) and all(isinstance(s, str) for s in slopes)):
                raise InputError(f"slopes must be a list of column names, not {self.slopes!r}.")
            object.__setattr__(self, "slopes", tuple(slopes))
        if self.bounds is not None:
            object.__setattr__(self, "bounds", checked_bounds(self.bounds))
        whole_number("burn_in", self.burn_in, 2, 1_000_000)
        whole_number("spacing", self.spacing, 2, 100_000)

    @property
    def name(self) -> str:
        return "jomo"

    @property
    def default_m(self) -> int:
        return 30

    @property
    def packages(self) -> tuple[str, ...]:
        return ("jomo",)

    @property
    def named_clusters(self) -> list[str]:
        return [] if self.cluster is None else [self.cluster]

    def check(self, model: Model | None) -> list[str]:
        return super().check(model) if model is not None and model.is_survival else []

    def extend(self, design: Design) -> Design:
        table = design.table
        individual, slopes = (
            table.names_in(" ".join(map(table.symbol, names)))
            for names in (self.named_clusters, self.slopes or ())
        )
        notes = [*design.notes]
        for name in individual:
            require_several_clusters(table, name)
        for name in slopes:
            notes += check_covariate(table, name, design.outcome.known, grouping=False)
        new = [name for name in individual if name not in design.covariates]
        return replace(
            design,
            covariates=list(dict.fromkeys([*design.covariates, *slopes, *individual])),
            clusters=list(dict.fromkeys([*design.clusters, *individual])),
            groups=[*design.groups, *new],
            notes=notes,
        )

    def cluster_notes(self, design: Design) -> list[str]:
        if not (cluster := self._chosen_cluster(design)):
            return ["No cluster is named, so jomo treats rows as independent. See Jomo(cluster=)."]
        if fixed := self._other_groups(design):
            return [
                f"The imputation has random intercepts by {listing(cluster)}, and fixed effects of "
                f"{listing(fixed)}."
            ]
        return []

    def plan(self, problem: Problem) -> Plan:
        design, table = problem.design, problem.design.table
        cluster = [table.symbol(name) for name in self._chosen_cluster(design)]
        fixed = [f"factor({table.symbol(name)})" for name in self._other_groups(design)]
        slopes, notes = self._slopes(design, has_clusters=bool(cluster))
        arguments: dict[str, Any] = {
            "formula": " + ".join([design.all_terms, *fixed, *(f"cluster({c})" for c in cluster)]),
            "cluster": cluster or None,
            "response": design.imputed_response,
            "slopes": f"~ {' + '.join(slopes)}" if slopes else None,
        }
        start = SharedStep("start_jomo_chain", {**arguments, "burn_in": self.burn_in}, "start")
        bounds = {**(self.bounds or {}), **problem.knowledge.bounds}
        pairs = bounds_for_r(bounds, design, problem.arguments["data"].columns)
        arguments |= {"spacing": self.spacing, "bounds": pairs}
        sloped = table.names_in(" ".join(slopes))
        provenance = {"cluster": self._chosen_cluster(design), "slopes": sloped}
        return Plan("impute_jomo", arguments, "jomo", notes, provenance, start)

    def describe(self, account: Account) -> str:
        source = references.QUARTAGNO
        text = f"from a joint model {account.cite(source)}"
        if cluster := account.provenance["cluster"]:
            text += f" with random effects of {account.label(cluster[-1])}"
        if self.bounds:
            text += f", within bounds for {in_words(map(account.label, self.bounds))}"
        return text + account.outcome_predictors()

    def _chosen_cluster(self, design: Design) -> list[str]:
        """The columns whose combination is a row's cluster."""
        table = design.table
        groupings = design.groupings
        if self.cluster is not None:
            [name] = table.names_in(table.symbol(self.cluster))
            # In (1 | country/site), a site's label may recur in another country.
            return next((grouping for grouping in groupings if grouping[-1] == name), [name])

        def count(names: list[str]) -> int:
            return len(np.unique([table.column(name).values for name in names], axis=1).T)

        return max(groupings, key=count, default=[])

    def _other_groups(self, design: Design) -> list[str]:
        chosen = self._chosen_cluster(design)[-1:]
        others = [name for name in design.clusters if name not in chosen]
        for name in others:
            if len(design.table.column(name).distinct) > limits.LEVELS:
                raise InputError(
                    f"jomo takes one level of clusters, and {name!r} has too many values to be a "
                    f"fixed effect beside {listing(chosen)}. Use Jomo(cluster={name!r})."
                )
        return others

    def _slopes(self, design: Design, *, has_clusters: bool) -> tuple[list[str], list[str]]:
        """As R text, and the notes."""
        table, slopes = design.table, list(map(design.table.symbol, self.slopes or ()))
        if slopes and not has_clusters:
            raise InputError("slopes vary by cluster, so name one: Jomo(cluster=...).")
        if self.slopes is None:
            slopes = design.random_slopes(self._chosen_cluster(design))
        kept, notes = [], []
        for text in slopes:
            names = table.names_in(text)
            if any(table.column(name).missing[design.outcome.known].any() for name in names):
                notes.append(
                    f"jomo can't vary the effect of an incomplete column by cluster, so it imputed "
                    f"without the random coefficients of {listing(names)}, which weakens them."
                )
            elif names:
                kept.append(text)
        return kept, notes
