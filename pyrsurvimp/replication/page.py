"""The report of a published study: its tables beside ours."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..display.page import Entry, Picture, Table, render
from ..display.plotting import COLOURS, MARKERS
from ..display.printing import page_of
from ..methods.regression import LEARNERS
from ..studies.run import Run
from . import solomon_ranks
from .comparison import CAUTION, DIFFERS, solomon_table4

_STYLES = list(zip(COLOURS, MARKERS, strict=True))
SOLOMON_LABELS = {"bias": "P.Bias", "mse": "P.MSE", "mspe": "MSPE", "mad": "MAD", "mpcov": "mPCOV"}
CIPRIANI_LABELS = {"mse": "MSE", "ci_width": "Interval width", "coverage": "Coverage"}
BONNEVILLE_LABELS = {"bias": "Bias", "coverage": "Coverage"}
_STANDARD = {
    "bias": "Bias",
    "empirical_se": "Empirical SE",
    "model_se": "Model SE",
    "mse": "MSE",
    "coverage": "Coverage",
    "ci_width": "Interval width",
}
_KEYS = ["scenario", "method", "parameter", "metric"]


class _Cells:
    """Looks up our values and the published ones, by scenario, method, parameter and metric."""

    def __init__(self, summary: pd.DataFrame, comparison: pd.DataFrame) -> None:
        self._rows = {
            tuple(getattr(row, key) for key in _KEYS): row
            for row in summary.merge(comparison, "left", _KEYS, suffixes=("", "_")).itertuples()
        }

    def published(self, *key: str, decimals: int) -> Entry:
        row = self._rows.get(key)
        return Entry("" if row is None else _number(row.published, decimals), "paper")

    def ours(self, *key: str) -> Entry:
        if (row := self._rows.get(key)) is None:
            return Entry("")
        verdict, remark = (x if isinstance(x, str) else "" for x in (row.verdict, row.remark))
        hint = f"Monte Carlo error {row.mcse:.2g}. {remark}".strip()
        return Entry(_number(row.value, 3), verdict.replace(" ", "-"), hint)


def as_html(run: Run, comparison: pd.DataFrame, verdicts: list[list[str]]) -> str:
    summary, study = run.summary(), run.provenance["study"]
    cells = _Cells(summary, comparison)
    body = _solomon(run, cells) if study == "solomon2021" else _by_scenario(run, comparison, cells)
    differing = comparison[comparison["verdict"] == DIFFERS]
    reasons = [remark.partition(f" {CAUTION}")[0] for remark in differing["remark"]]
    return render(
        f"{study}.html",
        __package__,
        heading=page_of(run).heading,
        verdicts=Table("", verdicts[0], [list(map(Entry, row)) for row in verdicts[1:]]),
        reasons=[
            (remark, len(rows), ", ".join(rows["method"].unique()))
            for remark, rows in differing.groupby(pd.Index(reasons), sort=False)
        ],
        standard=list(_standard_tables(summary[summary["parameter"] != "all"])),
        notes=run.notes,
        provenance=run.provenance,
        **body,
    )


def _by_scenario(run: Run, comparison: pd.DataFrame, cells: _Cells) -> dict[str, Any]:
    is_cure = run.provenance["study"] == "cipriani2024"
    labels, decimals = (CIPRIANI_LABELS, 2) if is_cure else (BONNEVILLE_LABELS, 3)
    headings = ["MSE", "Width", "Cover"] if is_cure else list(labels.values())
    tables = []
    for scenario, summary in run.summary().groupby("scenario", sort=False):
        parameters = list(summary["parameter"].unique())
        rows = []
        for method in summary["method"].unique():
            keys = [(scenario, method, p, metric) for p in parameters for metric in labels]
            rows.append([Entry(method), Entry("ours"), *(cells.ours(*key) for key in keys)])
            published = [cells.published(*key, decimals=decimals) for key in keys]
            if any(entry.text for entry in published):
                rows.append([Entry(""), Entry("paper", "paper"), *published])
        if is_cure:
            caption = f"Scenario {scenario} (Table {2 if scenario in 'EF' else 1})"
        else:
            caption = f"{scenario}: {_in_words(**run.provenance['scenarios'][scenario])}"
        groups = [("", 2), *((parameter, len(labels)) for parameter in parameters)]
        header = ["Method", "", *headings * len(parameters)]
        tables.append(Table(caption, header, rows, groups, label_columns=2))
    if comparison.empty:
        return {"tables": tables, "pictures": []}
    caption = "Each published cell against ours. Cells on the line agree."
    picture = Picture.of(caption, ours_against_published(comparison, labels))
    return {"tables": tables, "pictures": [picture]}


def _in_words(
    covariate: str, effect: float, missing: float, depends_on: str, slope: float, hazards: str
) -> str:
    mechanism = f"by {depends_on}, with a slope of {slope}" if slope else "completely at random"
    return (
        f"a {covariate} X with an effect of {effect:g}; {missing:.0%} missing {mechanism}; "
        f"{hazards} hazards"
    )


def _solomon(run: Run, cells: _Cells) -> dict[str, Any]:
    settings = pd.DataFrame(run.provenance["scenarios"]).T.rename_axis("scenario").reset_index()
    tables = []
    for (n, censored), chosen in settings.groupby(["n", "censored_pct"], sort=False):
        rows = []
        for scenario, missing in zip(chosen["scenario"], chosen["missing_pct"], strict=True):
            for k, method in enumerate(run.provenance["reps"]):
                row = [Entry("" if k else f"{missing}%"), Entry(method)]
                for metric in SOLOMON_LABELS:
                    key = (scenario, method, "all")
                    row.append(cells.published(*key, metric, decimals=3))
                    row += [cells.ours(*key, metric), cells.ours(*key, f"{metric}_inferred")]
                rows.append(row)
        header = ["Missing", "Method", *["Paper", "As printed", "Inferred"] * len(SOLOMON_LABELS)]
        groups = [("", 2), *((label, 3) for label in SOLOMON_LABELS.values())]
        tables.append(Table(f"N = {n}, {censored}% censored", header, rows, groups, 2))
    ours = run.summary().query("parameter == 'all'").merge(settings, on="scenario")
    ranks = solomon_ranks.ranks(run)
    return {
        "tables": tables,
        "ranks": list(_rank_tables(ranks)) if len(ranks) else [],
        "pictures": list(_solomon_figures(ours)),
    }


def _rank_tables(ranks: pd.DataFrame) -> Iterator[Table]:
    readings = {"published": "Paper", "as_printed": "As printed", "inferred": "Inferred"}
    counts = solomon_ranks.good_counts(ranks)
    yield Table(
        f"Times first or second, of {len(ranks) // len(LEARNERS)}",
        ["Method", *readings.values()],
        [[Entry(str(value)) for value in row] for row in counts.itertuples()],
    )
    rows = []
    for (n, censored, method), ranked in ranks.groupby(["n", "censored_pct", "method"], sort=False):
        places = ranked.set_index("metric").loc[list(SOLOMON_LABELS), list(readings)].to_numpy()
        label = f"{n}, {censored}%" if method == next(iter(LEARNERS)) else ""
        marks = ["paper", "", ""] * len(SOLOMON_LABELS)
        rows.append([Entry(label), Entry(method), *map(Entry, map(str, places.ravel()), marks)])
    header = ["N, censored", "Method", *[*readings.values()] * len(SOLOMON_LABELS)]
    groups = [("", 2), *((label, 3) for label in SOLOMON_LABELS.values())]
    yield Table("Ranks", header, rows, groups, label_columns=2)


def _solomon_figures(ours: pd.DataFrame) -> Iterator[Picture]:
    is_inferred = ours["metric"].str.endswith("_inferred")
    readings = {
        "Paper": solomon_table4().assign(mcse=0),
        "Ours, as printed": ours[~is_inferred],
        "Ours, inferred": ours[is_inferred].replace({"metric": {"_inferred": ""}}, regex=True),
    }
    methods = [*LEARNERS, *({"rf_no_noise"} & set(ours["method"]))]
    for number, missing in ((1, 15), (2, 10)):
        shown = {
            reading: cells[(cells["censored_pct"] == 30) & (cells["missing_pct"] == missing)]
            for reading, cells in readings.items()
        }
        if len(shown["Ours, inferred"]):
            caption = f"Figure {number}: 30% censored, {missing}% missing."
            figure = metrics_by_size(shown, methods)
            yield Picture.of(f"{caption} Bars are one Monte Carlo error.", figure)


def _standard_tables(summary: pd.DataFrame) -> Iterator[Table]:
    for scenario, results in summary.groupby("scenario", sort=False):
        rows = [
            [
                *map(Entry, labels),
                *(Entry(f"{row.value:.3g} ({row.mcse:.2g})") for row in measures.itertuples()),
            ]
            for labels, measures in results.groupby(["method", "parameter"], sort=False)
        ]
        yield Table(scenario, ["Method", "Parameter", *_STANDARD.values()], rows, label_columns=2)


def _number(value: float, decimals: int) -> str:
    if math.isnan(value):
        return ""
    return f"{value:.{decimals}f}" if abs(value) < 100 else f"{value:.3g}"


def metrics_by_size(readings: dict[str, pd.DataFrame], methods: list[str]) -> Figure:
    """A row for each reading, from `n, method, metric, value, mcse`."""
    figure = Figure(figsize=(11, 2.1 * len(readings) + 0.6), layout="constrained")
    grid = figure.subplots(len(readings), len(SOLOMON_LABELS), sharex=True, squeeze=False)
    for row, (reading, cells) in zip(grid, readings.items(), strict=True):
        row[0].set_ylabel(reading)
        for axes, metric in zip(row, SOLOMON_LABELS, strict=True):
            for k, (method, (colour, marker)) in enumerate(zip(methods, _STYLES, strict=False)):
                shown = cells[(cells["metric"] == metric) & (cells["method"] == method)]
                style = {"color": colour, "marker": marker, "ms": 4, "lw": 1, "elinewidth": 0.5}
                sizes = shown["n"] + 14 * (k - len(methods) / 2)  # apart, so that the bars show
                axes.errorbar(sizes, shown["value"], shown["mcse"], label=method, **style)
            axes.set_xticks([200, 500, 1000])
            _tidy(axes)
    for top, bottom, label in zip(grid[0], grid[-1], SOLOMON_LABELS.values(), strict=True):
        top.set_title(label, fontsize=10)
        bottom.set_xlabel("N")
    return _with_legend(figure, grid[0, 0])


def ours_against_published(comparison: pd.DataFrame, labels: dict[str, str]) -> Figure:
    figure = Figure(figsize=(11, 4), layout="constrained")
    row = figure.subplots(1, len(labels))
    methods = comparison["method"].unique()
    for axes, (metric, label) in zip(row, labels.items(), strict=True):
        cells = comparison[comparison["metric"] == metric]
        if metric == "coverage" and labels == CIPRIANI_LABELS:  # a few near 0.3 squeeze the rest
            cells, label = cells[cells["published"] > 0.85], "Coverage (above 0.85)"
        for method, (colour, marker) in zip(methods, _STYLES, strict=False):
            shown = cells[cells["method"] == method]
            style = {"color": colour, "marker": marker, "ms": 4, "ls": "", "alpha": 0.7}
            axes.plot(shown["published"], shown["ours"], label=method, **style)
        limits = (*axes.get_xlim(), *axes.get_ylim())
        ends = (min(limits), max(limits))
        axes.plot(ends, ends, color="#999999", lw=0.8, zorder=0)
        axes.set(xlim=ends, ylim=ends, xlabel="Published", ylabel="Ours", title=label)
        _tidy(axes)
    return _with_legend(figure, row[0])


def _tidy(axes: Any) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8)


def _with_legend(figure: Figure, axes: Any) -> Figure:
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
    return figure
