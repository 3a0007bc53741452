"""Accelerated failure time models."""

from .model import Parametric

__all__ = ["Parametric"]
