"""A model's equation as a paper prints it, in R's notation, with each spline written out."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from ..formula import arithmetic
from ..formula.arithmetic import number_text
from ..inference.explicit_terms import Variable
from ..inference.pooling import Floats
from ..prediction.pooled_model import PooledModel

Sum = list[tuple[float, str]]  # each coefficient with what it multiplies, which may be nothing
Levels = Mapping[str, tuple[str, ...]]
_DIGITS, _MOST_DIGITS = 7, 15
_SURVIVAL_OF = {
    "lognormal": "1 - pnorm(z)",
    "loglogistic": "1 / (1 + exp(z))",
    "weibull": "exp(-exp(z))",
    "exponential": "exp(-exp(z))",
}


def equation(model: PooledModel, times: Floats) -> str:
    found = model.coefficients
    levels = {name: tuple(each.levels) for name, each in model.inputs.columns.items()}
    parts = list(
        dict.fromkeys([*(x for x, _ in found.names if model.model.part(x).is_effect), *found.parts])
    )
    names = {
        x: "lp" if len(parts) == 1 else f"lp_{k + 1 if model.causes else x}"
        for k, x in enumerate(parts)
    }
    digits = _digits_for(model)
    blocks = [
        f"{names[part]} = "
        + _text(_linear_predictor(model, part, levels), "\n" + " " * len(names[part]) + " ", digits)
        for part in parts
    ]
    if model.causes and len(parts) > 1:
        blocks = [f"Cause {part}:\n{block}" for part, block in zip(parts, blocks, strict=True)]
    if found.form == "log_time":
        return "\n\n".join([*blocks, "\n".join(_of_log_time(model))])
    if found.terms.changes_with_time:
        return "\n\n".join(
            [*blocks, "As lp changes with the time t, a risk has no short equation."]
        )
    return "\n\n".join([*blocks, "\n".join(_of_baselines(model, names, times))])


def _text(terms: Sum, between: str = " ", digits: int = _DIGITS) -> str:
    pieces: list[str] = []
    for value, factor in terms:
        size = number_text(abs(value), digits)
        sign = ("- " if value < 0 else "+ ") if pieces else "-" if value < 0 else ""
        pieces.append(f"{sign}{size} * {factor}" if factor else f"{sign}{size}")
    return between.join(pieces) or "0"


def _digits_for(model: PooledModel) -> int:
    """Far from the knots a spline's powers are huge and cancel, so they need more."""
    found, largest = model.coefficients, 1.0
    for factors, value in zip(found.terms.products, found.values, strict=True):
        for place, column in factors or []:
            if (spline := found.terms.variables[place]).pieces:
                top = np.abs(np.array(spline.pieces)[-1, :, column]).max()
                largest = max(
                    largest, abs(value) * top * np.ptp(spline.breaks) ** (len(spline.pieces) - 1)
                )
    return int(np.clip(math.log10(largest) + 5, _DIGITS, _MOST_DIGITS))


def _linear_predictor(model: PooledModel, part: str, levels: Levels) -> Sum:
    """A spline's columns are added up, for each of the things that they multiply."""
    found, variables = model.coefficients, model.coefficients.terms.variables
    groups: dict[Any, list[tuple[int, float]]] = defaultdict(list)
    for factors, value, is_ours in zip(
        found.terms.products, found.values, found.is_of(part), strict=True
    ):
        if is_ours and factors is not None:
            spline, column = next(((k, j) for k, j in factors if variables[k].pieces), (None, 0))
            groups[spline, tuple((k, j) for k, j in factors if k != spline)].append((column, value))
    total: dict[str, float] = {"": 0.0}
    for (spline, others), columns in groups.items():
        texts = [_factor(variables[k], column, levels) for k, column in others]
        terms = (
            [(columns[0][1], "")] if spline is None else _curve(variables[spline], columns, levels)
        )
        for value, factor in terms:
            product = " * ".join(filter(None, [factor, *texts]))
            total[product] = total.get(product, 0) + value
    offsets = [(1.0, _factor(variables[k], 0, levels)) for k in found.terms.offsets]
    return [*((value, factor) for factor, value in total.items() if value), *offsets]


def _factor(variable: Variable, column: int, levels: Levels) -> str:
    if variable.pieces:
        return f"({_text(_curve(variable, [(column, 1.0)], levels), digits=_MOST_DIGITS)})"
    if not variable.levels:
        return arithmetic.written(variable.trees[0], levels)
    label, key = list(variable.levels.items())[column]
    tests = [
        _test(tree, value, label, levels) for tree, value in zip(variable.trees, key, strict=True)
    ]
    return " * ".join(tests) if all(tests) else f'({variable.label} == "{label}")'


