"""The linear mixed model."""

from .model import Mixed

__all__ = ["Mixed"]
