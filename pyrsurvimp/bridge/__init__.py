"""The only code that imports rpy2 or starts R."""

from .batches import batches_with, check_scheduler, run_batch
from .calls import Call, Reply, call, route, run, shut_down, warm_up
from .checkpoints import Checkpoints
from .versions import linear_algebra, versions
from .wire import Factor, Frame, Logical

__all__ = [
    "Call",
    "Checkpoints",
    "Factor",
    "Frame",
    "Logical",
    "Reply",
    "batches_with",
    "call",
    "check_scheduler",
    "linear_algebra",
    "route",
    "run",
    "run_batch",
    "shut_down",
    "versions",
    "warm_up",
]
