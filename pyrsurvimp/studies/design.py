"""What a study draws and runs, and the seeds that make each replicate stand alone."""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..support import seeds
from ..support.errors import InputError

Truth = Mapping[str, float]


@dataclass(frozen=True)
class Draw:
    """One replicate's data, as a method receives it.

    Attributes
    ----------
    full, incomplete
        The data before and after `ampute`.
    truth
        Each parameter's true value.
    scenario, settings, replicate
        The scenario's name and settings, and the replicate's number, from 1.
    seed
        For the method's own draws. A call of pyrsurvimp without a seed takes its seed from this.

    Examples
    --------
    >>> study = ps.studies.cipriani2024()
    >>> study.draw("A", 1).incomplete.shape[0]
    500
    """

    full: pd.DataFrame
    incomplete: pd.DataFrame
    truth: Truth
    scenario: str
    settings: Mapping[str, Any]
    replicate: int
    seed: int
    _study_seed: int = field(repr=False)


@dataclass(frozen=True)
class Design:
    """The part of a study that the workers need."""

    generate: Callable[..., pd.DataFrame]
    ampute: Callable[..., pd.DataFrame]
    methods: Mapping[str, Callable[[Draw], Any]]
    truth: Truth | Callable[..., Truth]
    scenarios: Mapping[str, Mapping[str, Any]]

    def draw(self, seed: int, scenario: str, replicate: int) -> Draw:
        settings, rng = self.scenarios[scenario], data_generator(seed, scenario, replicate)
        with seeds.defaults_from(_keyed(seed, scenario, replicate, "data", "library")):
            full = _require_frame("generate", self.generate(rng, **settings))
            incomplete = _require_frame("ampute", self.ampute(full.copy(), rng, **settings))
            truth = self.truth(full, **settings) if callable(self.truth) else self.truth
        own_seed = _keyed(seed, scenario, replicate)
        return Draw(
            full, incomplete, checked_truth(truth), scenario, settings, replicate, own_seed, seed
        )

    def analyse(self, draw: Draw, method: str) -> Any:
        """What the method returns. It gets copies, so it can't change another method's data."""
        seed = _keyed(draw._study_seed, draw.scenario, draw.replicate, "method", method)
        copied = replace(draw, full=draw.full.copy(), incomplete=draw.incomplete.copy(), seed=seed)
        with seeds.defaults_from(seed):
            return self.methods[method](copied)


def data_generator(seed: int, scenario: str, replicate: int) -> np.random.Generator:
    return np.random.default_rng(_sequence(seed, scenario, replicate, "data"))


def _sequence(seed: int, *key: str | int) -> np.random.SeedSequence:
    """Keyed by names and not by positions, so that what else runs plays no part."""
    digest = hashlib.sha256(json.dumps(key).encode()).digest()
    return np.random.SeedSequence(seed, spawn_key=np.frombuffer(digest[:16], "<u4").tolist())


def _keyed(seed: int, *key: str | int) -> int:
    return int(_sequence(seed, *key).generate_state(1)[0] >> 1)


def _require_frame(function: str, value: object) -> pd.DataFrame:
    if not isinstance(value, pd.DataFrame):
        raise InputError(f"{function} must return a DataFrame, not {type(value).__name__}.")
    return value


def checked_truth(truth: Any) -> dict[str, float]:
    try:
        values = {str(name): float(value) for name, value in truth.items()}
    except (AttributeError, TypeError, ValueError):
        values = {}
    if not values or not np.isfinite(list(values.values())).all():
        raise InputError(f"truth must map names to numbers, as in {{'age': 0.3}}, not {truth!r}.")
    return values
