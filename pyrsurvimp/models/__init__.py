"""Analysis models: what is fitted, and so what the imputation has to respect."""

from .base import Model, Part
from .competing_risks import CompetingRisks
from .cox import Cox
from .cure import Cure
from .families import FAMILIES, part_of, r_function, require_model
from .fine_gray import FineGray
from .mixed import Mixed
from .parametric import Parametric

__all__ = [
    "FAMILIES",
    "CompetingRisks",
    "Cox",
    "Cure",
    "FineGray",
    "Mixed",
    "Model",
    "Parametric",
    "Part",
    "part_of",
    "r_function",
    "require_model",
]
