"""A predictor as one JSON file. docs/predictor.md describes the format."""

import dataclasses
import hashlib
import json
import math
import os
from typing import Any

import numpy as np

from ..families import FAMILIES, require_survival
from ..inference.explicit_terms import ExplicitTerms, Variable
from ..prediction.baselines import Baseline
from ..prediction.covariate_model import Branch, CovariateModel, Moments
from ..prediction.inputs import ColumnRule, Input, Inputs
from ..prediction.margins import Margin
from ..prediction.pooled_model import PooledModel
from ..prediction.predictor import OF_THE_MODEL, Handover
from ..prediction.risk_forms import Coefficients
from ..support.errors import InputError
from ..support.files import as_path, write_together
from ..support.notes import kind_of, noted

FORMAT = 1
_KIND = "pyrsurvimp predictor"
_INFINITY = 1e308  # which JSON lacks


def save(handover: Handover, path: str | os.PathLike[str], *, force: bool) -> None:
    notes = [note for note in handover.notes if kind_of(note) == OF_THE_MODEL]
    content = _plain(dataclasses.replace(handover, notes=notes))
    record = {"kind": _KIND, "format": FORMAT, "sha256": _digest(content), "predictor": content}
    write_together({as_path(path): json.dumps(record, allow_nan=False) + "\n"}, force=force)


def load(path: str | os.PathLike[str]) -> Handover:
    file = as_path(path)
    try:
        record = json.loads(file.read_bytes())
        if not isinstance(record, dict) or record.get("kind") != _KIND:
            raise InputError(f"{file} is not a predictor. ps.load takes one, or a saved folder.")
        if record["format"] > FORMAT:
            raise InputError(
                f"{file} has format {record['format']}. Upgrade pyrsurvimp to read it."
            )
        if record["sha256"] != _digest(record["predictor"]):
            raise ValueError("its numbers are not those that were saved")
        saved = _with_infinities(record["predictor"])
        return Handover(
            _pooled_model(saved["model"]), noted(OF_THE_MODEL, saved["notes"]), saved["provenance"]
        )
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Can't load {file}: {error.strerror}.") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{file} is damaged ({type(error).__name__}: {error}).") from None


def _digest(content: Any) -> str:
    """Of the values and the order of the keys, which has a meaning, but not of the layout."""
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def _plain(value: Any) -> Any:
    if hasattr(value, "saved"):
        return value.saved()
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    is_infinite = isinstance(value, float) and math.isinf(value)
    return math.copysign(_INFINITY, value) if is_infinite else value


def _with_infinities(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_infinities(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_with_infinities, value))
    return value * math.inf if isinstance(value, float) and abs(value) == _INFINITY else value


def _each(kind: Any, saved: dict[str, Any]) -> dict[str, Any]:
    return {name: kind(**fields) for name, fields in saved.items()}


def _branch(**saved: Any) -> Branch:
    saved["margin"] = Margin(**saved["margin"])
    saved["branches"] = [_branch(**fields) for fields in saved["branches"]]
    return Branch(**saved)


def _pooled_model(saved: dict[str, Any]) -> PooledModel:
    inputs, found, covariates = saved["inputs"], saved["coefficients"], saved["covariates"]
    inputs |= {
        "columns": _each(Input, inputs["columns"]),
        "rules": _each(ColumnRule, inputs["rules"]),
    }
    terms = found["terms"]
    terms["variables"] = [Variable(**fields) for fields in terms["variables"]]
    terms["strata"] = terms["strata"] and Variable(**terms["strata"])
    found["terms"] = ExplicitTerms(**terms)
    found["baselines"] = [[Baseline(**fields) for fields in each] for each in found["baselines"]]
    if covariates is not None:
        margins, trees = _each(Margin, covariates["margins"]), _each(_branch, covariates["trees"])
        moments = [Moments(**fields) for fields in covariates["moments"]]
        saved["covariates"] = CovariateModel(margins, moments, trees)
    saved["model"] = require_survival(FAMILIES[saved["model"]["class"]].from_saved(saved["model"]))
    saved["inputs"], saved["coefficients"] = Inputs(**inputs), Coefficients(**found)
    return PooledModel(**saved)
