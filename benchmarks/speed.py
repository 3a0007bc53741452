"""Wall time of whole processes on the PBC analysis (m = 20), beside a plain R script.

    python benchmarks/speed.py [--rounds N]

The commands take turns, and each is compared with the R script of its own round, so that a drift
in the machine's speed cancels. Run it on an idle machine.
"""

import argparse
import compileall
import statistics
import subprocess
import sys
import time
from pathlib import Path

FORMULA = "Surv(time, status == 2) ~ age + edema + log(bili) + log(copper) + chol"
PYRSURVIMP = [sys.executable, "-m", "pyrsurvimp"]
ANALYZE = [*PYRSURVIMP, "analyze", "example:pbc", "--formula", FORMULA, "--seed", "1"]
YARDSTICK = "Plain R: mice, coxph, pool"


def script(workers: int) -> list[str]:
    analysis = (
        f"ps.analyze(ps.datasets.load('pbc'), ps.Cox({FORMULA!r}), seed=1, workers={workers})"
    )
    return [sys.executable, "-c", f"import pyrsurvimp as ps; print({analysis})"]


EVERY_ROUND = {
    YARDSTICK: ["Rscript", str(Path(__file__).with_name("plain_mice.R"))],
    "Python script, 1 worker": script(1),
    "Python script, 2 workers": script(2),
    "Command, 1 worker": ANALYZE,
    "Command, 2 workers": [*ANALYZE, "--workers", "2"],
    "`import pyrsurvimp`": [sys.executable, "-c", "import pyrsurvimp"],
    "`pyrsurvimp --help`": [*PYRSURVIMP, "--help"],
}
ONE_ROUND = {
    f"Command, `--method {name}`": [*ANALYZE, "--method", name]
    for name in ("mice", "glm", "lasso", "mars", "svm", "rf", "smcfcs")
}


def seconds(command: list[str]) -> float:
    started = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=9)
    parser.add_argument("--default-only", action="store_true")
    options = parser.parse_args()
    compileall.compile_dir(Path(__file__).parents[1] / "pyrsurvimp", quiet=1)  # as pip does
    rounds = [
        {name: seconds(command) for name, command in EVERY_ROUND.items()}
        for _ in range(options.rounds)
    ]
    print("| Process | Seconds | Relative time (range) |\n|---|---|---|")
    for name in EVERY_ROUND:
        ratios = [times[name] / times[YARDSTICK] for times in rounds]
        median = statistics.median(times[name] for times in rounds)
        spread = f"{min(ratios):.2f}–{max(ratios):.2f}"
        print(f"| {name} | {median:.2f} | {statistics.median(ratios):.2f} ({spread}) |")
    for name, command in {} if options.default_only else ONE_ROUND.items():
        taken = seconds(command)
        print(f"| {name} | {taken:.1f} | {taken / seconds(EVERY_ROUND[YARDSTICK]):.1f} |")


if __name__ == "__main__":
    main()
