"""Seeds for R, from one seed of the user's."""

import secrets

import numpy as np

from .errors import whole_number

# The streams of the steps, other than imputation, that draw at random.
BOOTSTRAP, SELECTION, FOLLOW_UP = range(3)


def given_or_new(seed: object) -> int:
    return secrets.randbelow(2**31) if seed is None else whole_number("seed", seed, 0)


def r_seeds(seed: int, count: int, *stream: int) -> list[int]:
    """Independent seeds. The first ones don't depend on how many follow."""
    children = np.random.SeedSequence(seed, spawn_key=stream).spawn(count)
    return [int(child.generate_state(1)[0] >> 1) for child in children]
