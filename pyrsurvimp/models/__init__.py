"""Analysis models: what is fitted, and so what the imputation has to respect."""

from .base import Model
from .cox import Cox

__all__ = ["Cox", "Model"]
