"""Imputation from the distribution that the analysis model itself implies."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from .. import bridge
from ..data.table import Table
from ..design.base import Design
from ..families.base import Model, SurvivalModel
from ..support import references
from ..support.errors import InputError, checks_options, in_words, whole_number
from ..support.notes import kind_of
from .adaptations import adaptations, sentences_on
from .base import Account, Method, Plan, Problem


@checks_options
@dataclass(frozen=True)
class Compatible(Method):
    """Draws that respect all of a survival model, and what is known of the columns.

    It takes interactions, transforms, splines, strata, matched sets, delayed entry, tied times,
    patients with several rows and competing events. Its models of the covariates and of the
    censoring follow the data. It is the default for every survival model.

    Parameters
    ----------
    iterations
        Cycles over the model's parameters and the incomplete columns. By default 10, and more if
        much is missing or the chains have not mixed.

    References
    ----------
    Bartlett, Seaman, White and Carpenter (2015), Statistical Methods in Medical Research
    24:462-487.

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> cox = ps.Cox("Surv(time, status) ~ sex + wt.loss")
    >>> method = ps.methods.Compatible(iterations=20)
    >>> ps.analyze(lung, cox, method, m=2, seed=1).imputed_cells
    {'wt.loss': 14}
    """

    iterations: int | None = None

    honours: ClassVar[tuple[str, ...]] = ("bounds", "derived", "applies", "limits")
    follows_model: ClassVar[bool] = True
    follows_design: ClassVar[bool] = True
    is_approximate: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if self.iterations is not None:
            whole_number("iterations", self.iterations, 1)

    @property
    def name(self) -> str:
        return "compatible"

    def check(self, model: Model | None) -> list[str]:
        if model is None or not model.is_survival:
            raise InputError("Method compatible needs a survival model. Use jomo or mice.")
        return []

    def cluster_notes(self, design: Design) -> list[str]:
        return []

    def plan(self, problem: Problem) -> Plan:
        design, model = problem.design, problem.model
        table, rows = design.table, design.outcome.known
        assert isinstance(model, SurvivalModel)
        names = table.names_in(" ".join(problem.arguments["data"].columns))
        holed = table.for_r([name for name in names if table.column(name).missing.any()], rows)
        arguments = {"formula": design.all_terms, **model.sampler_arguments()}
        asked = {"data": holed, "outcome": problem.arguments["outcome"], **arguments}
        reply = bridge.call("plan_sampler", **asked, iterations=self.iterations)
        arguments["id"] = design.patient and table.symbol(design.patient)
        arguments |= problem.knowledge.for_r(design, list(map(table.symbol, names)), rows)
        provenance: dict[str, Any] = {"patient": design.patient} if design.patient else {}
        if competing := design.outcome.competing:
            causes = {table.symbol(competing.column): competing.numbers[rows]}
            arguments["competing"] = bridge.Frame(causes, int(rows.sum()))
            provenance["competing"] = {competing.column: competing.labels}
        if added := reply.value["added"]:
            provenance["added_by_sampler"] = added[0]
        if self.iterations is None:
            provenance["chose_iterations"] = True
        return Plan(
            "impute_for_family",
            arguments,
            "builtin",
            reply.notes,
            provenance,
            checking={"redraws": True},
            attempts=[{"iterations": int(count)} for count in reply.value["iterations"]],
            mixing={"correlation": float(reply.value["correlation"][0])},
        )

    def chosen_for_data(self, table: Table, reply: Mapping[str, Any]) -> dict[str, Any]:
        return {"adaptations": adaptations(table, reply[".account"])}

    def describe(self, account: Account) -> str:
        run, made_for, model = account.provenance, account.made_for, "the analysis model"
        if made_for is not None and made_for != account.fitted:
            model = f"the {made_for.provenance()['model']} model {made_for.formula}"
        text = (
            f"from their distribution under {model} and a model of each covariate given the "
            f"others, in {self.iterations} iterations {account.cite(references.BARTLETT)}"
        )
        if "approximate_model" in map(kind_of, account.notes):
            text = text.replace(model, "cause-specific Cox models")
        if "added_by_sampler" in run:
            text += f", with {run['added_by_sampler']}"
        if "patient" in run:
            text += f", with one value of a baseline covariate for each {run['patient']}"
        for column, labels in run.get("competing", {}).items():
            source = account.cite(references.BARTLETT_TAYLOR)
            text += (
                f", with a cause-specific Cox model for the competing events {column} = "
                f"{in_words(labels)} {source}"
            )
        return text

    def describe_columns(self, provenance: Mapping[str, Any]) -> list[str]:
        found = provenance.get("adaptations")  # which earlier releases lack
        return [
            "The model of a number was normal after a transformation that was estimated from its "
            "observed values, and that of a category was logistic or probit.",
            *(sentences_on(found) if found else ()),
        ]
