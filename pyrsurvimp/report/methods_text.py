"""A paragraph of methods that is true of one analysis, with its references."""

from collections.abc import Iterator

from ..methods.base import Account
from ..methods.names import from_provenance
from ..records.estimates import Estimates
from ..support.errors import counted, in_words

_RUBIN = "Rubin DB (1987). Multiple Imputation for Nonresponse in Surveys. Wiley."
_BARNARD = "Barnard J, Rubin DB (1999). Biometrika 86:948–955."


class MethodsText:
    def __init__(self, result: Estimates) -> None:
        assert result.model is not None and result.data is not None
        self.references: list[str] = []
        self._result, self._run = result, result.provenance
        self._account = Account(
            self._run, result.data.model, result.model, result.notes, self._cite
        )
        data, model = self._data(), result.model.describe(self._run, self._cite)
        self.paragraph = " ".join(filter(None, [data, model, self._pooling(), self._software()]))

    def _cite(self, reference: str) -> str:
        if reference not in self.references:
            self.references.append(reference)
        return f"[{self.references.index(reference) + 1}]"

    def _data(self) -> str:
        result, run = self._result, self._run
        events = "" if result.n_events is None else f", with {counted(result.n_events, 'event')}"
        rows = f"{counted(result.n_rows or 0, 'row')}{events}"
        if run["method"] == "complete-case":
            return f"The analysis used the complete cases: {rows}."
        if not result.imputed_cells:
            return f"The analysis used {rows}, and no imputed value."
        cells = in_words((f"{name} ({count:,})" for name, count in result.imputed_cells.items()))
        times = "once" if result.m == 1 else f"{result.m} times"
        text = f"The analysis used {rows}. Missing values of {cells} were imputed {times}"
        if run["method"] == "imported":
            return f"{text}, outside this software."
        text += (
            ", on the assumption that they were missing at random, "
            f"{from_provenance(run).describe(self._account)}."
        )
        text += f" The imputation used the columns {in_words(dict.fromkeys(run['columns']))}."
        text += "".join(f" {sentence}" for sentence in self._knowledge())
        if derived := run.get("derived"):
            text += (
                f" Then {in_words(derived)} {'was' if len(derived) == 1 else 'were'} computed "
                "in each data set."
            )
        return text

    def _knowledge(self) -> Iterator[str]:
        known = self._run.get("knowledge", {})
        for name, (low, high) in known.get("bounds", {}).items():
            ends = [
                f"{word} {end:g}"
                for word, end in (("below", low), ("above", high))
                if end is not None
            ]
            yield from [f"No value of {name} was drawn {' or '.join(ends)}."] * bool(ends)
        for name, text in known.get("derived", {}).items():
            yield f"In each data set, {name} was computed as {text}."
        for name, text in known.get("applies", {}).items():
            yield f"The column {name} applied only where {text}."
        if limited := known.get("limits"):
            yield f"Values of {in_words(limited)} beyond a detection limit were drawn beyond it."

    def _pooling(self) -> str:
        if self._result.m == 1:
            return ""
        text = f"The fits were pooled by Rubin's rules {self._cite(_RUBIN)}"
        if self._result.df_complete < float("inf"):
            text += f", with Barnard and Rubin's degrees of freedom {self._cite(_BARNARD)}"
        return f"{text}."

    def _software(self) -> str:
        versions = self._run["versions"]
        engines = [
            name
            for name in dict.fromkeys(self._run["engines"].values())
            if name not in ("builtin", "stats")
        ]
        packages = [f"{name} {versions[name]}" for name in ("pyrsurvimp", "R", *engines)]
        seed = "" if self._run["seed"] is None else f", with the seed {self._run['seed']}"
        return f"The software was {in_words(packages)}{seed}."
