"""The only code that imports rpy2 or starts R."""

from .calls import Call, Reply, call, route, run, shut_down, warm_up
from .versions import linear_algebra, versions
from .wire import Factor, Frame, Logical

__all__ = [
    "Call",
    "Factor",
    "Frame",
    "Logical",
    "Reply",
    "call",
    "linear_algebra",
    "route",
    "run",
    "shut_down",
    "versions",
    "warm_up",
]
