"""Our results beside the published cells."""

import math
from collections import Counter
from importlib import resources
from typing import Any

import pandas as pd

from ..studies.run import Run

PAPER_REPS = {"cipriani2024": 1000, "solomon2021": 5000, "bonneville2022": 160}
REPRODUCED, DIFFERS, INCONCLUSIVE = "reproduced", "differs", "inconclusive"
NOT_COMPARABLE = "not comparable"
CAUTION = "On the published cell:"
_NO_CAUSE = "No cause is known. It may be chance, or a detail that the paper does not give."
_KEYS = ["scenario", "method", "parameter", "metric"]
_COLUMNS = [*_KEYS, "published", "ours", "mcse", "tolerance", "verdict", "remark"]
_FEWEST_REPS = 20  # for a usable Monte Carlo error
# A method's variant, which is compared with that method's published cells, and what it does.
_VARIANTS = {
    "approximate": (
        "approximate_pmm",
        "draws by predictive mean matching, as the authors' public script does",
    ),
    "exact": (
        "exact_script",
        "emulates the authors' public script. Unlike Algorithm 1, that draws the cure status once, "
        "does not feed imputed values back, and runs one Metropolis chain for all subjects",
    ),
    "rf": ("rf_no_noise", "adds no noise to the forest's predictions"),
    "mice": ("mice_normal", "draws from linear regression, as the paper did"),
}
_VARIANT_NAMES = {method: name for method, (name, _) in _VARIANTS.items()}
_INFERRED_TOLERANCES = {"mse_inferred": 0.15, "mad_inferred": 0.03, "mpcov_inferred": 0.04}
_MSPE_TOLERANCE = 0.07  # of the published value


