"""The study runner's peak memory, with ten times the replicates of a cure model's fit.

python benchmarks/study_memory.py [--reps N]
"""

import argparse
import resource
import tempfile

from timing import in_new_process

import pyrsurvimp as ps


def peak_megabytes(reps: int) -> list[float]:
    """Of this process, which gathers the estimates and writes the tables, and of its worker."""
    with tempfile.TemporaryDirectory() as folder:
        ps.studies.cipriani2024().run(folder, reps, scenarios="C", methods="full", progress=False)
    processes = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    return [resource.getrusage(process).ru_maxrss / 1024 for process in processes]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reps", type=int, default=2000)
    reps = parser.parse_args().reps
    sizes = (in_new_process(peak_megabytes, count) for count in (reps, 10 * reps))
    print(
        f"| Process | Peak MB at {reps:,} replicates | At ten times | Growth |\n|---|---|---|---|"
    )
    for name, small, large in zip(("Main", "Worker"), *sizes, strict=True):
        print(f"| {name} | {small:.0f} | {large:.0f} | {large / small:.2f} |")
