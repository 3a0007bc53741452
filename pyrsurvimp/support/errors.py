"""The errors that pyrsurvimp raises, and helpers that word them."""

import difflib
import functools
import inspect
import numbers
import re
from collections.abc import Callable, Iterable
from typing import Any, TypeVar, cast

_Callable = TypeVar("_Callable", bound=Callable[..., Any])


class Error(Exception):
    """The base of every error that pyrsurvimp raises.

    Examples
    --------
    >>> try:
    ...     ps.read("absent.csv")
    ... except ps.Error as error:
    ...     print(error)
    Can't read absent.csv: No such file or directory.
    """

    has_generated_names = False  # as it has when it comes from R


class InputError(Error, ValueError):
    """The data, the formula or an option can't be used. The message says what to change.

    Examples
    --------
    >>> try:
    ...     ps.datasets.load("pbcc")
    ... except ps.InputError as error:
    ...     print(str(error).split(". ")[1])
    Did you mean 'pbc'?
    """


class _OptionError(InputError, TypeError):
    """A keyword that a function does not take."""


class SetupError(Error):
    """R or an R package is missing or broken. The message names the fix.

    Examples
    --------
    >>> try:
    ...     lung = ps.datasets.load("lung")
    ... except ps.SetupError as error:
    ...     print(error)  # says how to install R
    """


class RError(Error):
    """A computation in R failed.

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> cox = ps.Cox("Surv(time, status) ~ sex + wt.loss")
    >>> try:
    ...     result = ps.fit(lung, cox)
    ... except ps.RError as error:
    ...     print(error)  # has R's own words
    """


def listing(items: Iterable[object], limit: int = 8) -> str:
    """Join items with commas, and count those past the limit."""
    texts = [str(item) for item in items]
    shown = ", ".join(texts[:limit])
    return shown if len(texts) <= limit else f"{shown} and {len(texts) - limit} more"


def in_words(items: Iterable[object]) -> str:
    """As in "a, b and c"."""
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last


def printable(text: str) -> str:
    """With the characters that a terminal would obey spelled out."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that isn't among the known ones, with the nearest as a suggestion."""
    by_folded = {option.casefold(): option for option in known}
    nearest = difflib.get_close_matches(str(name).casefold(), by_folded, n=1)
    if nearest:
        return InputError(f"Unknown {kind} {name!r}. Did you mean {by_folded[nearest[0]]!r}?")
    return InputError(f"Unknown {kind} {name!r}. Choose from: {listing(by_folded.values(), 25)}.")


def whole_number(name: str, value: object, lowest: int, highest: int | None = None) -> int:
    """Return an option as an int, or refuse it."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= lowest and (highest is None or number <= highest):
            return number
    span = f"of at least {lowest}" if highest is None else f"from {lowest} to {highest:,}"
    raise InputError(f"{name} must be a whole number {span}, not {value!r}.")


def checks_options(target: _Callable) -> _Callable:
    """Make a function or class answer a mistyped keyword with an InputError and a suggestion."""
    function = target.__init__ if isinstance(target, type) else target  # type: ignore[misc]
    known = [name for name in inspect.signature(function).parameters if name != "self"]

    @functools.wraps(function)
    def checked(*arguments: Any, **options: Any) -> Any:
        for name in options:
            if name not in known:
                raise _OptionError(str(unknown("option", name, known)))
        return function(*arguments, **options)

    if not isinstance(target, type):
        return cast(_Callable, checked)
    target.__init__ = checked  # type: ignore[misc]
    return target
