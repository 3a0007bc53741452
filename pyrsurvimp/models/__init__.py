"""Analysis models: what is fitted, and so what the imputation has to respect."""

from .base import Model
from .cox import Cox
from .cure import Cure
from .mixed import Mixed

__all__ = ["Cox", "Cure", "Mixed", "Model"]
