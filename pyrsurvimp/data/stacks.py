"""Data in which a patient has several rows: one for each endpoint, or for each imputation."""

import re

import pandas as pd

from ..support.errors import InputError

# By software: the column that numbers the imputations, and the one that names the rows.
IMPUTATION_KEYS = {".imp": ".id", "_mi_m": "_mi_id", "_mj": "_mi", "imputation_": None}
IMPUTATION_KEYS["_imputation_"] = None
_JOMO = "Imputation"
_PATIENT = re.compile(r"(?i)id|u?subjid|(pat(ient)?|subj(ect)?|participant)[\W_]?(id|no|number)?")
_ENDPOINT = re.compile(r"(?i)paramcd|param|endpoint")


def imputation_column(frame: pd.DataFrame) -> str | None:
    """The column that numbers stacked imputations, if there are several."""
    keys = [name for name in frame.columns if str(name).lower() in IMPUTATION_KEYS]
    keys += [_JOMO] if _is_jomos(frame) else []
    return next((key for key in keys if len(frame[[key]].drop_duplicates()) > 1), None)


def _is_jomos(frame: pd.DataFrame) -> bool:
    """Its name alone could be any column's, so each number must have the same ids."""
    names = frame.columns.tolist()
    if names.count(_JOMO) != 1 or names.count("id") != 1:
        return False
    pairs = frame[[_JOMO, "id"]]
    is_full = len(pairs) == pairs[_JOMO].nunique() * pairs["id"].nunique()
    return is_full and pairs[_JOMO].dtype.kind in "iuf" and not pairs.duplicated().any()


def from_wide(frame: pd.DataFrame) -> pd.DataFrame:
    """Stata's style wide, in which _2_age is the second imputation of age, as its style flong."""
    found = (re.fullmatch(r"_(\d+)_(.+)", str(name)) for name in frame.columns)
    copies = {
        match[0]: (int(match[1]), match[2])
        for match in found
        if match and match[2] in frame.columns
    }
    if "_mi_miss" not in frame.columns or not copies:
        return frame
    original = frame.drop(columns=list(copies)).assign(_mi_id=range(1, len(frame) + 1))
    sets = {0: original}
    for name, (number, column) in copies.items():
        sets[number] = sets.get(number, original).assign(**{column: frame[name]})
    long = pd.concat([each.assign(_mi_m=k) for k, each in sorted(sets.items())], ignore_index=True)
    long.attrs = frame.attrs
    return long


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