def _test(tree: Any, value: float, label: str, levels: Levels) -> str:
    """That a tree has this value. Empty if it is a label that the formula made up."""
    if tree[0] == "cut":
        x, (right, lowest, *breaks), place = (
            arithmetic.written(tree[1], levels),
            tree[2:],
            int(value),
        )
        above = ">" if right and not (lowest and place == 1) else ">="
        below = "<=" if right or (lowest and place == len(breaks) - 1) else "<"
        low, high = map(number_text, breaks[place - 1 : place + 1])
        return f"({x} {above} {low} & {x} {below} {high})"
    if value < -1e14:
        return ""
    return arithmetic.written(
        tree
        if (label, value) == ("TRUE", 1) and not (tree[0] == "column" and levels[tree[1]])
        else ["==", tree, value],
        levels,
    )


def _curve(spline: Variable, columns: Sequence[tuple[int, float]], levels: Levels) -> Sum:
    """As a polynomial, and at each knot what is added beyond it."""
    x, breaks = arithmetic.written(spline.trees[0], levels), spline.breaks
    by_column = np.array(spline.pieces)
    pieces = [
        Polynomial(row) for row in np.transpose(sum(by_column[:, :, k] * b for k, b in columns))
    ]
    widths: Any = np.diff(breaks)
    powers: Any = np.arange(len(by_column))
    heights = [
        np.abs(x.coef * width**powers).max() for x, width in zip(pieces, widths, strict=True)
    ]

    def less(knot: float) -> str:
        return (
            f"{x} {'-' if knot >= 0 else '+'} {number_text(abs(knot), _MOST_DIGITS)}" if knot else x
        )

    def around(number: int, origin: float) -> Floats:
        moved = pieces[number](Polynomial([origin - breaks[number], 1])).coef
        return np.pad(moved, (0, len(powers) - len(moved)))

    def written(values: Floats, base: str, number: int) -> Sum:
        """Without those that are only the rounding errors of this piece and the one before."""
        noise = 1e-10 * sum(heights[k] / widths[k] ** powers for k in {max(number - 1, 0), number})
        texts = ["", base, *(f"{base}^{power}" for power in powers[2:])]
        return [(values[k], texts[k]) for k in np.flatnonzero(np.abs(values) > noise)]

    origin = float(f"{breaks[len(breaks) > 2]:.3g}")
    terms = written(around(0, origin), f"({less(origin)})", 0)
    if not any("^" in factor[-3:] for _, factor in terms):  # so it starts as a line
        level, slope = around(0, origin)[:2]
        terms = written(np.r_[level - slope * origin, slope, 0 * powers[2:]], x, 0)
    for number, knot in enumerate(breaks[1:-1], start=1):
        jumps = around(number, knot) - around(number - 1, knot)
        terms += written(jumps, f"pmax({less(knot)}, 0)", number)
    return terms


def _strata(model: PooledModel) -> list[str]:
    strata = model.coefficients.terms.strata
    return [""] if strata is None else [f"  in the stratum {label}" for label in strata.levels]


def _of_log_time(model: PooledModel) -> Iterator[str]:
    found = model.coefficients
    scales = np.exp(found.values[~found.is_of(found.parts[0])]).tolist() or [1.0]
    yield f"S(t) = {_SURVIVAL_OF[str(found.distribution)]}, where z = (log(t) - lp) / scale"
    for place, where in zip(found.scales, _strata(model), strict=True):
        yield f"scale = {number_text(scales[place], _DIGITS)}{where}"


def _of_baselines(model: PooledModel, names: Mapping[str, str], times: Floats) -> Iterator[str]:
    found, lines, powers = model.coefficients, [], []
    for part, baselines in zip(found.parts, found.baselines, strict=True):
        means = [float(each.centre[0] @ found.values) + each.offset for each in baselines]
        centre = round(means[0], 2) if abs(means[0]) > 3 else 0  # far from it, S0 is all 9s or 0s
        base = names[part].replace("lp", "S0") if len(found.parts) > 1 else "S0"
        powers.append(
            f"{base}(t)^exp({_text([(1, names[part]), (-centre, '')][: 1 + bool(centre)])[4:]})"
        )
        for baseline, mean, where in zip(baselines, means, _strata(model), strict=True):
            free = np.exp(-baseline.at(times) * math.exp(centre - mean))
            free *= found.form != "mixture" or times <= baseline.time[-1]
            lines += [
                f"{base}({number_text(time)}) = {number_text(value, _DIGITS)}{where}"
                for time, value in zip(times, free, strict=True)
                if time <= baseline.end
            ]
    if found.form == "mixture":
        [incidence] = (name for part, name in names.items() if part not in found.parts)
        yield f"uncured = 1 / (1 + exp(-{incidence}))"
        yield f"S(t) = 1 - uncured + uncured * {powers[0]}"
    elif len(model.causes) == 1:
        yield f"incidence(t) = 1 - {powers[0]}"
    else:
        yield f"S(t) = {' * '.join(powers)}"
    yield from lines
    if len(model.causes) > 1:
        yield "That is the chance of no event. A cause's incidence has no short equation."
