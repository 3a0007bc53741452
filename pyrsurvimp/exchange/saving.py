"""Save and load imputations and results. docs/saving.md describes the format."""

import dataclasses
import json
import math
import os
from typing import Any

import numpy as np
import pandas as pd

from ..data.spreadsheets import csv_text
from ..diagnostics.chains import Chains
from ..errors import InputError, SetupError
from ..files import as_path, check_writable, write_together
from ..imputations import Imputations
from ..mixed_result import MixedResult
from ..models import Cox, Cure, Mixed, Model
from ..pooling import Pooled
from ..result import Coefficient, Result
from .frames import decode_column, decode_frame, encode_column, encode_frame

FORMAT = 1
_RECORD = "pyrsurvimp.json"  # one file holds it all, so that one rename saves it
FILES = (_RECORD, "summary.csv", "summary.txt", "report.html")
_MODELS = {"Cox": Cox, "Cure": Cure, "Mixed": Mixed}
_COUNTS = ("notes", "provenance", "converged", "n_rows", "n_events", "imputed_cells")


def save(work: Imputations | Result, folder: str | os.PathLike[str], *, force: bool) -> None:
    path = as_path(folder)
    check_writable([path / name for name in FILES], force=force)
    imputed = work._data if isinstance(work, Result) else work
    record = {
        "format": FORMAT,
        "result": _encode_result(work) if isinstance(work, Result) else None,
        "imputations": None if imputed is None else _encode_imputations(imputed),
    }
    text = json.dumps(record, allow_nan=False, separators=(",", ":"), default=lambda x: x.item())
    contents = {_RECORD: text + "\n", "summary.txt": f"{work}\n"}
    if isinstance(work, Result):
        contents["summary.csv"] = csv_text(work.summary())
    write_together({path / name: text for name, text in contents.items()}, force=force)
    for name in set(FILES) - contents.keys():  # of the result that this replaces
        (path / name).unlink(missing_ok=True)


def load(folder: str | os.PathLike[str]) -> Any:
    """The `Result` or the `Imputations` saved in a folder. Starts no R, and runs no code."""
    path = as_path(folder)
    file = path if path.name == _RECORD else path / _RECORD
    try:
        record = json.loads(file.read_bytes())
        is_newer = record["format"] > FORMAT
        if not is_newer:
            return _decode(record)
    except OSError as error:
        raise InputError(f"Can't load {file}: {error.strerror}.") from None
    except ImportError:
        raise SetupError(f"{file} has Arrow columns: pip install 'pyrsurvimp[parquet]'") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{file} is damaged ({type(error).__name__}: {error}).") from None
    raise InputError(f"{file} has format {record['format']}. Upgrade pyrsurvimp to read it.")


def _decode(record: dict[str, Any]) -> Imputations | Result:
    if record["result"] is None:
        return _decode_imputations(record["imputations"])
    result = _decode_result(record["result"])
    if record["imputations"] is not None:
        result._data = _decode_imputations(record["imputations"])
    return result


def _encode_model(model: Any) -> dict[str, Any] | None:
    if model is None:
        return None
    options = {f.name: getattr(model, f.name) for f in dataclasses.fields(model) if f.init}
    return {
        "class": model._provenance()["model"],
        "options": {name: "inf" if x == math.inf else x for name, x in options.items()},
        "is_selected": getattr(model, "_is_selected", False),
    }


def _decode_model(saved: dict[str, Any] | None) -> Model | None:
    if saved is None:
        return None
    options = dict(saved["options"])
    if options.get("df_complete") == "inf":
        options["df_complete"] = math.inf
    model: Model = _MODELS[saved["class"]](**options)
    if saved["is_selected"]:
        object.__setattr__(model, "_is_selected", True)
    return model


def _encode_array(array: Any) -> dict[str, Any]:
    return {"shape": list(array.shape), **encode_column(pd.Series(array.ravel()))}


def _decode_array(saved: dict[str, Any]) -> Any:
    return decode_column(saved).to_numpy().reshape(saved["shape"])


def _encode_imputations(imputed: Imputations) -> dict[str, Any]:
    chains = imputed._chains
    return {
        "model": _encode_model(imputed.model),
        "notes": imputed.notes,
        "provenance": imputed.provenance,
        "imputed_cells": imputed.imputed_cells,
        "m": len(imputed),
        "original": encode_frame(imputed._original),
        "filled": [_encode_filled(imputed, position) for position in imputed._filled[0]],
        "chains": chains and {**vars(chains), "values": _encode_array(chains.values)},
        "limits": {name: _encode_array(cells) for name, cells in imputed._limits.items()},
    }


def _encode_filled(imputed: Imputations, position: int) -> dict[str, Any]:
    """The first data set's column, then each later one's values in the rows where any differs."""
    first, *later = (own[position] for own in imputed._filled)
    stacked = pd.concat([first, *later], ignore_index=True)
    codes = pd.factorize(stacked)[0].reshape(len(imputed), -1)
    rows = np.flatnonzero((codes != codes[0]).any(axis=0))
    cells = pd.concat([first, *(own.iloc[rows] for own in later)], ignore_index=True)
    return {
        "position": position,
        "is_derived": position in imputed._derived,
        "rows": rows.tolist(),
        "cells": encode_column(cells),
    }


def _decode_imputations(saved: dict[str, Any]) -> Imputations:
    original = decode_frame(saved["original"])
    filled: list[dict[int, pd.Series]] = [{} for _ in range(saved["m"])]
    for column in saved["filled"]:
        cells, rows = decode_column(column["cells"]), column["rows"]
        sources = np.arange(len(original))
        for number, own in enumerate(filled):
            own[column["position"]] = cells.take(sources).set_axis(original.index)
            sources[rows] = len(original) + number * len(rows) + np.arange(len(rows))
    chains = saved["chains"]
    imputed = Imputations(
        original,
        filled,
        model=_decode_model(saved["model"]),
        notes=saved["notes"],
        provenance=saved["provenance"],
        chains=chains and Chains(**chains | {"values": _decode_array(chains["values"])}),
    )
    imputed._derived = {column["position"] for column in saved["filled"] if column["is_derived"]}
    imputed._imputed_cells = saved["imputed_cells"]
    imputed._limits = {name: _decode_array(x) for name, x in saved.get("limits", {}).items()}
    return imputed


def _encode_result(result: Result) -> dict[str, Any]:
    pooled, random = result._pooled, None
    if isinstance(result, MixedResult):
        random = {
            "components": encode_frame(result._components),
            "values": _encode_array(result._component_values),
            "clusters": None if result._clusters is None else encode_frame(result._clusters),
        }
    return {
        "model": _encode_model(result.model),
        **{name: getattr(result, name) for name in _COUNTS},
        "coefficients": [vars(coefficient) for coefficient in result._coefficients],
        "estimates": pooled.estimates.tolist(),
        "covariances": pooled.covariances.tolist(),
        "df_complete": pooled.df_complete if math.isfinite(pooled.df_complete) else None,
        "random": random,
    }


def _decode_result(saved: dict[str, Any]) -> Result:
    random = saved["random"]
    result = (Result if random is None else MixedResult)(
        Pooled(saved["estimates"], saved["covariances"], saved["df_complete"] or math.inf),
        [Coefficient(**coefficient) for coefficient in saved["coefficients"]],
        model=_decode_model(saved["model"]),
        **{name: saved[name] for name in _COUNTS},
    )
    if isinstance(result, MixedResult):
        result._components = decode_frame(random["components"])
        result._component_values = _decode_array(random["values"])
        result._clusters = random["clusters"] and decode_frame(random["clusters"])
    return result
