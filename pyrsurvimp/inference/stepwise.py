"""Dropping or adding terms one by one, by their pooled Wald tests."""

from collections.abc import Callable, Collection
from typing import NamedTuple

from ..records.estimates import Estimates
from .candidates import Candidates, Term
from .summary import wald_test


class Step(NamedTuple):
    """A term's last test, and the `number` of the step that dropped or added it, if one did."""

    p_value: float
    number: int | None


Fitter = Callable[[Collection[Term]], Estimates]


def backward(
    candidates: Candidates, fit: Fitter, kept: Collection[Term], alpha: float
) -> tuple[set[Term], dict[Term, Step]]:
    chosen, steps = candidates.terms, dict[Term, Step]()
    while chosen:
        result = fit(chosen)
        tests = {term: _p_value(candidates, result, term) for term in chosen}
        steps |= {term: Step(p_value, None) for term, p_value in tests.items()}
        free = [x for x in chosen if x not in kept and not any(term.needs(x) for term in chosen)]
        if not free or tests[weakest := max(free, key=tests.__getitem__)] <= alpha:
            break
        chosen.remove(weakest)
        steps[weakest] = Step(tests[weakest], len(candidates.terms) - len(chosen))
    return set(chosen), steps


def forward(
    candidates: Candidates, fit: Fitter, kept: Collection[Term], alpha: float
) -> tuple[set[Term], dict[Term, Step]]:
    chosen, steps = set(kept), dict[Term, Step]()
    while left := [term for term in candidates.terms if term not in chosen]:
        free = [term for term in left if not any(map(term.needs, left))]
        tests = {term: _p_value(candidates, fit({*chosen, term}), term) for term in free}
        steps |= {term: Step(p_value, None) for term, p_value in tests.items()}
        if tests[strongest := min(free, key=tests.__getitem__)] > alpha:
            break
        chosen.add(strongest)
        steps[strongest] = Step(tests[strongest], len(chosen) - len(kept))
    return chosen, steps


def _p_value(candidates: Candidates, result: Estimates, term: Term) -> float:
    """Causes share their terms, so one is tested for all at once. A collinear one adds nothing."""
    name, part = candidates.name(term), term.part if len(candidates.by_part) > 1 else None
    parts = [
        each.part
        for each in result.coefficients
        if part in (None, each.part)
        and sorted(each.whole_term.split(":")) == sorted(name.split(":"))
    ]
    if not parts:
        return 1.0
    if name.startswith("pspline("):  # which has no joint test, so it is by Bonferroni's rule
        each = [wald_test(result, name, cause).p_value for cause in set(parts)]
        return min(len(each) * min(each), 1.0)
    return wald_test(result, name, part).p_value
