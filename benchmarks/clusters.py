"""Coverage and the intraclass correlation under jomo, beside imputation that ignores clusters.

    python benchmarks/clusters.py --out runs/clusters [--reps N]

Twenty sites of fifteen patients are randomised as wholes. The outcome misses about 40% of its
values, at random given a covariate and the arm.
"""

import argparse

import numpy as np
import pandas as pd

import pyrsurvimp as ps

SITES, SIZE = 20, 15
MODEL = ps.Mixed("y ~ arm + x + (1 | site)", df_complete=SITES - 2)


def generate(rng: np.random.Generator, icc: float) -> pd.DataFrame:
    site = np.repeat(np.arange(SITES), SIZE)
    x, noise = rng.normal(size=(2, len(site)))
    random = np.sqrt(icc) * rng.normal(size=SITES)[site] + np.sqrt(1 - icc) * noise
    arm = site % 2
    return pd.DataFrame({"site": site, "arm": arm, "x": x, "y": 0.3 * arm + 0.5 * x + random})


def ampute(full: pd.DataFrame, rng: np.random.Generator, icc: float) -> pd.DataFrame:
    is_missing = rng.logistic(size=len(full)) < full["x"] + 0.5 * full["arm"] - 0.75
    return full.assign(y=full["y"].mask(is_missing))


def with_icc(result: ps.MixedResult) -> pd.DataFrame:
    icc = dict.fromkeys(("estimate", "ci_low", "ci_high"), result.icc["site"])
    return pd.concat([result.summary(), pd.DataFrame([{"term": "icc", "std_error": 0, **icc}])])


STUDY = ps.studies.Study(
    name="clusters",
    generate=generate,
    ampute=ampute,
    truth=lambda full, icc: {"arm": 0.3, "icc": icc},
    scenarios={str(icc): {"icc": icc} for icc in (0.05, 0.2)},
    methods={
        "full data": lambda draw: with_icc(ps.fit(draw.full, MODEL)),
        "jomo": lambda draw: with_icc(ps.analyze(draw.incomplete, MODEL, "jomo", m=10)),
        "mice": lambda draw: with_icc(ps.analyze(draw.incomplete, MODEL, "mice", m=10)),
    },
)

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", required=True)
    parser.add_argument("--reps", type=int, default=400)
    options = parser.parse_args()
    run = STUDY.run(options.out, options.reps, workers=2)
    print("| True ICC | Method | Arm: bias | Coverage | Width | Mean ICC |\n" + "|---" * 6 + "|")
    for (icc, method), rows in run.summary().groupby(["scenario", "method"], sort=False):
        own = rows.set_index(["parameter", "metric"])
        own.loc[("icc", "bias"), "value"] += float(icc)
        keys = [*(("arm", metric) for metric in ("bias", "coverage", "ci_width")), ("icc", "bias")]
        cells = (f"{row.value:.3f} ({row.mcse:.3f})" for row in own.loc[keys].itertuples())
        print(f"| {icc} | {method} | {' | '.join(cells)} |")
    print(*run.notes, sep="\n")
