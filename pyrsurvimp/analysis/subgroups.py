"""A treatment's effect in subgroups."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..display import printing
from ..inference.subgroups import SubgroupEffects
from ..report.labels import Labels
from ..support.errors import checks_options
from .holder import Holder

_LABELS = ["part", "term", "by", "level", "n", "events"]


class Subgroups(Holder[SubgroupEffects]):
    """The effect within each subgroup, and the tests of interaction. Made by `Result.subgroups`.

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> cox = ps.Cox("Surv(time, status) ~ sex + wt.loss")
    >>> result = ps.analyze(lung, cox, m=3, seed=1)
    >>> result.subgroups("sex", by=["age > 65"]).summary()["level"].tolist()
    ['', 'FALSE', 'TRUE']
    """

    @property
    def notes(self) -> list[str]:
        """Those of the result, and of the subgroups' fits."""
        return self._record.all_notes

    @property
    def provenance(self) -> dict[str, Any]:
        """The result's, with the treatment and whether the data were imputed again."""
        found = self._record
        settings = {"treatment": found.treatment, "imputed_again": found.is_imputed_again}
        return found.result.provenance | settings

    def summary(self) -> pd.DataFrame:
        """`part, term, by, level, n, events`, the effect as in a result, and `p_interaction`.

        The first rows are of all the patients. An effect that can't be estimated is NaN.
        """
        effects = pd.DataFrame(self._record.effects)
        effects = effects[[*_LABELS, *effects.columns.drop(_LABELS)]]
        tests = self.tests()[["part", "by", "p_value"]].rename(columns={"p_value": "p_interaction"})
        return effects.merge(tests, how="left", on=["part", "by"])

    def tests(self) -> pd.DataFrame:
        """`part, by, statistic, df1, df2, p_value`: that the effect is the same at each level."""
        return pd.DataFrame(self._record.tests)

    @checks_options
    def plot(self, *, labels: Mapping[str, str] | None = None, ax: Any = None) -> Any:
        """A matplotlib forest plot, with the counts, the ratios and the tests beside it."""
        from ..report.subgroup_plot import subgroup_forest

        return subgroup_forest(self._record, Labels.of(self._record.result, labels), ax)

    def _page(self) -> printing.Page:
        from ..report.curve_text import subgroups_page

        return subgroups_page(self._record, Labels.of(self._record.result, None))
