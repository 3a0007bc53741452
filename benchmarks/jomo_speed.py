"""Wall time of the whole analysis of mitml's leadership data, beside plain jomo and mitml.

    python benchmarks/jomo_speed.py [--rounds N]

Both sides make 30 imputations, 200 iterations apart, after a burn-in of 1,000.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time

from timing import HERE, spread

FORMULA = "JOBSAT ~ NEGLEAD + WLOAD + COHES + (1 | GRPID)"


def timed(command: list[str]) -> tuple[float, str]:
    started = time.perf_counter()
    done = subprocess.run(command, check=True, capture_output=True, text=True)
    return time.perf_counter() - started, done.stdout


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        timed(["Rscript", str(HERE.parent / "tests/r/leadership.R"), "unused", file.name])
        ours = [sys.executable, "-m", "pyrsurvimp", "analyze", file.name, "--formula", FORMULA]
        commands = {
            "Plain R": ["Rscript", str(HERE / "plain_jomo.R"), file.name],
            "Command, 1 worker": [*ours, "--seed", "1"],
            "Command, 2 workers": [*ours, "--seed", "1", "--workers", "2"],
        }
        rounds = [{name: timed(commands[name]) for name in commands} for _ in range(options.rounds)]
    print(rounds[0]["Plain R"][1], rounds[0]["Command, 1 worker"][1], sep="\n")
    print("| Process | Seconds | Relative time (range) |\n|---|---|---|")
    for name in commands:
        ratios = spread([each[name][0] / each["Plain R"][0] for each in rounds])
        print(f"| {name} | {statistics.median(each[name][0] for each in rounds):.1f} | {ratios} |")
