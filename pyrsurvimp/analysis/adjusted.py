"""Two treatments' patients, made alike by a propensity score."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..display import printing
from ..families import require_model
from ..families.base import Model
from ..inference.fitting import fit_imputations
from ..prediction.group_curves import curves_by_group
from ..records.completed import Completed
from ..report.treatment_text import adjusted_page
from ..support.errors import checks_options
from ..support.limits import require_workers
from ..treatment.balance import balance_table, overlap_table, weighting_of
from ..treatment.propensity import model_of_curves, with_these_weights
from .curves import Curves
from .holder import Forwarded, Holder
from .result import Result, as_result

if TYPE_CHECKING:
    from .imputations import Imputations


class Adjusted(Holder[Completed]):
    """The patients, weighted or matched in each data set. Made by `Imputations.weight` and `match`.

    Every variance allows for the weights' being estimated, or for the matched sets.

    Attributes
    ----------
    imputations : Imputations
        With the columns `propensity_logit`, `treatment_weight` and, after matching, `matched_set`.
    notes : list of str
    provenance : dict

    Examples
    --------
    >>> gbsg = ps.datasets.load("gbsg")
    >>> imputed = ps.impute(gbsg, ps.Cox("Surv(rfstime, status) ~ hormon + meno + nodes"), m=1)
    >>> weighted = imputed.weight("hormon ~ meno + nodes")
    >>> weighted.fit().summary()["term"].tolist()
    ['hormon']
    """

    notes = Forwarded[list[str]]()
    provenance = Forwarded[dict[str, Any]]()
    imputations: "Imputations"

    def balance(self) -> pd.DataFrame:
        """`term, before, after, worst_after`: the groups' standardised differences.

        The first two are means over the data sets, and the last is the largest in size.
        """
        return balance_table(weighting_of(self._record))

    def overlap(self) -> pd.DataFrame:
        """By `group`: its `patients`, those `used`, their `effective_size`, and its scores."""
        return overlap_table(weighting_of(self._record))

    @checks_options
    def plot_balance(self, *, labels: Mapping[str, str] | None = None, ax: Any = None) -> Any:
        """A matplotlib figure of `balance`."""
        from ..report import treatment_plots
        from ..report.labels import Labels

        return treatment_plots.balance(weighting_of(self._record), Labels(self._record, labels), ax)

    @checks_options
    def plot_overlap(self, *, ax: Any = None) -> Any:
        """A matplotlib figure of each group's scores, before and after."""
        from ..report import treatment_plots

        return treatment_plots.overlap(weighting_of(self._record), ax)

    @checks_options
    def fit(self, model: Model | None = None, *, workers: int = 1) -> Result:
        """Fit a model with the weights. By default it has the treatment alone, and is otherwise
        the model that was imputed for.
        """
        weighted = with_these_weights(self._record, model and require_model(model))
        fits = fit_imputations(self._record, weighted, workers=require_workers(workers))
        return as_result(fits, self.imputations)

    @checks_options
    def curves(self, model: Model | None = None) -> Curves:
        """Each group's survival, or incidence of each cause, with their differences and test.

        They are of the outcome of a `model`, by default the one that was imputed for.
        """
        written = model_of_curves(self._record, model and require_model(model))
        return Curves._of(curves_by_group(self._record, written))

    def _page(self) -> printing.Page:
        return adjusted_page(weighting_of(self._record))
