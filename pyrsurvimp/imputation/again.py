"""Impute the same data for another model, with the same settings."""

from ..data.table import Table
from ..knowledge.declared import Knowledge
from ..methods.names import BY_NAME, from_provenance
from ..models import Model
from ..records.completed import Completed
from ..support import seeds
from .drawing import run_imputation
from .preparing import prepare


def imputed_again(
    imputed: Completed, model: Model, auxiliary: list[str], *, same_method: bool, workers: int = 1
) -> Completed:
    """With the earlier auxiliary columns too. The other method is the model's default."""
    run, table = imputed.provenance, Table(imputed.original)
    method = from_provenance(run) if same_method else BY_NAME[model.default_method]
    covariates = model.design(table).covariates
    others = [
        x for x in dict.fromkeys([*auxiliary, *run.get("auxiliary", [])]) if x not in covariates
    ]
    prepared = prepare(table, model, method, others, Knowledge.in_force(run, imputed.limits, table))
    return run_imputation(
        prepared,
        method,
        m=imputed.m if imputed.m > 1 else method.default_m,
        seed=seeds.given_or_new(run["seed"]),
        workers=workers,
        show_progress=False,
        earlier_notes=[],
    )
