"""The pooled likelihood-ratio test of random effects.

References
----------
Chan and Meng (2022), Statistica Sinica 32:1489-1514.
Stram and Lee (1994), Biometrics 50:1171-1177.
"""

import math

import numpy as np

from .. import bridge
from ..families.mixed.model import Mixed
from ..inference.fitted_data import completions_for, data_sets
from ..inference.pooling import WaldTest
from ..records.completed import Completed
from ..support import notes


def random_effects_test(
    imputed: Completed, smaller: Mixed, larger: Mixed
) -> tuple[WaldTest, list[str]]:
    """D4, from maximum likelihood fits to each data set and to all of them stacked."""
    from scipy import special

    table = imputed.table()
    design = larger.design(table)
    completions, _ = completions_for(imputed, larger, design)
    each, m = data_sets(design, design.outcome.known, completions), len(completions)
    stacked = {
        "data_sets": [arguments["data"] for arguments in each],
        "clusters": [table.symbol(grouping[-1]) for grouping in design.groupings],
        "observed": each[0]["observed"],
    }
    deviances, sizes, all_notes = [], [], []
    for model in (smaller, larger):
        formula = {"formula": model.fit_arguments(model.design(table))["formula"]}
        calls = [bridge.Call("mixed_deviance", arguments | formula) for arguments in each]
        with table.translating_errors():
            replies = bridge.run([*calls, bridge.Call("stacked_deviance", stacked | formula)])
        deviances.append(np.array([reply.value["deviance"] for reply in replies]))
        sizes.append(int(replies[0].value["parameters"]))
        all_notes += notes.merge([reply.notes for reply in replies[:-1]]) + replies[-1].notes

    size = sizes[1] - sizes[0]
    *separate, together = np.maximum(deviances[0] - deviances[1], 0).tolist()
    together /= m
    increase = max(0.0, (m + 1) / (size * (m - 1)) * (sum(separate) / m - together)) if m > 1 else 0
    df = size * (m - 1) * (1 + 1 / increase) ** 2 if increase > 1e-6 else math.inf
    ratio = together / (1 + increase)

    def tail(count: int) -> float:
        if count == 0:
            return float(ratio < 1e-6)
        if math.isinf(df):
            return float(special.chdtrc(count, ratio))
        return float(special.fdtrc(count, df, ratio / count))

    # A variance of zero is at the edge of its range, so half the time it costs nothing.
    p_value = (tail(size - 1) + tail(size)) / 2
    test = WaldTest(larger.formula, ratio / size, size, df, p_value, increase)
    return test, list(dict.fromkeys(map(table.translate, all_notes)))
