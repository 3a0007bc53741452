"""The mixture cure model."""

from .model import Cure

__all__ = ["Cure"]
