"""Which method suits a user's own data: how each performs on them, and which to choose."""

import functools
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..analysis import Result, analyze, fit, impute
from ..data.fingerprint import Fingerprint
from ..data.table import Table
from ..design.knowledge import Bounds, Knowledge
from ..design.rules import settle
from ..display import printing
from ..display.page import Paragraph
from ..display.page import Table as PrintedTable
from ..families import require_model, require_survival
from ..families.base import Model
from ..formula.syntax import functions_in, parse
from ..imputation.preparing import Prepared, auxiliary_names, prepare, read_limits
from ..inference.summary import coefficient_names
from ..methods import Compatible, Method
from ..methods.names import resolve
from ..records.completed import COMPLETE_CASE
from ..report.labels import labels_in_order
from ..report.part_sections import titled
from ..report.setting import Reportable, Section, Setting
from ..studies import Draw, Run, Study
from ..studies.fits import as_fit
from ..studies.measures import Floats, mean_of
from ..studies.run import cells_of
from ..support import seeds
from ..support.errors import InputError, checks_options, in_words, listing, whole_number
from ..support.files import scratch_folder
from ..support.notes import kind_of
from .own_data import Mechanism, as_recorded, resample, true_holes

_ASSUMPTION = (
    "This assumes that the complete rows stand for the rest, and that holes depend only on the "
    "outcome and on columns that are always observed. A resample repeats rows, which flatters a "
    "method that can recognise them, such as a forest."
)
REFERENCE = "(nothing missing)"
_LEAST_COVERAGE, _MOST_FAILED, _FEWEST_REPS = 0.9, 0.1, 20
_FEWEST_ROWS = 40


