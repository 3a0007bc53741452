"""Paragraphs of methods that are true of one analysis: its data, imputation, model and pooling.

They give what Sterne et al. (2009) ask of a report of multiple imputation.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ..data.table import Table
from ..design.patients import first_rows
from ..families.base import Model
from ..inference.estimated_weights import Weighting
from ..inference.fitted_data import FittedData
from ..methods.base import Account
from ..methods.names import from_provenance
from ..records.completed import Completed
from ..records.estimates import Estimates
from ..support import references
from ..support.errors import counted, in_words
from ..support.notes import kind_of, rows_left_out
from .model_text import model_sentences, terms_in_words
from .setting import Setting
from .treatment_text import weighting_methods

_LEFT_OUT = {"no_outcome": "without an outcome", "zero_weight": "with a weight of zero"}
_LEFT_OUT["copies"] = "that only repeated another"


def analysis_methods(result: Estimates, setting: Setting) -> list[str]:
    """A paragraph on the data and their imputation, and one on the model."""
    fitted = FittedData.of(result)
    data = " ".join(_data(result, fitted, setting))
    model = [*_weighting(result, setting), *model_sentences(result, setting)]
    model += selection_sentences(fitted.model, fitted.design.table, setting)
    if result.m > 1:
        text = f"The fits were pooled by Rubin's rules {setting.cite(references.RUBIN)}"
        if result.df_complete < float("inf"):
            source = setting.cite(references.BARNARD)
            text += f", with Barnard and Rubin's degrees of freedom {source}"
        model.append(f"{text}.")
    return [data, " ".join(model)]


def size_in_words(result: Estimates) -> str:
    fitted, rows = FittedData.of(result), result.n_rows or 0
    design = fitted.design
    patients = int(first_rows(design, fitted.rows).sum())
    text = counted(rows, "row" if design.clusters or not design.outcome.is_survival else "patient")
    if design.patient is not None and not design.outcome.by_set:
        text = counted(patients, "patient") + (f" in {text}" if patients < rows else "")
    is_counted = design.outcome.is_counted
    text = text if (is_counted == is_counted[0]).all() else f"on average {text}"
    return text if result.n_events is None else f"{text}, with {counted(result.n_events, 'event')}"


def imputed_separately(imputed: Completed, setting: Setting) -> str:
    """To follow "For these curves,"."""
    run, labels = imputed.provenance, setting.labels
    setting.columns += run.get("columns", [])
    cells = in_words(f"{labels.name(x)} ({count:,})" for x, count in imputed.imputed_cells.items())
    text = f"the missing values of {cells} were imputed separately, {_times(imputed.m)}"
    if run["method"] == "imported":
        return f"{text}, outside this software."
    how = from_provenance(run).describe(_account(imputed, imputed.notes, setting))
    helpers = list(map(labels.name, run["auxiliary"]))
    helped = f", and with {in_words(helpers)} as auxiliary" if helpers else ""
    return f"{text} with the seed {run['seed']}, {how}{helped}."


def selection_sentences(model: Model, table: Table, setting: Setting) -> Iterator[str]:
    if model.has_forgotten_selection:
        yield "Its terms were selected on these data."
    whose = "Its terms"
    while (selected := model.selected) is not None:
        model = selected.candidates
        yield f"{whose} were chosen {selection_in_words(model, selected.options, table, setting)}."
        whose = "Those"
    if whose == "Those" or model.has_forgotten_selection:
        yield "The intervals and p-values do not allow for the selection."


def selection_in_words(
    candidates: Model, options: Mapping[str, Any], table: Table, setting: Setting
) -> str:
    if "alpha" in options:
        how = f"{options['method']} selection, with Wald tests {setting.cite(references.LI_WALD)}"
        how += f" at the level {options['alpha']:g}"
    else:
        tuning = "BIC" if options["tuning"] == "bic" else "five-fold cross-validation"
        where = "each data set" if "threshold" in options else "the stacked data sets"
        how = f"a lasso {setting.cite(references.TIBSHIRANI)} in {where}, tuned by {tuning}"
        if "threshold" in options:
            how += f", keeping those chosen in at least {options['threshold']:.0%} of them"
    kept = list(map(setting.labels.term, options["keep"]))
    terms = terms_in_words(candidates.design(table).all_terms, table, setting.labels)
    source = setting.name_of(candidates)
    return f"from {terms} ({source}) by {how}" + (f", always with {in_words(kept)}" if kept else "")


def software(results: Iterable[Mapping[str, Any]]) -> str:
    """From the provenance of the analysis, and then of its parts."""
    packages: dict[str, str] = {}
    for run in results:
        engines = (x for x in run.get("engines", {}).values() if x not in ("builtin", "stats"))
        versions = run.get("versions", {})
        names = [name for name in ("pyrsurvimp", "R", *engines) if name in versions]
        packages |= {name: f"{name} {versions[name]}" for name in names if name not in packages}
    return f"The software was {in_words(packages.values())}."


def _times(count: int) -> str:
    return "once" if count == 1 else f"{count} times"


def _account(imputed: Completed, notes: list[str], setting: Setting) -> Account:
    names = setting.labels.name, setting.name_of
    return Account(imputed.provenance, imputed.model, notes, setting.cite, *names)


def _weighting(result: Estimates, setting: Setting) -> Iterator[str]:
    if (weighting := Weighting.behind(FittedData.of(result))) is not None:
        is_known = "known_weights" in map(kind_of, result.notes)
        yield weighting_methods(weighting, setting, is_known=is_known)


def _data(result: Estimates, fitted: FittedData, setting: Setting) -> Iterator[str]:
    run, frame, labels = result.provenance, fitted.imputed.original, setting.labels
    incomplete = int((fitted.design.outcome.known & ~fitted.rows).sum())
    cases = "the complete cases: " if incomplete else ""
    yield f"The analysis used {cases}{size_in_words(result)}."
    if incomplete:
        yield f"It left out {counted(incomplete, 'other row')} for missing values."
    for kind, count in rows_left_out(result.notes).items():
        yield f"It left out {counted(count, 'row')} {_LEFT_OUT[kind]}."
    if not result.imputed_cells:
        if not incomplete:
            yield "None of them lacked a value that the model needs."
        return
    cells = result.imputed_cells
    shares = (f"{labels.name(x)} ({n:,}; {n / len(frame):.1%})" for x, n in cells.items())
    holed = int(frame.loc[:, frame.columns.astype(str).isin(list(cells))].isna().any(axis=1).sum())
    yield (
        f"Of the {counted(len(frame), 'row')}, {holed:,} ({holed / len(frame):.1%}) had a value to "
        "impute."
    )
    text = f"Missing values of {in_words(shares)} were imputed {_times(fitted.imputed.m)}"
    if run["method"] == "imported":
        yield f"{text}, outside this software."
    else:
        method, account = from_provenance(run), _account(fitted.imputed, result.notes, setting)
        yield (
            f"{text} with the seed {run['seed']}, on the assumption that they were missing at "
            f"random, {method.describe(account)}."
        )
        setting.columns += run["columns"]
        used = map(labels.name, dict.fromkeys(run["columns"]))
        yield f"The imputation used the columns {in_words(used)}."
        yield from method.describe_columns(run, labels.name)
        yield from _settings(run, setting)
    of_score = run.get("weighting", {}).get("columns", {}).values()
    if derived := [labels.name(x) for x in run.get("derived", []) if x not in of_score]:
        verb = "was" if len(derived) == 1 else "were"
        yield f"Then {in_words(derived)} {verb} computed in each data set."


def _settings(run: Mapping[str, Any], setting: Setting) -> Iterator[str]:
    known, labels = run.get("knowledge", {}), setting.labels
    if rule := run.get("m_rule"):
        yield (
            f"The number of imputations was chosen from a pilot of {rule['pilot']}, to keep the "
            f"chance variation of a standard error to about {rule['cv']:.0%} "
            f"{setting.cite(references.VON_HIPPEL)}."
        )
    for name, (low, high) in known.get("bounds", {}).items():
        sides = (("below", low), ("above", high))
        if ends := [f"{word} {end:g}" for word, end in sides if end is not None]:
            yield f"No value of {labels.name(name)} was drawn {' or '.join(ends)}."
    for name, text in known.get("derived", {}).items():
        yield f"In each data set, {labels.name(name)} was computed as {labels.term(text)}."
    for name, text in known.get("applies", {}).items():
        yield f"The column {labels.name(name)} applied only where {labels.term(text)}."
    if limited := list(map(labels.name, known.get("limits", ()))):
        yield f"Values of {in_words(limited)} beyond a detection limit were drawn beyond it."
