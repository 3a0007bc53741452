"""Seeds for R, from one seed of the user's."""

import contextlib
import secrets
from collections.abc import Iterator
from contextvars import ContextVar

import numpy as np

from .errors import whole_number

# The streams of the steps, other than imputation, that draw at random.
BOOTSTRAP, SELECTION, FOLLOW_UP, SHIFT, MISFIT, RESAMPLES, CENSORING = range(7)
_defaults: ContextVar[np.random.SeedSequence | None] = ContextVar("seeds", default=None)


def given_or_new(seed: object) -> int:
    if seed is not None:
        return whole_number("seed", seed, 0)
    source = _defaults.get()
    return secrets.randbelow(2**31) if source is None else _next_seed(source)


@contextlib.contextmanager
def defaults_from(seed: int) -> Iterator[None]:
    """Within a study, a call that was given no seed must be repeatable too."""
    token = _defaults.set(np.random.SeedSequence(seed))
    try:
        yield
    finally:
        _defaults.reset(token)


def r_seeds(seed: int, count: int, *stream: int) -> list[int]:
    """Independent seeds. The first ones don't depend on how many follow."""
    source = np.random.SeedSequence(seed, spawn_key=stream)
    return [_next_seed(source) for _ in range(count)]


def _next_seed(source: np.random.SeedSequence) -> int:
    return int(source.spawn(1)[0].generate_state(1)[0] >> 1)
