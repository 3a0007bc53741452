"""Bootstrap covariances, from a fixed number of resamples that the workers share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import bridge
from ..families.base import Bootstrap
from ..support import notes, seeds
from ..support.errors import InputError

_BATCH = 20  # fixed, so that the draws don't depend on the workers
_WORRYING_SHARE = 0.1


def batch_sizes(total: int) -> list[int]:
    return [min(_BATCH, total - done) for done in range(0, total, _BATCH)]


def batch_seeds(seed: int, total: int, data_set: int) -> list[int]:
    return seeds.r_seeds(seed, len(batch_sizes(total)), seeds.BOOTSTRAP, data_set)


def bootstrap_covariances(
    bootstrap: Bootstrap, data_sets: Sequence[Mapping[str, Any]], *, seed: int, workers: int
) -> tuple[list[NDArray[np.float64]], list[str]]:
    """A covariance for the arguments of each fit, and the notes."""
    total = bootstrap.resamples
    sizes = batch_sizes(total)
    calls = [
        bridge.Call(bootstrap.function, {**arguments, "resamples": size}, batch_seed)
        for number, arguments in enumerate(data_sets)
        for size, batch_seed in zip(sizes, batch_seeds(seed, total, number), strict=True)
    ]
    replies = bridge.run_batch(calls, workers=workers)
    covariances, all_notes, failures = [], [], 0
    for first in range(0, len(replies), len(sizes)):
        batches = replies[first : first + len(sizes)]
        estimates = np.vstack([batch.value for batch in batches])
        estimates = estimates[~np.isnan(estimates).all(axis=1)]
        if 2 * len(estimates) < total:
            raise InputError(
                f"Only {len(estimates)} of {total} bootstrap samples had a finite fit. The data "
                "hold too little information for this model: use fewer terms."
            )
        failures += total - len(estimates)
        covariances.append(np.atleast_2d(np.cov(estimates, rowvar=False)))
        all_notes.append([note for batch in batches for note in batch.notes])
    return covariances, notes.merge(all_notes) + _failure_notes(failures, total * len(data_sets))


def _failure_notes(failures: int, total: int) -> list[str]:
    if failures == 0:
        return []
    note = f"{failures:,} of {total:,} bootstrap samples had no finite fit, and were left out."
    if failures > _WORRYING_SHARE * total:
        note += " With so many left out, the standard errors are too small."
    return [note]
