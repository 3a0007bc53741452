"""A simulated multi-centre trial with three visits. No patient in it is real."""

import numpy as np
import pandas as pd

# How many patients have each visit observed (1) or missing (0).
_PATTERNS = {"101": 18, "010": 13, "110": 13, "100": 9, "000": 6, "001": 2, "011": 2}
_SITES_BY_COUNTRY = (4, 3, 3, 3, 2, 2, 2, 1)
_ROWS = 152


def quality_of_life() -> pd.DataFrame:
    rng = np.random.RandomState(152)  # whose stream, unlike a Generator's, never changes
    country_of_site = np.repeat(np.arange(len(_SITES_BY_COUNTRY)), _SITES_BY_COUNTRY)
    site = np.sort(np.r_[np.arange(len(country_of_site)), rng.randint(0, 20, _ROWS - 20)])
    country = country_of_site[site]
    arm, female = rng.permutation(_ROWS) % 2, rng.randint(0, 2, _ROWS)
    age_group = rng.choice(3, _ROWS, p=[0.4, 0.45, 0.15])
    income = np.array([4, 42, 11, 35, 7, 48, 19, 26])
    frailty = rng.normal(size=_ROWS)
    cost = np.round(np.exp(7.5 + 0.25 * frailty + rng.normal(0, 0.3, _ROWS)))
    level = 0.76 - 0.07 * frailty - 0.04 * age_group + rng.normal(0, 0.02, 20)[site]
    level += (0.003 * income + rng.normal(0, 0.02, len(income)))[country]
    utilities = level + 0.04 * np.outer([0, 1, 1], arm) + rng.normal(0, 0.06, (3, _ROWS))
    utilities = np.clip(utilities, -0.594, 1).round(3)

    # The costlier patients and those of the control arm are likelier to miss a visit.
    proneness = 3 * np.log(cost) - 0.8 * arm + rng.logistic(size=_ROWS)
    patterns = rng.permutation(np.repeat(list(_PATTERNS), list(_PATTERNS.values())))
    for row, pattern in zip(np.argsort(-proneness), patterns, strict=False):
        utilities[[visit == "0" for visit in pattern], row] = np.nan
    return pd.DataFrame(
        {
            "country": [f"country {'ABCDEFGH'[k]}" for k in country],
            "site": [f"site {k + 1:02}" for k in site],
            "income": income[country],
            "arm": pd.Categorical.from_codes(arm, ["control", "treated"]),
            "female": female,
            "age_group": pd.Categorical.from_codes(age_group, ["8-12", "13-18", "19-25"]),
            "utility_0": utilities[0],
            "cost_24": cost,
            "utility_24": utilities[1],
            "utility_48": utilities[2],
        }
    )
