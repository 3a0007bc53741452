"""Save and load imputations and results. docs/saving.md describes the format."""

import itertools
import json
import math
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..data.fills import Fills, each_imputation
from ..families import FAMILIES
from ..families.base import Model
from ..inference.outside_fits import checked_fits
from ..inference.summary import summary_table
from ..io.spreadsheets import csv_text
from ..records.chains import Chains
from ..records.completed import Completed
from ..records.estimates import Coefficient, Estimates, Extra, RandomPart
from ..records.recipes import Recipe
from ..records.redraws import Cells, Redraws
from ..support.errors import InputError, SetupError
from ..support.files import as_path, check_writable, write_together
from ..support.notes import kind_of, restored
from .frames import decode_column, decode_frame, encode_column, encode_frame, json_pieces

FORMAT = 1
_RECORD = "pyrsurvimp.json"  # one file holds it all, so that one rename saves it
# What each file beside it has near its start, if it is ours.
_MARKS = {
    "summary.csv": rb"^(\xef\xbb\xbf)?part,term,estimate,std_error,df,",
    "summary.txt": rb"(?m)^(Method: |Pooled from |Completed data sets: )",
    "report.html": rb"(?s)^<!DOCTYPE html>.*<title>[^<]* model(, after imputation)?</title>",
}
IMPUTATIONS_FILES = (_RECORD, "summary.txt")
RESULT_FILES = (*IMPUTATIONS_FILES, "summary.csv")
_COUNTS = ("provenance", "converged", "n_rows", "n_events", "imputed_cells")


def check_folder(folder: Path, names: Iterable[str], *, force: bool, room: int = 1) -> None:
    """Before these files are written. Even `force` replaces only those of an earlier save."""
    check_writable([folder / name for name in names], force=force, room=room)
    for name in _MARKS.keys() & names:
        if (folder / name).exists() and not _is_of_earlier_save(folder / name):
            raise InputError(
                f"{folder / name} is not from an earlier save, so it is not replaced. Move it, or "
                "choose another folder."
            )


def _is_of_earlier_save(file: Path) -> bool:
    if not (file.is_file() and file.with_name(_RECORD).is_file()):
        return False
    try:
        with file.open("rb") as content:
            return re.search(_MARKS[file.name], content.read(2**16)) is not None
    except OSError:
        return False


def save(
    work: Completed | Estimates, printed: str, folder: str | os.PathLike[str], *, force: bool
) -> None:
    path = as_path(folder)
    names = RESULT_FILES if isinstance(work, Estimates) else IMPUTATIONS_FILES
    check_folder(path, names, force=force)
    outdated = [name for name in _MARKS.keys() - names if _is_of_earlier_save(path / name)]
    imputed = work.data if isinstance(work, Estimates) else work
    record = {
        "format": FORMAT,
        "result": _encode_result(work) if isinstance(work, Estimates) else None,
        "imputations": None if imputed is None else _encode_imputations(imputed),
    }
    contents: dict[str, Iterable[str]] = {
        _RECORD: itertools.chain(json_pieces(record), "\n"),
        "summary.txt": f"{printed}\n",
    }
    if isinstance(work, Estimates):
        contents["summary.csv"] = csv_text(summary_table(work))
    write_together({path / name: text for name, text in contents.items()}, force=force)
    for name in outdated:
        (path / name).unlink(missing_ok=True)


def is_other_file(given: str | os.PathLike[str]) -> bool:
    path = as_path(given)
    return path.name != _RECORD and (
        path.is_file() or (path.suffix == ".json" and not path.exists())
    )


def load(folder: str | os.PathLike[str]) -> Completed | Estimates:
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
        raise SetupError(f"{file} has Arrow columns: pip install pyarrow") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{file} is damaged ({type(error).__name__}: {error}).") from None
    raise InputError(f"{file} has format {record['format']}. Upgrade pyrsurvimp to read it.")


def _decode(record: dict[str, Any]) -> Completed | Estimates:
    if record["result"] is None:
        return _decode_imputations(record["imputations"])
    result = _decode_result(record["result"])
    if record["imputations"] is not None:
        result.data = _decode_imputations(record["imputations"])
    return result


def _decode_model(saved: dict[str, Any] | None) -> Model | None:
    return None if saved is None else FAMILIES[saved["class"]].from_saved(saved)


def _encode_notes(notes: list[str]) -> dict[str, Any]:
    return {"notes": notes, "note_kinds": [kind_of(note) or "other" for note in notes]}


def _decode_notes(saved: dict[str, Any]) -> list[str]:
    return restored(saved["notes"], saved.get("note_kinds"))


def _encode_array(array: Any) -> dict[str, Any]:
    return {"shape": list(array.shape), **encode_column(pd.Series(array.ravel()))}


def _decode_array(saved: dict[str, Any]) -> Any:
    return decode_column(saved).to_numpy().reshape(saved["shape"])