class Comparison(printing.Displayed, Reportable):
    """How each method did on data like yours. Made by `compare`.

    Attributes
    ----------
    best : list of str
        The sound methods that are not clearly worse than another.
    recommendation : str
    notes : list of str
    provenance : dict

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> cox = ps.Cox("Surv(time, status) ~ sex + wt.loss")
    >>> found = ps.compare(lung, cox, ["complete-case", "compatible"], reps=5, m=2, seed=1)
    >>> table, advice = found.summary(), found.recommendation
    """

    origin: Fingerprint | None = None  # of its data, for a report. Earlier releases have none

    def __init__(
        self, run: Run, full_errors: Floats, notes: Sequence[str], provenance: Mapping[str, Any]
    ) -> None:
        self.notes = list(dict.fromkeys([_ASSUMPTION, *notes, *run.notes]))
        self.provenance = dict(provenance)
        cells = {method: cell for (_, method), cell in cells_of(run).items() if len(cell) > 1}
        self._full_errors = full_errors
        self._losses = pd.DataFrame(
            {
                method: pd.Series(
                    (((cell["estimate"] - cell["truth"]) / full_errors) ** 2).mean(axis=1),
                    cell.replicates,
                )
                for method, cell in cells.items()
            }
        )
        overall = []
        for method, cell in cells.items():
            loss, error = mean_of(self._losses[method].dropna().to_numpy())
            overall.append((method, "all", "relative_rmse", loss**0.5, error / (2 * loss**0.5)))
            overall.append(
                (method, "all", "seconds", *mean_of(np.array(cell.seconds or [math.nan])))
            )
        standard = run.summary().drop(columns="scenario").query("method in @cells.keys()")
        rows = [*standard.itertuples(index=False), *overall]
        self._summary = pd.DataFrame(rows, columns=standard.columns)
        self.best, self.recommendation = self._judge(
            [method for method in run.provenance["reps"] if method != REFERENCE]
        )

    def summary(self) -> pd.DataFrame:
        """`method, parameter, metric, value, mcse`, with a study's standard measures.

        The method "(nothing missing)" is the fit before the holes are made.
        For the parameter "all", `relative_rmse` is the error in units of the standard errors with
        nothing missing, and `seconds` the time of one analysis.
        """
        return self._summary.copy()

    @checks_options
    def plot(self, *, ax: Any = None) -> Any:
        """A matplotlib figure of bias, error and coverage. `ax` takes three Axes."""
        from .plots import methods_side_by_side

        return methods_side_by_side(self._summary, self._full_errors, ax)

    def _judge(self, methods: list[str]) -> tuple[list[str], str]:
        from scipy.special import ndtri

        reps = self.provenance["reps"]
        if reps < _FEWEST_REPS:
            return (
                methods,
                f"There is no clear difference: under {_FEWEST_REPS} resamples can show none.",
            )
        faults = {method: fault for method in methods if (fault := self._fault(method))}
        sound = [method for method in methods if method not in faults]
        sentences = [f"{method} {fault}." for method, fault in faults.items()]
        if not sound:
            return [], " ".join(["No method did well.", *sentences])
        leader = self._losses[sound].mean().idxmin()
        # Any pair could have been the one compared.
        quantile = ndtri(1 - 0.05 / max(len(sound) * (len(sound) - 1), 2))
        gaps = {
            method: mean_of((self._losses[method] - self._losses[leader]).dropna().to_numpy())
            for method in sound
        }
        best = [method for method, (gap, error) in gaps.items() if gap <= quantile * error]
        if worse := [method for method in sound if method not in best]:
            sentences.insert(0, f"The error was clearly larger with {in_words(worse)}.")
        verdict = f"There is no clear difference between {in_words(best)}."
        return best, " ".join([verdict if len(best) > 1 else f"Use {leader}.", *sentences])

    def _fault(self, method: str) -> str | None:
        from scipy.special import bdtr

        reps = self.provenance["reps"]
        fits = self._losses[method].count() if method in self._losses else 0
        if reps - fits > _MOST_FAILED * reps:
            return f"failed in {reps - fits:,} of {reps:,} resamples"
        coverage = self._measure(method, "coverage")
        # A model that does not fit the data covers poorly with nothing missing too.
        reference = self._measure(REFERENCE, "coverage")["value"].to_numpy()
        least = np.clip(reference - 0.05, 0, _LEAST_COVERAGE) if len(reference) else _LEAST_COVERAGE
        chances = bdtr(np.round(coverage["value"].to_numpy() * fits), int(fits), least)
        worst = coverage.iloc[chances.argmin()]
        if chances.min() < 0.05:
            return (
                f"had intervals that covered {worst['parameter']} only {worst['value']:.0%} of the "
                "time"
            )
        return None

    def _measure(self, method: str, metric: str) -> pd.DataFrame:
        rows = self._summary
        return rows[(rows["method"] == method) & (rows["metric"] == metric)]

    def _section(self, setting: Setting) -> Section:
        from ..display.documents import picture
        from .plots import methods_side_by_side

        setting.require_same_data("comparison", self.origin)
        run, [table] = self.provenance, self._page().tables
        section = Section("Comparison of the methods", [Paragraph([self.recommendation])])
        if len(self._losses.columns):
            caption = "Each method's error, bias and coverage in resamples of the complete rows"
            section.blocks.append(titled(table, caption, f"{table.caption}."))
            labels = labels_in_order(setting.result, setting.labels)
            names = dict(zip(coefficient_names(setting.result), labels, strict=True))
            summary = self._summary.replace({"parameter": names})
            figure = methods_side_by_side(summary, self._full_errors, None)
            section.blocks.append(picture("The methods side by side, for each term.", figure))
        model = setting.name_of(run.get("heading", run["formula"]))
        section.methods.append(
            f"Ways of handling the missing values were compared for {model} in {run['reps']:,} "
            f"resamples of {run['rows']:,} rows, drawn from the {run['complete_rows']:,} complete "
            f"ones with the seed {run['seed']}. Values were removed from each by logistic models "
            f"of the data's own missing values, and a multiple imputation had {run['m']} data "
            "sets. The fit to the complete rows served as the truth."
        )
        section.notes = self.notes
        return section

    def _page(self) -> printing.Page:
        settings = self.provenance
        heading = [
            f"Methods compared for: {' '.join(settings['formula'].split())}",
            f"{settings['reps']:,} resamples of {settings['rows']:,} rows from the "
            f"{settings['complete_rows']:,} complete ones, m = {settings['m']}, seed "
            f"{settings['seed']}",
        ]
        rows = [["method", "relative error", "largest bias", "lowest coverage", "seconds"]]
        for method in self._losses:
            bias = (
                self._measure(method, "bias")[["value", "mcse"]]
                .abs()
                .div(self._full_errors, axis=0)
            )
            coverage = self._measure(method, "coverage")
            shown = (
                self._measure(method, "relative_rmse").iloc[0],
                bias.loc[bias["value"].idxmax()],
                coverage.loc[coverage["value"].idxmin()],
                self._measure(method, "seconds").iloc[0],
            )
            texts = (f"{row['value']:.2f} ({row['mcse']:.2f})" for row in shown)
            rows.append([method, *(text.removesuffix(" (nan)") for text in texts)])
        caption = (
            "Error and bias are in full-data standard errors; Monte Carlo errors are in brackets"
        )
        return printing.Page(
            heading, [PrintedTable.of(caption, rows)], self.notes, [self.recommendation]
        )


