"""Imputation from the distribution that the analysis model itself implies."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from .. import bridge
from ..data.table import Table
from ..design.base import Design
from ..families.base import Model, SurvivalModel
from ..support import references
from ..support.errors import InputError, checks_options, in_words, whole_number
from ..support.notes import kind_of
from .base import Account, Method, Plan, Problem

_OWN_COLUMNS = {".weight": "the weight", ".entry": "the time of entry"}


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
            uses_kernels=True,
        )

    def chosen_for_data(self, table: Table, reply: Mapping[str, Any]) -> dict[str, Any]:
        return {"adaptations": adaptations(table, reply[".account"])}

    def describe(self, account: Account) -> str:
        run, label = account.provenance, account.label
        assert account.made_for is not None
        is_approximate = "approximate_model" in map(kind_of, account.notes)
        model = "cause-specific Cox models" if is_approximate else account.name_of(account.made_for)
        text = (
            f"from their distribution under {model} and a model of each covariate given the "
            f"others, in {self.iterations} iterations {account.cite(references.BARTLETT)}"
        )
        if "added_by_sampler" in run:
            text += f", with {run['added_by_sampler']}"
        if "patient" in run:
            text += f", with one value of a baseline covariate for each {label(run['patient'])}"
        for column, labels in run.get("competing", {}).items():
            source = account.cite(references.BARTLETT_TAYLOR)
            text += (
                f", with a cause-specific Cox model for the competing events {label(column)} = "
                f"{in_words(labels)} {source}"
            )
        return text

    def describe_columns(
        self, provenance: Mapping[str, Any], label: Callable[[str], str] = str
    ) -> list[str]:
        found = provenance.get("adaptations")  # which earlier releases lack
        return [
            "The model of a number was normal after a transformation that was estimated from its "
            "observed values, and that of a category was logistic or probit.",
            *(sentences_on(found, label) if found else ()),
        ]


def adaptations(table: Table, account: Mapping[str, list[str]]) -> dict[str, Any]:
    """From R's account. A term is a list of columns: one for a curve, and more for a product.

    `mean`, `spread` and `shape` have each covariate's terms, and `censoring` and `hazards` their
    own. `outcome` has the columns that were modelled given it, and `predictor` those that the
    design gave. `censoring` is None if too few were censored to test it.
    """

    def name_of(symbol: str) -> str:
        return _OWN_COLUMNS.get(symbol) or table.names_in(symbol)[0]

    found: dict[str, Any] = {role: {} for role in ("mean", "spread", "shape")}
    found |= {role: [] for role in ("censoring", "hazards", "outcome", "predictor")}
    entries = zip(account["model"], account["role"], account["columns"], strict=True)
    for model, role, symbols in entries:
        term = list(map(name_of, symbols.split()))
        if role in ("outcome", "predictor"):
            found[role] += term or [name_of(model)]
        elif term:
            (found[role].setdefault(name_of(model), []) if model else found[role]).append(term)
    return found if "tested" in account["role"] else found | {"censoring": None}


def sentences_on(found: Mapping[str, Any], label: Callable[[str], str]) -> Iterator[str]:
    found = {role: _labelled(each, label) for role, each in found.items()}
    adapted = dict.fromkeys([*found["mean"], *found["spread"], *found["shape"]])
    yield "The coefficients of these models had heavy-tailed priors."
    if adapted:
        yield "Further terms entered a covariate's model by score tests on its observed values."
    else:
        yield "Score tests called for no curve, product, or unequal spread or shape in them."
    for name in adapted:
        parts = _as_terms(found["mean"].get(name, []))
        parts += [
            f"a {role} that varied with {_as_columns(found[role][name])}"
            for role in ("spread", "shape")
            if name in found[role]
        ]
        yield f"The model of {name} had {in_words(parts)}."
    if predictors := [name for name in found["predictor"] if name not in found["outcome"]]:
        yield f"Each covariate was also predicted by {in_words(predictors)}."
    if later := found["outcome"]:
        verb = "was" if len(later) == 1 else "were"
        yield f"Of the other columns, {in_words(later)} {verb} modelled given the outcome."
    if terms := _as_terms(found["hazards"]):
        yield f"For the competing events, the hazards that imputed also had {in_words(terms)}."
    if found["censoring"]:
        yield (
            "The likelihood included a hazard of censoring that depended on "
            f"{_as_columns(found['censoring'])}, adjusted for any complete covariates, with "
            "effects that could change over time."
        )
    elif found["censoring"] is not None:
        yield "A score test found no sign that censoring depended on an incomplete covariate."


def _labelled(names: Any, label: Callable[[str], str]) -> Any:
    if isinstance(names, dict):
        return {label(name): _labelled(each, label) for name, each in names.items()}
    if isinstance(names, list):
        return [_labelled(each, label) for each in names]
    return names and label(names)


def _as_terms(terms: list[list[str]]) -> list[str]:
    words = (
        f"a curve in {term[0]}" if len(term) == 1 else f"the product of {in_words(term)}"
        for term in terms
    )
    return list(dict.fromkeys(words))


def _as_columns(terms: list[list[str]]) -> str:
    return in_words(dict.fromkeys(name for term in terms for name in term))
