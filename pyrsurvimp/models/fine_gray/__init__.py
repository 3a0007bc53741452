"""The Fine–Gray model of a cumulative incidence."""

from .model import FineGray

__all__ = ["FineGray"]
