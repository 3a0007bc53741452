"""Example data, loaded from R's own packages, and one simulated trial.

Each frame carries its citation in ``frame.attrs["source"]``. In R, ``?survival::pbc`` describes
the columns.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .. import bridge
from ..support.errors import unknown

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["available", "load"]


class _Example(NamedTuple):
    bundle: str  # the data file of the survival package that holds it
    description: str
    source: str
    subset: tuple[str, str] | None = None  # another data set, and the query for its rows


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
    "colon_recurrence": _Example(
        "cancer",
        "The recurrence rows of colon, one a patient; about half are cured",
        "Moertel et al. (1990), New England Journal of Medicine 322:352-358",
        ("colon", "etype == 1"),
    ),
    "rotterdam": _Example(
        "cancer",
        "Rotterdam tumour bank, primary breast cancer; recur at rtime, and death at dtime",
        "Royston and Altman (2013), BMC Medical Research Methodology 13:33",
    ),
    "gbsg": _Example(
        "cancer",
        "German Breast Cancer Study Group, node-positive; recurrence or death (status) at rfstime",
        "Royston and Altman (2013), BMC Medical Research Methodology 13:33",
    ),
    "mgus2": _Example(
        "cancer",
        "Monoclonal gammopathy; progression (pstat) at ptime competes with death, at futime",
        "Kyle et al. (2002), New England Journal of Medicine 346:564-569",
    ),
    "flchain": _Example(
        "flchain",
        "Serum free light chains (kappa, lambda) and death in residents of Olmsted County",
        "Dispenzieri et al. (2012), Mayo Clinic Proceedings 87:517-523",
    ),
    "veteran": _Example(
        "cancer",
        "Veterans Administration lung cancer trial; the effect of karno fades with time",
        "Kalbfleisch and Prentice (1980), The Statistical Analysis of Failure Time Data, Wiley",
    ),
    "cgd": _Example(
        "cgd",
        "Interferon in chronic granulomatous disease; a row for each infection of a patient",
        "Fleming and Harrington (1991), Counting Processes and Survival Analysis, Wiley",
    ),
    "pbcseq": _Example(
        "pbc",
        "The visits of pbc's 312 randomised patients; a row for each day with laboratory values",
        "Murtaugh et al. (1994), Hepatology 20:126-134",
    ),
    "nwtco": _Example(
        "nwtco",
        "National Wilms Tumor Study; relapse (rel) at time edrel",
        "Breslow and Chatterjee (1999), Applied Statistics 48:457-468",
    ),
    "qol_simulated": _Example(
        "",
        "SIMULATED: 152 patients in 20 sites in 8 countries, with utilities at weeks 0, 24 and 48",
        "Simulated by pyrsurvimp",
    ),
}


def available() -> "pd.DataFrame":
    """The example data sets, with a description and the source of each. Starts no R.

    Examples
    --------
    >>> "pbc" in ps.datasets.available().index
    True
    """
    import pandas as pd

    return pd.DataFrame(_EXAMPLES.values(), index=list(_EXAMPLES))[["description", "source"]]


def load(name: str) -> "pd.DataFrame":
    """Load an example data set by name. R's factors become categoricals.

    Examples
    --------
    >>> ps.datasets.load("pbc").shape
    (418, 20)
    """
    if not isinstance(name, str) or name not in _EXAMPLES:
        raise unknown("data set", name, _EXAMPLES)
    if name == "qol_simulated":
        from .simulated import quality_of_life

        simulated = quality_of_life()
        simulated.attrs["source"] = _EXAMPLES[name].source
        return simulated
    bridge.warm_up()
    import pandas as pd  # while R starts

    example = _EXAMPLES[name]
    if example.subset is not None:
        whole, query = example.subset
        return load(whole).query(query).reset_index(drop=True)
    reply = bridge.call("example_data", name=name, bundle=example.bundle, package="survival")
    columns = {}
    for column, parts in reply.value.items():
        columns[column] = parts["values"]
        if parts["levels"] is not None:
            codes = np.nan_to_num(parts["values"]).astype(int) - 1
            columns[column] = pd.Categorical.from_codes(codes, parts["levels"])
    frame = pd.DataFrame(columns)
    frame.attrs["source"] = f"{example.source}; from the R package survival"
    return frame
