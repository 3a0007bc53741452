"""The scales on which probabilities are pooled."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Link(NamedTuple):
    forth: Callable[[Any], Any]
    back: Callable[[Any], Any]


CLOGLOG = Link(lambda p: np.log(-np.log1p(-p)), lambda x: -np.expm1(-np.exp(x)))
LOGIT = Link(lambda p: np.log(p) - np.log1p(-p), lambda x: 1 / (1 + np.exp(-x)))
IDENTITY = Link(lambda x: x, lambda x: x)
