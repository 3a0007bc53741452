"""The Cox proportional hazards model."""

from .model import Cox

__all__ = ["Cox"]