@checks_options
def compare(
    df: pd.DataFrame,
    model: Model,
    methods: Iterable[str | Method] | Mapping[str, str | Method] | None = None,
    *,
    reps: int = 200,
    m: int = 5,
    seed: int | None = None,
    auxiliary: Iterable[str] | None = None,
    bounds: Bounds | None = None,
    derived: Mapping[str, str] | None = None,
    applies: Mapping[str, str] | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Comparison:
    """Make the data's own holes in resamples of its complete rows, and see which method copes best.

    It assumes that the complete rows stand for the rest.

    Parameters
    ----------
    methods
        Names or objects, or a dict of them by label. By default complete cases beside compatible,
        mice, glm and mars, or for a cure model beside both cure methods; less any that can't keep
        to what is declared of the columns.
    reps, m
        The resamples, and the imputations of each.
    out
        A folder in which the run is kept, so that with the same `seed` it can be resumed.
    seed, auxiliary, bounds, derived, applies, workers, scheduler, progress
        As for `impute` and `Study.run`.

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> cox = ps.Cox("Surv(time, status) ~ sex + wt.loss")
    >>> found = ps.compare(lung, cox, ["complete-case", "compatible"], reps=5, m=2, seed=1)
    >>> found.provenance["reps"]
    5
    """
    model, seed = require_survival(require_model(model), "compare"), seeds.given_or_new(seed)
    declared: dict[str, Any] = {"bounds": bounds, "derived": derived, "applies": applies}
    extra = auxiliary_names(auxiliary)
    prepared = prepare(Table(df), model, Compatible(), extra, Knowledge.checked(**declared))
    design, knowledge, notes = prepared.design, prepared.knowledge, list(prepared.notes)
    table, known = design.table, design.outcome.known
    chosen = _labelled(_usual_methods(prepared, notes) if methods is None else methods, model)
    for method in chosen.values():
        if isinstance(method, Method):
            prepared.require_honoured_by(method)
    reps, m = whole_number("reps", reps, 2), whole_number("m", m, 2, 1000)
    columns = [name for name in prepared.columns if name not in knowledge.derived]
    holes = {name: true_holes(prepared, name) for name in columns}
    complete = known & ~np.any(list(holes.values()), axis=0)
    if design.patient is not None:  # a patient with a gap in her follow-up would be another
        patients = table.column(design.patient).values
        complete &= ~np.isin(patients, patients[known & ~complete])
    if complete.sum() == known.sum() or complete.sum() < _FEWEST_ROWS:
        raise InputError(
            f"compare needs some missing values and at least {_FEWEST_ROWS} complete rows. Of "
            f"{known.sum():,} rows, {complete.sum():,} are complete."
        )
    full = table.source
    if knowledge.limits:  # whose true values nobody knows
        drawn = impute(df, model, m=1, seed=seed, auxiliary=extra, **declared)[0]
        full = drawn.iloc[np.maximum(np.cumsum(known) - 1, 0)]
        notes.append("In the full data, each value beyond a detection limit is one draw of it.")
    population = full.iloc[complete, _places(prepared)].reset_index(drop=True).rename(columns=str)
    recorded = {name: Table(df).series(name).to_numpy()[complete] for name in knowledge.limits}
    answer, size = fit(population, model), int(known.sum())
    if not answer.converged:
        raise InputError("The model has no finite fit to the complete rows, so no answer is known.")
    truth = as_fit(answer)
    options: dict[str, Any] = {"auxiliary": [x for x in extra if x not in design.covariates]}
    options |= declared
    study = Study(
        name="compare",
        generate=lambda rng, **_: resample(population, design, size, rng),
        ampute=lambda full, rng, **_: as_recorded(mechanism, full, rng, prepared, recorded),
        truth={
            p: x
            for p, x in zip(truth.parameters, truth.values[:, 0], strict=True)
            if "(Intercept)" not in p
        },
        scenarios={"own data": {"rows": size, "m": m}},
        methods={
            REFERENCE: lambda draw: _without_expected(fit(draw.full, model)),
            **{
                k: functools.partial(_analysis, model, method, m, options)
                for k, method in chosen.items()
            },
        },
    )
    mechanism = Mechanism.learn(design, holes, complete)
    running: dict[str, Any] = {
        "seed": seed,
        "workers": workers,
        "scheduler": scheduler,
        "progress": progress,
    }
    with scratch_folder() as scratch:
        run = study.run(scratch if out is None else out, reps, **running)
    if functions_in(parse(design.all_terms)) & {"ns", "bs", "rcs", "poly", "scale"}:
        notes.append(
            "A spline's knots move with the resample, as do poly() and scale(), which adds to "
            "every method's error."
        )
    full_errors = truth.values_of(list(study.draw("own data", 1).truth))[:, 1] * np.sqrt(
        complete.sum() / size
    )
    provenance = {
        **model.provenance(),
        **knowledge.provenance(),
        "heading": model.heading(),
        "seed": seed,
        "reps": reps,
        "m": m,
    }
    provenance |= {
        "rows": size,
        "complete_rows": int(complete.sum()),
        "versions": run.provenance["versions"],
    }
    found = Comparison(run, full_errors, [*design.notes, *notes], provenance)
    found.origin = Fingerprint.of(Table(df), [*design.outcome.columns, *prepared.columns])
    return found


def _places(prepared: Prepared) -> list[int]:
    """Of the columns that an analysis or a declaration names."""
    table, knowledge = prepared.design.table, prepared.knowledge
    names = [*prepared.design.outcome.columns, *prepared.columns, *knowledge.bounds]
    for name in knowledge.in_order(table):
        names += [name, *knowledge.parts(name, table)]
    return sorted(set(map(table.position, names)))


def _usual_methods(prepared: Prepared, notes: list[str]) -> list[str]:
    names = require_survival(prepared.model).compared_methods
    if unable := [name for name in names if prepared.unmet_by(resolve(name))]:
        notes.append(f"Left out, as they can't keep to what is declared: {listing(unable)}.")
    if unfit := [name for name in names if resolve(name).beyond_it(prepared.design)]:
        beyond = listing(resolve(unfit[0]).beyond_it(prepared.design))
        notes.append(f"Left out, as they can't take {beyond}: {listing(unfit)}.")
    return [COMPLETE_CASE, *(name for name in names if name not in (*unable, *unfit))]


def _analysis(model: Model, method: Any, m: int, options: dict[str, Any], draw: Draw) -> Result:
    if method != COMPLETE_CASE:
        count = None if method.is_single else m
        return _without_expected(analyze(draw.incomplete, model, method, m=count, **options))
    rules = {name: options[name] for name in ("derived", "applies")}
    knowledge = Knowledge.checked(None, **rules)
    table, _ = read_limits(
        Table(draw.incomplete), lambda x, _: model.design(settle(x, knowledge)[0])
    )
    return _without_expected(analyze(table.source, model, COMPLETE_CASE, **rules))


def _without_expected(result: Result) -> Result:
    """A resample repeats rows, and complete cases drop some."""
    result.notes = [x for x in result.notes if kind_of(x) not in ("complete_cases", "repeats")]
    return result


def _labelled(methods: Any, model: Model) -> dict[str, Any]:
    if isinstance(methods, str) or not isinstance(methods, Iterable):
        raise InputError(f'methods must be a list such as ["mice", "glm"], not {methods!r}.')
    given = list(methods.values() if isinstance(methods, Mapping) else methods)
    objects = [method if method == COMPLETE_CASE else resolve(method) for method in given]
    labels = []
    for method in objects:
        if isinstance(method, Method):
            method.check(model)
        labels.append(
            method.name + ("-single" if method.is_single else "")
            if isinstance(method, Method)
            else method
        )
    labels = list(map(str, methods)) if isinstance(methods, Mapping) else labels
    if len(set(labels)) < max(len(labels), 2):
        raise InputError(
            f"Give two or more methods with different labels, as a dict can: {listing(labels)}."
        )
    return dict(zip(labels, objects, strict=True))
