"""How time and memory grow with ten times the rows, of Cipriani et al.'s scenario C.

python benchmarks/scaling.py [METHOD ...]
"""

import resource
import sys
from functools import partial

import pandas as pd
from timing import cpu_seconds, in_new_process

import pyrsurvimp as ps

STUDY = ps.studies.cipriani2024()
CURE = ps.Cure("Surv(time, event) ~ W + Z", "W + X")
CASES = {
    **dict.fromkeys(("compatible", "mice"), (ps.Cox("Surv(time, event) ~ W + X + Z"), 10_000)),
    **dict.fromkeys(("complete-case", "cure-exact", "cure-approx"), (CURE, 10_000)),
    "tt": (ps.Cox("Surv(time, event) ~ W + X + Z + tt(W)", tt="x * t"), 1000),
}


def at_size(method: str, rows: int) -> tuple[float, float]:
    """CPU seconds, and the megabytes by which the peak memory exceeds that of a small analysis."""
    draws = (STUDY.draw("C", number + 1) for number in range(rows // 500))
    frame = pd.concat(draw.full if method == "complete-case" else draw.incomplete for draw in draws)
    analyze = partial(ps.analyze, model=CASES[method][0], method=method, m=10, seed=1)
    if method == "tt":  # the imputation alone, as the fit's time grows with rows × events
        analyze = partial(ps.impute, model=CASES[method][0], m=10, seed=1)
    analyze(frame[:500])
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    seconds = cpu_seconds(partial(analyze, frame), 10 if method == "complete-case" else 1)
    return seconds, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024


if __name__ == "__main__":
    print("| Method | Rows | Seconds | At ten times | Growth | Added MB | At ten times | Growth |")
    print("|---" * 8 + "|")
    for method in sys.argv[1:] or CASES:
        rows = CASES[method][1]
        sizes = (in_new_process(at_size, method, count) for count in (rows, 10 * rows))
        pairs = zip(*sizes, strict=True)
        cells = [f"{small:.3g} | {large:.3g} | {large / small:.1f}" for small, large in pairs]
        print(f"| {method} | {rows:,} | {' | '.join(cells)} |")