def published_table(name: str) -> pd.DataFrame:
    with (resources.files(__package__) / f"{name}.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, keep_default_na=False)


def solomon_table4() -> pd.DataFrame:
    table = published_table("solomon2021_table4")
    names = [f"n{row.n}-c{row.censored_pct}-m{row.missing_pct}" for row in table.itertuples()]
    return table.assign(scenario=names, parameter="all")


def compare(run: Run) -> pd.DataFrame:
    """A row for each published cell that the run has a counterpart of."""
    if run.provenance["study"] == "cipriani2024":
        published, judge = published_table("cipriani2024_tables"), _judge_cipriani
    elif run.provenance["study"] == "bonneville2022":
        published, judge = published_table("bonneville2022_results"), _judge_bonneville
    else:
        printed, judge = solomon_table4(), _judge_solomon
        published = pd.concat([printed, printed.assign(metric=printed["metric"] + "_inferred")])
    variants = published[published["method"].isin(_VARIANTS)].replace({"method": _VARIANT_NAMES})
    published = pd.concat([published, variants]).rename(columns={"value": "published"})
    cells = run.summary().rename(columns={"value": "ours"}).merge(published, on=_KEYS)
    failed = Counter(run.failures()[["scenario", "method"]].itertuples(index=False, name=None))
    places = zip(cells["scenario"], cells["method"], strict=True)
    cells["fits"] = [run.provenance["reps"][place[1]] - failed[place] for place in places]
    rows = [
        (*(getattr(cell, column) for column in _COLUMNS[:-3]), *judge(cell, run))
        for cell in cells.itertuples()
    ]
    return _with_shown_reasons(pd.DataFrame(rows, columns=_COLUMNS))


def _with_shown_reasons(cells: pd.DataFrame) -> pd.DataFrame:
    """A method's variant, if it was run too, shows whether it explains a difference."""
    of_variant = cells[_KEYS].assign(method=[_VARIANT_NAMES.get(x, "") for x in cells["method"]])
    variants = of_variant.merge(cells, "left", _KEYS)
    remarks = []
    for cell, variant in zip(cells.itertuples(), variants.itertuples(), strict=True):
        remark = str(cell.remark)
        if cell.verdict == DIFFERS and variant.verdict == REPRODUCED:
            _, departure = _VARIANTS[str(cell.method)]
            shown = f"Shown by this run: {variant.method} reproduces it, and {departure}."
            remark = f"{shown} {''.join(remark.partition(CAUTION)[1:])}".strip()
        elif cell.verdict == variant.verdict == DIFFERS:
            remark = str(variant.remark)
        remarks.append(remark)
    return cells.assign(remark=remarks)


def _untried(method: str) -> str:
    return "To test the likely cause, run {}, which {}.".format(*_VARIANTS[method])


def _within_chance(cell: Any, run: Run, decimals: int) -> tuple[float, str]:
    """Rounding, plus three standard errors of the difference between two simulations."""
    ours, theirs = cell.fits, PAPER_REPS[run.provenance["study"]]
    variance = cell.mcse**2 * ours  # of one replicate
    if cell.metric in ("coverage", "mpcov"):
        share = (ours * cell.ours + theirs * cell.published) / (ours + theirs)
        variance = share * (1 - share)
    tolerance = 0.5 * 10**-decimals + 3 * math.sqrt(variance * (1 / ours + 1 / theirs))
    if ours < _FEWEST_REPS:
        return tolerance, INCONCLUSIVE
    return tolerance, REPRODUCED if abs(cell.ours - cell.published) <= tolerance else DIFFERS


def _judge_cipriani(cell: Any, run: Run) -> tuple[float, str, str]:
    tolerance, verdict = _within_chance(cell, run, decimals=2)
    remarks = [f"{CAUTION} {cell.caution}."] if cell.caution else []
    if verdict == DIFFERS:
        correlation = run.provenance["scenarios"][cell.scenario]["correlation"]
        remarks.insert(0, _cipriani_reason(cell, correlation))
    return tolerance, verdict, " ".join(remarks)


def _cipriani_reason(cell: Any, correlation: float) -> str:
    if correlation != 0 and cell.scenario != "D":
        return "Outside scenario D the published rows appear to come from independent covariates."
    if cell.scenario == "D":
        return (
            "Scenario D's design is uncertain: its complete-case row fits correlated covariates, "
            "and its other rows may not share that design."
        )
    if cell.method in _VARIANTS and cell.scenario != "A":
        return _untried(cell.method)
    return _NO_CAUSE


def _judge_bonneville(cell: Any, run: Run) -> tuple[float, str, str]:
    tolerance, verdict = _within_chance(cell, run, decimals=4)
    if verdict != DIFFERS:
        return tolerance, verdict, ""
    if (
        cell.method == "mice"
        and run.provenance["scenarios"][cell.scenario]["covariate"] == "normal"
    ):
        return tolerance, verdict, _untried("mice")
    return tolerance, verdict, _NO_CAUSE


def _judge_solomon(cell: Any, run: Run) -> tuple[float, str, str]:
    if cell.metric == "bias_inferred":
        remark = "It divides by a noisy estimate for AGE, and so has no finite mean."
        return math.nan, NOT_COMPARABLE, remark
    if not cell.metric.endswith("_inferred"):
        tolerance, verdict = _within_chance(cell, run, decimals=3)
        reason = "Table 4 does not appear to follow the printed formula: see the inferred metric."
        return tolerance, verdict, reason if verdict == DIFFERS else ""
    tolerance = _INFERRED_TOLERANCES.get(cell.metric, _MSPE_TOLERANCE * cell.published)
    excess = abs(cell.ours - cell.published) - tolerance
    if cell.fits < _FEWEST_REPS:
        return tolerance, INCONCLUSIVE, ""
    if excess <= 0:
        return tolerance, REPRODUCED, ""
    if excess <= 3 * cell.mcse:
        return tolerance, INCONCLUSIVE, "Outside the tolerance by under three Monte Carlo errors."
    return tolerance, DIFFERS, _solomon_reason(cell)


def _solomon_reason(cell: Any) -> str:
    if cell.method == "rf":
        return _untried("rf")
    if (cell.method, cell.metric) in (("mars", "mse_inferred"), ("lasso", "mpcov_inferred")):
        return (
            "No reading that was tried gives MARS's larger MSE or the lasso's lower coverage. They "
            "may come from a step that the paper does not describe."
        )
    return (
        "The inferred definitions were fitted to the GLM columns, and the paper leaves part of the "
        "design and the tuning open. Either may be the cause."
    )
