"""An analysis on a cluster, or in a folder from which it can resume."""

import os
from collections.abc import Callable, Sequence
from typing import TypeVar

from .. import bridge
from ..exchange import saving
from ..support.errors import InputError
from ..support.files import as_path
from ..support.notes import add_notes
from .imputations import Imputations
from .result import Result

Folder = str | os.PathLike[str]
Made = TypeVar("Made", Result, Imputations)


def run_job(
    work: Callable[[int | None], Made],
    seed: int | None,
    workers: int,
    scheduler: str | None,
    out: Folder | None,
    force: bool,
    files: Sequence[str],
) -> Made:
    """`work` takes the seed, which for a resumed job is the one that its first try drew.

    What it makes is saved as these `files`.
    """
    if scheduler is not None and not isinstance(scheduler, str):
        raise InputError("scheduler must be an address, such as client.scheduler.address.")
    if scheduler is not None and workers != 1:
        raise InputError("Give workers or scheduler, not both: a cluster has its own workers.")
    checkpoints = None
    if out is not None:
        saving.check_folder(as_path(out), files, force=force)
        checkpoints = bridge.Checkpoints(as_path(out))
        seed = checkpoints.seed(seed)
    with bridge.batches_with(scheduler, checkpoints) as notes:
        made = work(seed)
    add_notes(made.notes, "workers", notes)
    if out is not None and checkpoints is not None:
        made.save(out, force=force)
        checkpoints.clear()
    return made
