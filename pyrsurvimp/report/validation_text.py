"""A validation and a predictor in words and tables."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..display import printing
from ..display.page import Table
from ..prediction.predictor import Handover
from ..support import references
from ..support.errors import counted, in_words
from ..validation.record import Checked
from .clock import Clock
from .setting import Setting

NAMES = {
    "harrell_c": "Harrell's C",
    "uno_c": "Uno's C",
    "auc": "AUC",
    "brier": "Brier score",
    "scaled_brier": "Scaled Brier score",
    "observed_expected": "Observed / expected",
    "slope": "Calibration slope",
    "ici": "Calibration index (ICI)",
    "royston_d": "Royston's D",
}


def title_of(keys: Mapping[str, Any], clock: Clock) -> str:
    cause = f"Cause {keys['cause']}, at" if "cause" in keys else "At"
    return f"{cause} {clock.moment(keys['time'])}"


def _number(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.3f}".replace("-0.000", "0.000")


def _limits(row: Any) -> str:
    return "" if math.isnan(row.ci_low) else f"{_number(row.ci_low)} to {_number(row.ci_high)}"


def _rows_of(frame: pd.DataFrame, keys: Mapping[str, Any]) -> Any:
    return frame[(frame[list(keys)] == pd.Series(keys)).all(axis=1)].itertuples()


def _counts(checked: Checked) -> str:
    sample = checked.cohort.sample
    events = int((sample.cause > 0).sum())
    return f"{counted(int(sample.is_first.sum()), 'patient')} with {counted(events, 'event')}"


def validation_page(checked: Checked, clock: Clock = Clock()) -> printing.Page:
    run, is_internal, summary = (
        checked.provenance,
        checked.optimism is not None,
        checked.summary(0.95),
    )
    heading = [
        checked.model.model.heading(),
        f"{run['validation'].title()} validation: {_counts(checked)}",
    ]
    if is_internal:
        steps = ["imputed"] * bool(run["m"]) + ["selected"] * ("selection" in run) + ["fitted"]
        count = counted(run["resamples"] - run["failed"], "resample")
        heading.append(f"Corrected by {count}, each {in_words(steps)} afresh; seed {run['seed']}")
    if run["missing"] and run["pragmatic"]:
        heading.append("Pragmatic: a patient with missing values is predicted without them")
    elif run["missing"] and not is_internal:
        heading.append(
            f"Pooled over {counted(run['m'], 'imputation')} of these data; seed {run['seed']}"
        )
    header = ["measure", *(["apparent", "corrected"] if is_internal else ["estimate"]), "95% CI"]
    tables = [
        Table.of(
            title_of(panel.keys, clock),
            [
                header,
                *(
                    [
                        NAMES[x.measure],
                        *map(_number, [x.apparent, x.estimate][not is_internal :]),
                        _limits(x),
                    ]
                    for x in _rows_of(summary, panel.keys)
                ),
            ],
        )
        for panel in checked.panels
    ]
    if shares := run.get("selected_in"):
        rows = [[term, f"{share:.0%}"] for term, share in shares.items()]
        tables.append(Table.of("How often the resamples kept each term", [["term", "kept"], *rows]))
    return printing.Page(heading, tables, checked.notes)


def group_tables(checked: Checked, clock: Clock) -> list[Table]:
    groups, header = (
        checked.risk_groups(None, 0.95),
        ["Risk group", "Patients", "Events", "Predicted", "Observed", "95% CI"],
    )
    return [
        Table.of(
            f"{title_of(panel.keys, clock)}: the risk in each group",
            [
                header,
                *(
                    [
                        x.group,
                        f"{x.patients:,.0f}",
                        f"{x.events:,.0f}",
                        _number(x.predicted),
                        _number(x.observed),
                        _limits(x),
                    ]
                    for x in _rows_of(groups, panel.keys)
                ),
            ],
        )
        for panel in checked.panels
    ]


def validation_methods(checked: Checked, setting: Setting) -> list[str]:
    """What TRIPOD asks of the missing data and of the performance."""
    run, patients = checked.provenance, int(checked.cohort.sample.is_first.sum())
    cite = setting.cite
    lacking = [f"{setting.labels.name(name)} ({count:,})" for name, count in run["missing"].items()]
    times = in_words(map(setting.clock().moment, checked.times))
    measured = (
        "Discrimination, calibration and net benefit were measured at "
        f"{times} {cite(references.MCLERNON)}, "
        "with risk groups cut at the 16th, 50th and 84th centiles of the linear predictor in the "
        f"development data {cite(references.ROYSTON_ALTMAN)}."
    )
    if run["validation"] == "internal":
        imputed = f"imputed afresh ({counted(run['m'], 'imputation')}), " if run["m"] else ""
        selected = "its terms were selected again, " if "selection" in run else ""
        failed = f" {run['failed']} of them failed, and were left out." if run["failed"] else ""
        text = (
            f"Optimism was estimated from {counted(run['resamples'], 'bootstrap resample')} of the "
            f"patients, drawn before any imputation, with the seed {run['seed']} "
            f"{cite(references.WAHL)}. Each was {imputed or 'analysed afresh, '}{selected}and the "
            f"refitted model was scored on it and on the original data.{failed}"
        )
    else:
        text = f"The model was validated, without refitting, in {_counts(checked)}."
        text += (
            f" Values were missing for {in_words(lacking)}."
            if lacking
            else f" All {patients:,} had every predictor."
        )
        if lacking and not run["pragmatic"]:
            text += (
                f" They were imputed {counted(run['m'], 'time')} within those data, with the "
                f"outcome and the seed {run['seed']}, and the measures pooled by Rubin's rules."
            )
    if lacking and run["pragmatic"]:
        text += (
            " A patient with missing values was given her mean risk over draws of them, which did "
            f"not use her outcome {cite(references.WOOD)}."
        )
    return [measured, text]


def predictor_page(handover: Handover) -> printing.Page:
    model, run = handover.model, handover.provenance
    rows = [
        [
            name,
            ", ".join(x.levels[int(code) - 1] for code in x.seen)
            or " to ".join(f"{end:g}" for end in x.range),
        ]
        for name, x in model.inputs.columns.items()
    ]
    heading = [
        model.model.heading(),
        f"A predictor from {counted(run['patients'], 'patient')} with "
        f"{counted(run['events'], 'event')}, followed to the time {model.end:g}",
    ]
    return printing.Page(
        heading, [Table.of("", [["column", "values in those patients"], *rows])], handover.notes
    )
