"""Each R computation beside an independent one in Python."""

from .run import Crosscheck, crosscheck

__all__ = ["Crosscheck", "crosscheck"]
