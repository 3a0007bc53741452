"""Data in which a patient has several rows: one for each endpoint, or for each imputation."""

import re

import pandas as pd

from ..support.errors import InputError

# By software: the column that numbers the imputations, and the one that names the rows.
IMPUTATION_KEYS = {".imp": ".id", "_mi_m": "_mi_id", "_mj": "_mi", "imputation_": None}
IMPUTATION_KEYS["_imputation_"] = None
_PATIENT = re.compile(r"(?i)id|u?subjid|(pat(ient)?|subj(ect)?|participant)[\W_]?(id|no|number)?")
_ENDPOINT = re.compile(r"(?i)paramcd|param|endpoint")


def imputation_column(frame: pd.DataFrame) -> str | None:
    """The column that numbers stacked imputations, if there are several."""
    keys = (name for name in frame.columns if str(name).lower() in IMPUTATION_KEYS)
    return next((key for key in keys if len(frame[[key]].drop_duplicates()) > 1), None)


def refuse_stacked_imputations(frame: pd.DataFrame) -> None:
    if (key := imputation_column(frame)) is not None:
        raise InputError(
            f"Column {key!r} shows that these are imputed data sets, one below the other, so each "
            "patient would count several times. ps.analyze fits and pools them as they are. For "
            f"one of them, choose its rows with where, as in '`{key}` == 0'."
        )


def patient_columns(frame: pd.DataFrame) -> list[str]:
    return _named(frame, _PATIENT)


def endpoint_columns(frame: pd.DataFrame) -> list[str]:
    return sorted(_named(frame, _ENDPOINT), key=lambda name: name.upper() != "PARAMCD")


def _named(frame: pd.DataFrame, pattern: re.Pattern[str]) -> list[str]:
    names = frame.columns.tolist()
    return [x for x in names if isinstance(x, str) and pattern.fullmatch(x) and names.count(x) == 1]
