"""Effects that change with time: the expression behind tt(), and the mistake that it replaces."""

import functools
import itertools
import re

import numpy as np
import pandas as pd

from ..data.table import Table
from ..formula.syntax import parse
from ..formula.writing import write_number
from ..support.errors import InputError
from .base import Design

_EXAMPLE = 'tt="x * log(t)" or tt="x * (t > 365)"'
_AS_IN_R = re.compile(
    r"^\s*function\s*\(\s*x\s*,\s*t\s*(?:,\s*\.\.\.\s*)?\)\s*(\{)?(.*?)(?(1)\})\s*$", re.DOTALL
)


@functools.lru_cache(maxsize=64)
def time_expression(text: str) -> str:
    """As R text, which is written anew as a formula is."""
    table = Table(pd.DataFrame({"x": [0.0, 1.0], "t": [1.0, 2.0]}))
    try:
        written = write_number(parse(_AS_IN_R.sub(r"\2", text)), table)
    except InputError as error:
        reason = str(error).split(" Its functions")[0].split(" Choose from")[0]
        raise InputError(
            f"tt may use only x, t, numbers and a formula's functions, as in {_EXAMPLE}. {reason}"
        ) from None
    if written is None or len(table.names_in(written)) < 2 or "scale(" in written:
        raise InputError(f"tt must give one number from both x and t, as in {_EXAMPLE}.")
    return table.translate(written)


def check_time_terms(design: Design, tt: str | None) -> None:
    has_term = bool(design.calls_to("tt"))
    if has_term and tt is None:
        raise InputError(f"Say how the effect of tt() changes with time, as in {_EXAMPLE}.")
    if tt is not None and not has_term:
        raise InputError("tt is given, but no term is in tt(). Write one, as in ~ age + tt(age).")


def refuse_follow_up_as_term(design: Design, *, has_tt: bool) -> None:
    """Split rows may rightly use their own times."""
    table, texts = design.table, design.outcome.texts
    times = table.names_in(texts["time"])
    terms = [term for term in design.terms if term not in design.calls_to("strata", "cluster")]
    term = next((term for term in terms if set(times) <= set(table.names_in(term))), None)
    if "start" in texts or term is None:
        return
    advice = "Leave it out."
    if others := [name for name in table.names_in(term) if name not in times]:
        written = re.sub(r"^I\((.*)\)$", r"\1", term).replace(":", " * ")
        written = written.replace(texts["time"], "t").replace(table.symbol(others[0]), "x")
        written = "x * log(t)" if table.names_in(written) else table.translate(written)
        written, name = re.sub(r"[.]0\b", "", written), table.as_formula(table.symbol(others[0]))
        advice = (
            f"For an effect that changes with time, write {name} + tt({name}) in its place, with "
            f'tt="{written}"{"" if has_tt else ", in a ps.Cox model"}.'
        )
    raise InputError(
        f"The term {table.translate(term)} uses each patient's final follow-up time, which is the "
        f"outcome, so it would show an effect where there is none. {advice}"
    )


def notes_on_stored_times(design: Design) -> list[str]:
    """A column may hold the product that `refuse_follow_up_as_term` refuses in a formula."""
    time, notes = design.outcome.parts["time"], list[str]()
    if "start" in design.outcome.parts or np.ptp(time[design.outcome.known]) == 0:
        return notes
    columns = [
        column for column in map(design.table.column, design.covariates) if column.kind == "number"
    ]
    with np.errstate(all="ignore"):
        for factor, (text, form) in itertools.product(
            columns, {"t": time, "log(t)": np.log(time)}.items()
        ):
            product = factor.values * form
            rows = np.flatnonzero(np.isfinite(product) & (product != 0))[:200]
            for stored in (column for column in columns if column is not factor):
                gaps = np.abs(stored.values[rows] / product[rows] - 1)
                if (gaps < 1e-3).sum() >= 10 and not (gaps > 0.05).any():
                    notes.append(
                        f"Column {stored.name!r} is {factor.name} times {text}, where t is the "
                        "final follow-up time. That is the outcome, so it shows an effect where "
                        f'there is none. Write tt({factor.name}) instead, with tt="x * {text}".'
                    )
    return notes