def _encode_imputations(imputed: Completed) -> dict[str, Any]:
    chains = imputed.chains
    return {
        "model": imputed.model and imputed.model.saved(),
        **_encode_notes(imputed.notes),
        "provenance": imputed.provenance,
        "imputed_cells": imputed.imputed_cells,
        "m": imputed.m,
        "original": encode_frame(imputed.original),
        "filled": (_encode_filled(imputed, position) for position in imputed.filled[0]),
        "chains": chains and {**vars(chains), "values": _encode_array(chains.values)},
        "limits": {name: _encode_array(cells) for name, cells in imputed.limits.items()},
        "redraws": imputed.redraws and _encode_redraws(imputed.redraws),
        "assigned_from": {name: imputed.parts_of_assigned(name) for name in imputed.recipes},
    }


def _encode_redraws(redraws: Redraws) -> dict[str, Any]:
    cells = {
        name: {
            "rows": cells.rows.tolist(),
            "stands_for": cells.stands_for.tolist(),
            "values": {changed: _encode_array(x) for changed, x in cells.values.items()},
        }
        for name, cells in redraws.cells.items()
    }
    return {**vars(redraws), "rows": redraws.rows.tolist(), "cells": cells}


def _decode_redraws(saved: dict[str, Any]) -> Redraws:
    cells = {
        name: Cells(
            np.array(cells["rows"], dtype=np.intp),
            np.array(cells["stands_for"], dtype=float),
            {changed: _decode_array(x) for changed, x in cells["values"].items()},
        )
        for name, cells in saved["cells"].items()
    }
    return Redraws(saved["count"], np.array(saved["rows"], dtype=np.intp), cells, saved["levels"])


def _encode_filled(imputed: Completed, position: int) -> dict[str, Any]:
    """The first data set's column, then each later one's values in the rows where any differs."""
    first, later = imputed.filled[0][position], imputed.filled[1:]
    differs = np.zeros(len(first), dtype=bool)
    for filled in later:
        codes = pd.factorize(pd.concat([first, filled[position]], ignore_index=True))[0]
        differs |= codes[: len(first)] != codes[len(first) :]
    rows = np.flatnonzero(differs)
    cells = pd.concat(
        [first, *(filled[position].iloc[rows] for filled in later)], ignore_index=True
    )
    return {
        "position": position,
        "is_derived": position in imputed.assigned,
        "rows": rows.tolist(),
        "cells": encode_column(cells),
    }


def _decode_imputations(saved: dict[str, Any]) -> Completed:
    original = decode_frame(saved["original"])
    columns = {}
    for column in saved["filled"]:
        cells, rows = decode_column(column["cells"]), np.array(column["rows"], dtype=np.intp)
        later = np.arange(len(original), len(cells)).reshape(saved["m"] - 1, len(rows))
        if not ((rows >= 0) & (rows < len(original))).all() or len(cells) < len(original):
            raise ValueError("the imputed cells do not fit the data")
        columns[column["position"]] = Fills(cells, original.index, rows, np.vstack([rows, later]))
    chains = saved["chains"]
    return Completed(
        original,
        each_imputation(columns, saved["m"]),
        _decode_model(saved["model"]),
        _decode_notes(saved),
        saved["provenance"],
        chains=chains and Chains(**chains | {"values": _decode_array(chains["values"])}),
        limits={name: _decode_array(x) for name, x in saved.get("limits", {}).items()},
        assigned={column["position"] for column in saved["filled"] if column["is_derived"]},
        imputed_cells=saved["imputed_cells"],
        redraws=_decode_redraws(saved["redraws"]) if saved.get("redraws") else None,
        recipes={name: Recipe(None, x) for name, x in saved.get("assigned_from", {}).items()},
    )


def _encode_result(result: Estimates) -> dict[str, Any]:
    random = result.random
    return {
        "model": result.model and result.model.saved(),
        **_encode_notes(result.notes),
        **{name: getattr(result, name) for name in _COUNTS},
        "coefficients": [vars(coefficient) for coefficient in result.coefficients],
        "estimates": result.values.tolist(),
        "covariances": result.covariances.tolist(),
        "df_complete": result.df_complete if math.isfinite(result.df_complete) else None,
        "extras": [extra._asdict() for extra in result.extras],
        "random": random
        and {
            "components": encode_frame(random.components),
            "values": _encode_array(random.values),
            "clusters": None if random.clusters is None else encode_frame(random.clusters),
        },
    }


def _decode_result(saved: dict[str, Any]) -> Estimates:
    if random := saved["random"]:
        clusters = random["clusters"] and decode_frame(random["clusters"])
        values = _decode_array(random["values"])
        random = RandomPart(decode_frame(random["components"]), values, clusters)
    m, fits = len(saved["estimates"]), (saved["estimates"], saved["covariances"])
    has_strata_alone = m > 0 and not saved["coefficients"] and not any(fits[0])
    values, covariances = (
        (np.zeros((m, 0)), np.zeros((m, 0, 0))) if has_strata_alone else checked_fits(*fits)
    )
    return Estimates(
        values,
        covariances,
        saved["df_complete"] or math.inf,
        [Coefficient(**coefficient) for coefficient in saved["coefficients"]],
        _decode_notes(saved),
        model=_decode_model(saved["model"]),
        random=random,
        extras=[Extra(**extra) for extra in saved.get("extras", [])],
        **{name: saved[name] for name in _COUNTS},
    )
