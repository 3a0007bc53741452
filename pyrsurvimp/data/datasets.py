"""Example data, loaded from R's own packages.

Each frame carries its citation in ``frame.attrs["source"]``. In R, ``?survival::pbc`` describes
the columns.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import bridge
from ..errors import unknown

__all__ = ["available", "load"]


class _Example(NamedTuple):
    bundle: str  # the data file of the survival package that holds it
    description: str
    source: str


_EXAMPLES = {
    "pbc": _Example(
        "pbc",
        "Mayo Clinic trial in primary biliary cholangitis; status 2 is death",
        "Therneau and Grambsch (2000), Modeling Survival Data: Extending the Cox Model, Springer",
    ),
    "lung": _Example(
        "cancer",
        "North Central Cancer Treatment Group, advanced lung cancer; status 2 is death",
        "Loprinzi et al. (1994), Journal of Clinical Oncology 12:601-607",
    ),
    "colon": _Example(
        "cancer",
        "Adjuvant chemotherapy for colon cancer; two rows a patient (etype 1 recurrence, 2 death)",
        "Moertel et al. (1990), New England Journal of Medicine 322:352-358",
    ),
    "nwtco": _Example(
        "nwtco",
        "National Wilms Tumor Study; relapse (rel) at time edrel",
        "Breslow and Chatterjee (1999), Applied Statistics 48:457-468",
    ),
}


def available() -> pd.DataFrame:
    """The example data sets, with a description and the source of each. Starts no R."""
    return pd.DataFrame(_EXAMPLES.values(), index=list(_EXAMPLES))[["description", "source"]]


def load(name: str) -> pd.DataFrame:
    """Load an example data set by name. R's factors become categoricals."""
    if not isinstance(name, str) or name not in _EXAMPLES:
        raise unknown("data set", name, _EXAMPLES)
    example = _EXAMPLES[name]
    columns = bridge.call(
        "example_data", name=name, bundle=example.bundle, package="survival"
    ).value
    frame = pd.DataFrame({column: _series(**parts) for column, parts in columns.items()})
    frame.attrs["source"] = f"{example.source}; from the R package survival"
    return frame


def _series(values: Any, levels: list[str] | None) -> Any:
    if levels is None:
        return values
    return pd.Categorical.from_codes(np.nan_to_num(values).astype(int) - 1, levels)
