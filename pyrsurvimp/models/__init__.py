"""Analysis models: what is fitted, and so what the imputation has to respect."""

from .base import Model, Part
from .cox import Cox
from .cure import Cure
from .families import FAMILIES, part_of, r_function, require_model
from .mixed import Mixed

__all__ = [
    "FAMILIES",
    "Cox",
    "Cure",
    "Mixed",
    "Model",
    "Part",
    "part_of",
    "r_function",
    "require_model",
]
