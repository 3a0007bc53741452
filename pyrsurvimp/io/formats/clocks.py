"""Numbers that count time, as SAS, SPSS, Stata and R store them."""

import re

import numpy as np
import pandas as pd

DAY = 86_400
_SAS = {
    "moment": r"DATETIME|DATEAMPM|[EB]8601D[TNXZ]|IS8601D[TNZ]|DT[A-Z]+|MDYAMPM|NLDATM[A-Z]*"
    r"|[A-Z]{3}DFDT|[EB]8601LX",
    "date": r"DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQ)[A-Z]?|([EB]|IS)8601DA|(WEEK|WORD)DAT[EX]"
    r"|MONYY|YYMON|JULIAN|NLDATE[A-Z]*|[A-Z]{3}DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)|YEAR|QTRR?|YYQR[A-Z]?"
    r"|MONTH|MONNAME|DAY|DOWNAME|WEEKDAY|JULDAY|(YY)?WEEK[UVW]|MINGUO|NENGO|HEBDATE|HDATE",
    "duration": r"TIME|TIMEAMPM|TOD|HHMM|MMSS|HOUR|([EB]|IS)8601(T[MXZ]|LZ)|NLTIM(E|AP)",
}
_SPSS = {"moment": "DATETIME|YMDHMS", "date": "[AEJS]?DATE|QYR|MOYR|WKYR", "duration": "[DM]?TIME"}
_FROM_1960, _FROM_1582 = -3653 * DAY, -141_428 * DAY  # in seconds from 1970


def as_shown(column: pd.Series, kind: str, shown: str | None) -> pd.Series:
    """Dates, moments or durations, if the display format `shown` says so in this kind of file."""
    if not shown or column.dtype.kind not in "iuf":
        return column
    if kind == "dta":
        found = re.match(r"%-?(t?d|t[cC])", shown)
        meaning, origin = found and ("date" if "d" in found[1] else "moment"), _FROM_1960
        unit = DAY if meaning == "date" else 1e-3
    else:
        is_spss, name = kind in ("sav", "por"), shown.upper()
        formats = (_SPSS if is_spss else _SAS).items()
        meaning = next(
            (k for k, pattern in formats if re.fullmatch(rf"({pattern})[\d.]*", name)), None
        )
        origin, unit = _FROM_1582 if is_spss else _FROM_1960, DAY if meaning == "date" else 1
        unit = 1 if is_spss else unit
    if not meaning:
        return column
    seconds = column.astype(float) * unit
    if meaning == "duration":
        return durations(seconds)
    found_moments = moments(seconds + origin)
    is_date = meaning == "date" and found_moments.dtype.kind == "M"
    return found_moments.dt.date.where(seconds.notna()) if is_date else found_moments


def durations(seconds: pd.Series) -> pd.Series:
    return seconds if (seconds.abs() > 9e9).any() else pd.to_timedelta(seconds, unit="s")


def moments(seconds: pd.Series) -> pd.Series:
    """From 1970. With one such as 9999-12-31 they are text, which an analysis would point out."""
    if not (seconds.abs() > 9e9).any():
        return pd.to_datetime(seconds, unit="s")
    is_real = seconds.abs() < 1e12
    texts = np.datetime_as_string(seconds.where(is_real, 0).to_numpy().astype("M8[s]"))
    spelled = pd.Series(texts, seconds.index, dtype=object).str.removesuffix("T00:00:00")
    return spelled.where(is_real, seconds.map(str)).where(seconds.notna())
