"""From a mixed model's formula and a frame to a checked design."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...data.stacks import refuse_stacked_imputations
from ...data.table import Table
from ...design.base import Design
from ...design.covariates import (
    check_covariate,
    check_terms,
    ordered_notes,
    require_several_clusters,
)
from ...design.outcome import Outcome, no_outcome
from ...design.repeats import note_on_copies
from ...design.survival import refuse_cox_terms
from ...formula.syntax import Apply, Constant, Name, Node, parse
from ...formula.writing import describe, write_number, write_terms
from ...support.errors import InputError, listing
from ...support.notes import Note
from . import EXAMPLE

_BARS = ("|", "||")


class RandomTerm(NamedTuple):
    """`(effects | group)` as R text. `groupings` are the sets of columns that make its clusters."""

    effects: str
    bar: str
    group: str
    groupings: list[list[str]]


@dataclass(frozen=True)
class MixedDesign(Design):
    """The response is among the `covariates`, as it may be imputed."""

    response: str
    random: list[RandomTerm]

    @property
    def for_lmer(self) -> str:
        random = "".join(f" + ({term.effects} {term.bar} {term.group})" for term in self.random)
        return f"{self.response} {self.formulas['fixed']}{random}"

    @property
    def all_terms(self) -> str:
        effects = [self.formulas["fixed"].removeprefix("~"), *(t.effects for t in self.random)]
        clusters = [f"cluster({self.table.symbol(name)})" for name in self.clusters]
        return " + ".join([f"~ {self.response}", *(f"({text})" for text in effects), *clusters])

    @property
    def groupings(self) -> list[list[str]]:
        return [grouping for term in self.random for grouping in term.groupings]

    @property
    def imputed_response(self) -> str:
        return self.response

    def random_slopes(self, cluster: list[str]) -> list[str]:
        return [f"({term.effects})" for term in self.random if cluster in term.groupings]

    def notes_on_imputation(self, provenance: Mapping[str, Any]) -> list[str]:
        if self.random and not provenance.get("cluster"):
            return ["The imputation ignored the clusters, which weakens the random effects."]
        slopes = self.table.names_in(" ".join(term.effects for term in self.random))
        if lacking := [name for name in slopes if name not in provenance["slopes"]]:
            return [
                f"The imputation had no random coefficient for {listing(lacking)}, which weakens "
                "its variance. See Jomo(slopes=)."
            ]
        return []


def mixed_design(table: Table, formula: str) -> MixedDesign:
    tree = parse(formula)
    if not (isinstance(tree, Apply) and tree.function == "~" and len(tree.arguments) == 2):
        raise InputError(f"The formula must have an outcome, ~ and terms, as in {EXAMPLE}.")
    response, bars = _response(tree.arguments[0], table), list[Apply]()
    fixed_node = _without_bars(tree.arguments[1], bars) or Constant(1.0)
    groups = [_group(bar.arguments[1], table) for bar in bars]
    grouping = table.names_in(" ".join(text for text, _ in groups))
    others = [name for name in table.names if name not in {*grouping, *table.names_in(response)}]
    fixed = _plain_terms(fixed_node, table, others)
    random = [
        RandomTerm(_plain_terms(bar.arguments[0], table, others), bar.function, *group)
        for bar, group in zip(bars, groups, strict=True)
    ]
    effects = table.names_in(" ".join([fixed, *(term.effects for term in random)]))
    modelled = list(dict.fromkeys([*table.names_in(response), *effects]))
    if set(table.names_in(response)) <= set(effects):
        raise InputError("The outcome is among the terms too. Leave it out of them.")
    clusters = [name for name in grouping if name not in modelled]
    refuse_stacked_imputations(table.source)
    outcome, notes = no_outcome(table), list(table.notes)
    for name in grouping:
        require_several_clusters(table, name)
    for name in modelled:
        notes += check_covariate(table, name, outcome.known, grouping=False)
    notes += ordered_notes(table, effects)
    notes += _notes_on_copies(table, response, effects, clusters)
    if len(table.column(modelled[0]).distinct) == 2 and response == table.symbol(modelled[0]):
        notes.append(f"The outcome {modelled[0]!r} has two values, and is modelled as a number.")
    design = MixedDesign(
        table,
        outcome,
        {"fixed": f"~ {fixed}"},
        [*modelled, *clusters],
        clusters,
        clusters,
        notes,
        response,
        random,
    )
    check_terms(table, design.all_terms, design.covariates, outcome.known)
    return design


def _notes_on_copies(
    table: Table, response: str, effects: list[str], clusters: list[str]
) -> list[str]:
    names = table.names_in(response)
    values = {table.symbol(name): table.column(name).values for name in names}
    is_seen = np.isnan(list(values.values())).sum(axis=0) == 0
    outcome = Outcome(values, names, is_seen, [], {})
    note = (
        note_on_copies(table, outcome, [*effects, *clusters], clusters) if is_seen.any() else None
    )
    return [] if note is None else [Note(note, "repeats")]


def _response(node: Node, table: Table) -> str:
    if isinstance(node, Apply) and node.function == "Surv":
        raise InputError("A mixed model's outcome is a number. For Surv(...) use ps.Cox.")
    if (text := write_number(node, table)) is None:
        raise InputError(f"The outcome must be a column of numbers, as in {EXAMPLE}.")
    is_operation = isinstance(node, Apply) and not node.function[0].isalpha()
    return f"I({text})" if is_operation else text


def _without_bars(node: Node, bars: list[Apply]) -> Node | None:
    """The fixed part. The random terms are added to `bars`."""
    if not isinstance(node, Apply) or not node.arguments:
        return node
    first = node.arguments[0]
    if node.function in _BARS:
        raise InputError(f"Put each random term in brackets, as in {EXAMPLE}.")
    is_bar = isinstance(first, Apply) and first.function in _BARS and len(first.arguments) == 2
    if node.function == "(" and isinstance(first, Apply) and is_bar:
        bars.append(first)
        return None
    if node.function == "+":
        kept = [part for each in node.arguments if (part := _without_bars(each, bars))]
        return Apply("+", tuple(kept), ("",) * len(kept)) if kept[1:] else next(iter(kept), None)
    if node.function == "-" and len(node.arguments) == 2:
        left = _without_bars(first, bars) or Constant(1.0)
        return Apply("-", (left, node.arguments[1]), node.keywords)
    return node


def _group(node: Node, table: Table) -> tuple[str, list[list[str]]]:
    if isinstance(node, Name):
        return table.symbol(node.text), [table.names_in(table.symbol(node.text))]
    if isinstance(node, Apply) and node.function in (":", "/") and len(node.arguments) == 2:
        (left, outer), (right, inner) = (_group(part, table) for part in node.arguments)
        within = [[*outer[-1], *grouping] for grouping in inner]
        return f"{left}{node.function}{right}", (outer if node.function == "/" else []) + within
    raise InputError("After a | name the clusters' column, as in (1 | site) or (1 | country/site).")


def _plain_terms(node: Node, table: Table, others: list[str]) -> str:
    with table.translating_errors():
        found = describe(f"~ {write_terms(node, table, others)}")
    if found["strata"] or found["clusters"]:
        raise InputError("A mixed model can't take strata() or cluster(). Write (1 | site).")
    refuse_cox_terms(found["specials"], "a mixed model")
    text: str = found["formula"][0].removeprefix("~")
    return text if found["has_intercept"][0] else f"{text} - 1"
