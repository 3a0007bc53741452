"""Cause-specific Cox models."""

from .model import CompetingRisks

__all__ = ["CompetingRisks"]
