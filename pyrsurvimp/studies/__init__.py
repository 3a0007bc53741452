"""Simulation studies: your own, and the two published ones."""

from .design import Draw
from .published.bonneville import bonneville2022
from .published.cipriani import cipriani2024
from .published.solomon import solomon2021
from .run import Run
from .study import Study

__all__ = ["Draw", "Run", "Study", "bonneville2022", "cipriani2024", "solomon2021"]
