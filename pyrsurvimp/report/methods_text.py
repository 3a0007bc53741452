"""Paragraphs of methods that are true of one analysis, with their references.

They give what Sterne et al. (2009) ask of a report of multiple imputation.
"""

from collections.abc import Iterator

from ..design.patients import first_rows
from ..families.base import Model
from ..inference.estimated_weights import Weighting
from ..inference.fitted_data import FittedData
from ..inference.subgroups import SubgroupEffects
from ..methods.base import Account
from ..methods.names import from_provenance
from ..prediction.curve_source import CurveSource
from ..records.completed import Completed
from ..records.estimates import Estimates
from ..support import references
from ..support.errors import counted, in_words
from ..support.notes import kind_of
from ..treatment.censoring import Censoring
from ..validation.record import Checked
from .treatment_text import censoring_methods, weighting_methods
from .validation_text import validation_methods


class MethodsText:
    """Each `add_` method describes one more part of a report."""

    def __init__(self, result: Estimates) -> None:
        assert result.model is not None and result.data is not None
        self.references: list[str] = []
        self._result, self._run, self._imputed = result, result.provenance, result.data
        self._has_pooled_curves = False
        self._fitted = FittedData.of(result)
        data = f"{self._data()} {self._weighting()}".strip()
        model = result.model.describe(self._fitted.design, self._run, self._cite)
        self._main, self._further = (
            [data, model, self._selection(result.model), self._pooling()],
            list[str](),
        )

    def paragraphs(self) -> list[str]:
        texts = self._main if self._further else [*self._main, self._software()]
        scales = (
            "Curves were pooled on the complementary log-log scale, and differences and restricted "
            "means on their own."
        )
        further = [*dict.fromkeys(self._further), scales * self._has_pooled_curves]
        further = [*further, self._software()] if self._further else []
        return [" ".join(filter(None, part)) for part in (texts, further) if part]

    def add_effects(self, complete: Estimates | None, *, has_crude: bool) -> None:
        if has_crude:
            self._main.append("Crude estimates came from a model of each term without the others.")
        if complete is not None:
            rows = counted(complete.n_rows or 0, "complete row")
            self._main.append(f"For comparison, the model was also fitted to the {rows}.")

    def add_curves(self, source: CurveSource) -> None:
        is_pooled = len(source.arguments) > 1
        by = f" by {source.title}" if source.groups[1:] else ""
        if source.follow_up is None:
            text = (
                f"Curves were standardised by setting {source.title} to each value in turn and "
                "averaging the model's predictions over the patients, with intervals that allow "
                f"for the sampling of the patients {self._cite(references.OZENNE)}."
            )
        else:
            text = f"Survival{by} was estimated by Kaplan and Meier's method "
            test, origin = "the log-rank test", references.KAPLAN_MEIER
            if source.causes:
                text = (
                    f"The incidence of each cause{by} was estimated by Aalen and Johansen's method "
                )
                test, origin = "a score test of the Fine–Gray model", references.AALEN_JOHANSEN
            if source.is_count:
                text = f"The mean count of events{by} was estimated by Nelson and Aalen's method "
                test, origin = "a robust log-rank test", references.LAWLESS_NADEAU
            is_tested = not all(isinstance(test, str) for test in source.tests)
            text += self._cite(origin) + (
                f", and the groups were compared by {test}" if is_tested else ""
            )
            text += ", with the same weights." if source.provenance.get("weights") else "."
            if is_pooled and source.data is not self._imputed:
                text += f" For these curves, {self._again(source.data)}"
        self._further.append(text)
        self._has_pooled_curves |= is_pooled and not source.is_count

    def add_subgroups(self, found: SubgroupEffects) -> None:
        names = in_words(dict.fromkeys(test["by"] for test in found.tests))
        pooled = f", pooled over the imputations {self._wald()}" if found.data.m > 1 else ""
        text = (
            f"The effect of {found.treatment} was estimated within subgroups of {names}, each from "
            f"the model with that one interaction, which was tested by Wald's test{pooled}."
        )
        if found.is_imputed_again:
            text += f" For these models, {self._again(found.data)}"
        self._further.append(text)

    def add_validation(self, checked: Checked) -> None:
        self._further += validation_methods(checked, self._cite)

    def add_censoring(self, found: Censoring) -> None:
        self._further.append(censoring_methods(found, self._cite))

    def _weighting(self) -> str:
        weighting = Weighting.behind(self._fitted)
        is_known = "known_weights" in map(kind_of, self._result.notes)
        return (
            "" if weighting is None else weighting_methods(weighting, self._cite, is_known=is_known)
        )

    def add_misfit(self) -> None:
        self._main.append(
            "The imputation was checked by drawing the observed values again, and estimating the "
            "bias that its errors implied for each coefficient."
        )

    def add_proportionality(self) -> None:
        source = self._cite(references.GRAMBSCH)
        text = f"Proportional hazards were tested by Schoenfeld residuals {source}"
        if self._result.m > 1:
            source = self._cite(references.LI_CHI_SQUARES)
            text += f", with the tests pooled over the imputations {source}"
        self._further.append(f"{text}.")

    def _wald(self) -> str:
        return self._cite(references.LI_WALD)

    def _cite(self, reference: str) -> str:
        if reference not in self.references:
            self.references.append(reference)
        return f"[{self.references.index(reference) + 1}]"

    def _how(self, imputed: Completed, fitted: Model, notes: list[str]) -> str:
        account = Account(imputed.provenance, imputed.model, fitted, notes, self._cite)
        return from_provenance(imputed.provenance).describe(account)

    def _again(self, imputed: Completed) -> str:
        assert self._result.model is not None
        run = imputed.provenance
        text = f"the missing values were imputed separately, {counted(imputed.m, 'time')}"
        if run["method"] == "imported":
            return f"{text}, outside this software."
        helped = f", and with {in_words(run['auxiliary'])} as auxiliary" if run["auxiliary"] else ""
        return f"{text}, {self._how(imputed, self._result.model, imputed.notes)}{helped}."

    def _data(self) -> str:
        result, run, frame = self._result, self._run, self._imputed.original
        assert result.model is not None and result.n_rows is not None
        events = "" if result.n_events is None else f", with {counted(result.n_events, 'event')}"
        rows = counted(result.n_rows, "row")
        if (
            patients := int(first_rows(self._fitted.design, self._fitted.rows).sum())
        ) < result.n_rows:
            rows = f"{counted(patients, 'patient')} in {rows}"
        rows += events
        dropped = "".join(f" {text}" for text in self._dropped())
        if run["method"] == "complete-case":
            others = counted(len(frame) - result.n_rows, "other row")
            has_copies = "copies" in map(kind_of, result.notes)
            why = "as copies or for missing values" if has_copies else "for missing values"
            left = f" It left out {others} {why}." if len(frame) > result.n_rows else ""
            return f"The analysis used the complete cases: {rows}.{left}"
        if not result.imputed_cells:
            return f"The analysis used {rows}, and no imputed value.{dropped}"
        shares = (f"{x} ({n:,}; {n / len(frame):.1%})" for x, n in result.imputed_cells.items())
        is_imputed = frame.columns.astype(str).isin(list(result.imputed_cells))
        holed = int(frame.loc[:, is_imputed].isna().any(axis=1).sum())
        times = "once" if result.m == 1 else f"{result.m} times"
        text = (
            f"The analysis used {rows}. Of these rows, {holed:,} ({holed / len(frame):.1%}) had a "
            f"value to impute.{dropped} Missing values of {in_words(shares)} were imputed {times}"
        )
        if run["method"] == "imported":
            return f"{text}, outside this software."
        how = self._how(self._imputed, result.model, result.notes)
        text += f", on the assumption that they were missing at random, {how}."
        text += f" The imputation used the columns {in_words(dict.fromkeys(run['columns']))}."
        text += "".join(f" {sentence}" for sentence in (*self._settings(), *self._knowledge()))
        of_score = run.get("weighting", {}).get("columns", {}).values()
        if derived := [name for name in run.get("derived", []) if name not in of_score]:
            text += (
                f" Then {in_words(derived)} {'was' if len(derived) == 1 else 'were'} computed "
                "in each data set."
            )
        return text

    def _dropped(self) -> Iterator[str]:
        for note in self._result.notes:
            if kind_of(note) == "no_outcome":
                yield f"It left out {' '.join(note.split()[1:3])} without an outcome."

    def _settings(self) -> Iterator[str]:
        yield from from_provenance(self._run).describe_columns(self._run)
        if rule := self._run.get("m_rule"):
            yield (
                f"The number of imputations was chosen from a pilot of {rule['pilot']}, to keep "
                f"the chance variation of a standard error to about {rule['cv']:.0%} "
                f"{self._cite(references.VON_HIPPEL)}."
            )

    def _knowledge(self) -> Iterator[str]:
        known = self._run.get("knowledge", {})
        for name, (low, high) in known.get("bounds", {}).items():
            ends = [
                f"{word} {end:g}"
                for word, end in (("below", low), ("above", high))
                if end is not None
            ]
            if ends:
                yield f"No value of {name} was drawn {' or '.join(ends)}."
        for name, text in known.get("derived", {}).items():
            yield f"In each data set, {name} was computed as {text}."
        for name, text in known.get("applies", {}).items():
            yield f"The column {name} applied only where {text}."
        if limited := known.get("limits"):
            yield f"Values of {in_words(limited)} beyond a detection limit were drawn beyond it."

    def _selection(self, model: Model) -> str:
        if (selected := model.selected) is None:
            return ""
        options, candidates = selected.options, selected.candidates.heading().partition(": ")[2]
        if "alpha" in options:
            how = f"{options['method']} selection, with pooled Wald tests {self._wald()}"
            how += f" at the level {options['alpha']:g}"
        else:
            tuning = "BIC" if options["tuning"] == "bic" else "cross-validation"
            where = "each data set" if "threshold" in options else "the stacked data sets"
            how = f"a lasso in {where}, tuned by {tuning}"
            how += (
                f", keeping those chosen in at least {options['threshold']:.0%}"
                if "threshold" in options
                else ""
            )
        kept = f", always with {in_words(options['keep'])}" if options["keep"] else ""
        text = f"Its terms were chosen from those of {candidates} by {how}{kept}."
        return f"{text} {self._selection(selected.candidates).replace('Its', 'Those', 1)}".strip()

    def _pooling(self) -> str:
        if self._result.m == 1:
            return ""
        text = f"The fits were pooled by Rubin's rules {self._cite(references.RUBIN)}"
        if self._result.df_complete < float("inf"):
            text += (
                f", with Barnard and Rubin's degrees of freedom {self._cite(references.BARNARD)}"
            )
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
