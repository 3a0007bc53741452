"""The result of a mixed model: its fixed effects, and what varies between clusters."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from . import printing
from .data.table import Table
from .errors import InputError
from .pooling import margin_of_error, pool_separately
from .result import Result

_FEW_CLUSTERS = 20


class MixedResult(Result):
    """A `Result` of `ps.Mixed`. Its summary has the fixed effects, whose `ratio` is NaN."""

    def _add_random_part(self, table: Table, fits: Sequence[Mapping[str, Any]]) -> None:
        def labels(part: str, names: Sequence[str]) -> pd.DataFrame:
            return pd.DataFrame({n: list(map(table.translate, fits[0][part][n])) for n in names})

        def stacked(part: str, name: str) -> Any:
            return np.array([fit[part][name] for fit in fits])

        self._components = labels("components", ("group", "term", "other_term"))
        self._component_values = stacked("components", "estimate")
        self._clusters = None
        if "clusters" not in fits[0]:
            return
        estimate, std_error, df = pool_separately(
            stacked("clusters", "estimate"), stacked("clusters", "variance"), df_complete=np.inf
        )
        self._clusters = labels("clusters", ("group", "cluster", "term")).assign(
            estimate=estimate, std_error=std_error, df=df
        )
        fewest = self._clusters.groupby("group")["cluster"].nunique().min()
        if fewest < _FEW_CLUSTERS and self.provenance["df_complete"] is None:
            self.notes.append(
                f"With {fewest} clusters, the intervals are too narrow for an effect that is "
                "random or that differs only between clusters. See Mixed(df_complete=)."
            )

    def variance_components(self) -> pd.DataFrame:
        """`group, term, other_term, estimate`, averaged over the imputations.

        A row with an `other_term` is a covariance, and any other a variance.
        """
        return self._components.assign(estimate=self._component_values.mean(axis=0))

    @property
    def icc(self) -> dict[str, float]:
        """By group, its intercepts' share of the variance, averaged over the imputations.

        With random coefficients it holds where their covariates are zero.
        """
        rows = self._components
        is_intercept = ((rows["term"] == "(Intercept)") & (rows["other_term"] == "")).to_numpy()
        variances = self._component_values[:, is_intercept]
        totals = variances.sum(axis=1) + self._component_values[:, -1]
        shares = (variances / totals[:, None]).mean(axis=0)
        return dict(zip(rows["group"][is_intercept], shares.tolist(), strict=True))

    def cluster_estimates(self, *, level: float = 0.95) -> pd.DataFrame:
        """Each cluster's own coefficients, fixed plus random, as lme4's ``coef`` gives them.

        The columns are `group, cluster, term, estimate, std_error, ci_low, ci_high`. The errors
        take the variance components as known, so they are too small after a singular fit.
        """
        if self._clusters is None:
            raise InputError("The model has no random part. Add one, as in (1 | country).")
        rows = self._clusters
        margin = margin_of_error(rows["std_error"].to_numpy(), rows["df"].to_numpy(), level)
        limits = {"ci_low": rows["estimate"] - margin, "ci_high": rows["estimate"] + margin}
        return rows.drop(columns="df").assign(**limits)

    def _page(self) -> printing.Page:
        rows = [["component", "(co)variance", "std. dev.", "ICC"]]
        for row in self.variance_components().itertuples():
            terms = " with ".join(filter(None, (row.term, row.other_term)))
            is_intercept = terms == "(Intercept)"
            rows.append(
                [
                    f"{row.group}: {terms}" if terms else row.group,
                    f"{row.estimate:#.4g}",
                    "" if row.other_term else f"{row.estimate**0.5:#.4g}",
                    f"{self.icc[row.group]:.3f}" if is_intercept else "",
                ]
            )
        page = super()._page()
        grid = printing.Grid("Variance components", rows if self.icc else [r[:3] for r in rows])
        return replace(page, tables=[*page.tables, grid])
