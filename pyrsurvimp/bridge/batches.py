"""The long part of an analysis: its imputations and fits, on a cluster or with checkpoints."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar

from ..support.errors import InputError
from .calls import Call, Reply, answers, read_reply
from .checkpoints import Checkpoints
from .cluster import Cluster

_cluster: ContextVar[Cluster | None] = ContextVar("cluster", default=None)
_checkpoints: ContextVar[Checkpoints | None] = ContextVar("checkpoints", default=None)


def check_scheduler(scheduler: object, workers: int) -> None:
    if scheduler is not None and not isinstance(scheduler, str):
        raise InputError("scheduler must be an address, such as client.scheduler.address.")
    if scheduler is not None and workers != 1:
        raise InputError("Give workers or scheduler, not both: a cluster has its own workers.")


@contextlib.contextmanager
def batches_with(scheduler: str | None, checkpoints: Checkpoints | None) -> Iterator[list[str]]:
    """Governs every `run_batch` inside it. Yields the list that the cluster's notes go into."""
    with contextlib.ExitStack() as stack:
        notes: list[str] = []
        if scheduler is not None:
            cluster = stack.enter_context(contextlib.closing(Cluster(scheduler)))
            stack.callback(_cluster.reset, _cluster.set(cluster))
            notes = cluster.notes
        if checkpoints is not None:
            stack.callback(_checkpoints.reset, _checkpoints.set(checkpoints))
        yield notes


def run_batch(
    calls: Sequence[Call],
    *,
    workers: int = 1,
    on_reply: Callable[[], object] = lambda: None,
    loads_packages: bool = False,
) -> list[Reply]:
    """As `run`, by the cluster and with the checkpoints of `batches_with`."""
    cluster, checkpoints = _cluster.get(), _checkpoints.get()
    replies: dict[int, Reply] = {}
    files = [] if checkpoints is None else list(map(checkpoints.file_of, calls))
    for position, file in enumerate(files):
        if checkpoints is not None and (message := checkpoints.read(file)) is not None:
            replies[position] = read_reply(message)
            on_reply()
    left = [position for position in range(len(calls)) if position not in replies]
    asked = [calls[position] for position in left]
    source = cluster.answers(asked) if cluster else answers(asked, workers, loads_packages)
    with contextlib.closing(source) as messages:
        for number, message in messages:
            replies[left[number]] = read_reply(message)
            if checkpoints is not None:
                checkpoints.write(files[left[number]], message)
            on_reply()
    return [replies[position] for position in range(len(calls))]
