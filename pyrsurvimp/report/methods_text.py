"""A paragraph of methods that is true of one analysis, with its references."""

from collections.abc import Iterator, Mapping
from typing import Any

from ..errors import counted, in_words
from ..result import Result

_REFERENCES = {
    "mice": "van Buuren S, Groothuis-Oudshoorn K (2011). Journal of Statistical Software 45(3).",
    "hazard": "White IR, Royston P (2009). Statistics in Medicine 28:1982–1998.",
    "learners": (
        "Solomon N, Lokhnygina Y, Halabi S (2021). Journal of Clinical and Translational Science 5."
    ),
    "smcfcs": (
        "Bartlett JW, Seaman SR, White IR, Carpenter JR (2015). Statistical Methods in Medical "
        "Research 24:462–487."
    ),
    "competing": "Bartlett JW, Taylor JMG (2016). Biostatistics 17:751–763.",
    "cure": "Cipriani M, Fiocco M, Alfò M, Quelhas M, Musta E (2024). arXiv:2408.16485.",
    "jomo": "Quartagno M, Grund S, Carpenter J (2019). The R Journal 11(2):205–228.",
    "Cox": (
        "Therneau TM, Grambsch PM (2000). Modeling Survival Data: Extending the Cox Model. "
        "Springer."
    ),
    "Cure": "Sy JP, Taylor JMG (2000). Biometrics 56:227–236.",
    "Mixed": (
        "Bates D, Mächler M, Bolker B, Walker S (2015). Journal of Statistical Software 67(1)."
    ),
    "rubin": "Rubin DB (1987). Multiple Imputation for Nonresponse in Surveys. Wiley.",
    "df": "Barnard J, Rubin DB (1999). Biometrika 86:948–955.",
}
_LEARNERS = {
    "glm": "generalised linear models",
    "lasso": "the lasso",
    "mars": "multivariate adaptive regression splines",
    "svm": "support vector machines",
    "rf": "random forests",
}


class MethodsText:
    def __init__(self, result: Result) -> None:
        self.references: list[str] = []
        self._result, self._run = result, result.provenance
        parts = [self._data(), self._model(), self._pooling(), self._software()]
        self.paragraph = " ".join(filter(None, parts))

    def _cite(self, key: str) -> str:
        if _REFERENCES[key] not in self.references:
            self.references.append(_REFERENCES[key])
        return f"[{self.references.index(_REFERENCES[key]) + 1}]"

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
            f"{self._imputation(run['method_options'])}."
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

    def _compatible(self, options: Mapping[str, Any]) -> str:
        imputed, run = self._result.imputations, self._run
        made_for = None if imputed is None else imputed.model
        stated = made_for._provenance() if made_for else run
        is_own = all(run.get(key) == value for key, value in stated.items())
        model = (
            "the analysis model" if is_own else f"the {stated['model']} model {stated['formula']}"
        )
        text = (
            f"from their distribution under {model} and a model of each covariate given the "
            f"others, in {options['iterations']} iterations {self._cite('smcfcs')}"
        )
        if "patient" in run:
            text += f", with one value of a baseline covariate for each {run['patient']}"
        for column, labels in run.get("competing", {}).items():
            text += (
                f", with a cause-specific Cox model for the competing events {column} = "
                f"{in_words(labels)} {self._cite('competing')}"
            )
        return text

    def _imputation(self, options: Mapping[str, Any]) -> str:
        name, imputed = self._run["method"], self._result.imputations
        model = None if imputed is None else imputed.model
        has_outcome = model is not None and model._provenance()["model"] != "Mixed"
        if name in _LEARNERS:
            source = self._cite("learners")
            if options["single"]:
                return (
                    f"by {_LEARNERS[name]}, with no allowance for the uncertainty of the "
                    f"imputation {source}"
                )
            return (
                f"by chained equations of {_LEARNERS[name]} {source}, refitted to bootstrap samples"
            )
        if name == "compatible":
            return self._compatible(options)
        if name == "smcfcs":
            return (
                f"from models compatible with a Cox model, in {options['iterations']} iterations "
                f"{self._cite(name)}"
            )
        if name.startswith("cure-"):
            draw = "an approximation to " * (name == "cure-approx")
            matching = ", with numbers by predictive mean matching" * (options.get("draw") == "pmm")
            if draw and any("exact conditional" in note for note in self._result.notes):
                matching += ", and exactly for the columns in which that model is not linear"
            return (
                f"by {draw}their distribution under a mixture cure model{matching}, in "
                f"{options['iterations']} iterations {self._cite('cure')}"
            )
        if name == "mice":
            text = f"by chained equations in {options['iterations']} iterations {self._cite(name)}"
        else:
            cluster = self._run["cluster"]
            text = (
                f"from a joint model {self._cite(name)}"
                + f" with random effects of {in_words(cluster[-1:])}" * bool(cluster)
            )
            text += (
                f", within bounds for {in_words(options['bounds'])}" if options["bounds"] else ""
            )
        if has_outcome:
            text += (
                ", with the event indicator and the Nelson–Aalen cumulative hazard among the "
                f"predictors {self._cite('hazard')}"
            )
        return text

    def _model(self) -> str:
        run, formula = self._run, " ".join(self._run["formula"].split())
        if run["model"] == "Cox":
            patients = f" and patients identified by {run['id']}" if "id" in run else ""
            return (
                f"The model was Cox's, {formula}, with {run['ties'].title()}'s handling of ties"
                f"{patients} {self._cite('Cox')}."
            )
        if run["model"] == "Cure":
            errors = (
                f"{run['resamples']:,} bootstrap samples"
                if run["resamples"]
                else "the observed information"
            )
            return (
                f"The model was a mixture cure model {self._cite('Cure')} with the Cox latency "
                f"{formula} and the logistic incidence {run['incidence']}. Its standard errors "
                f"came from {errors}."
            )
        if run["engines"]["fit"] != "lme4":
            return f"The model was linear, {formula}, fitted by least squares."
        criterion = "restricted " * run["reml"]
        return (
            f"The model was a linear mixed model, {formula}, fitted by {criterion}maximum "
            f"likelihood {self._cite('Mixed')}."
        )

    def _pooling(self) -> str:
        if self._result.m == 1:
            return ""
        text = f"The fits were pooled by Rubin's rules {self._cite('rubin')}"
        if self._result._pooled.df_complete < float("inf"):
            text += f", with Barnard and Rubin's degrees of freedom {self._cite('df')}"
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
