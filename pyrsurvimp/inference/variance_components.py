"""What varies between clusters, pooled over the fits."""

import pandas as pd

from ..records.estimates import RandomPart
from ..support.errors import InputError
from .pooling import margin_of_error


def variance_components(random: RandomPart) -> pd.DataFrame:
    return random.components.assign(estimate=random.values.mean(axis=0))


def intraclass_correlations(random: RandomPart) -> dict[str, float]:
    rows = random.components
    is_intercept = ((rows["term"] == "(Intercept)") & (rows["other_term"] == "")).to_numpy()
    variances = random.values[:, is_intercept]
    totals = variances.sum(axis=1) + random.values[:, -1]
    shares = (variances / totals[:, None]).mean(axis=0)
    return dict(zip(rows["group"][is_intercept], shares.tolist(), strict=True))


def cluster_estimates(random: RandomPart, level: float) -> pd.DataFrame:
    if (rows := random.clusters) is None:
        raise InputError("The model has no random part. Add one, as in (1 | country).")
    margin = margin_of_error(rows["std_error"].to_numpy(), rows["df"].to_numpy(), level)
    limits = {"ci_low": rows["estimate"] - margin, "ci_high": rows["estimate"] + margin}
    return rows.drop(columns="df").assign(**limits)
