"""What the side-by-side benchmarks share."""

import json
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

HERE = Path(__file__).parent


def cpu_seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """Of this process, which includes the embedded R."""
    started = time.process_time()
    for _ in range(repeats):
        work()
    return (time.process_time() - started) / repeats


def in_new_process(work: Callable[..., Any], *arguments: Any) -> Any:
    """Because a process's peak memory never falls."""
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(work, *arguments).result()


def plain_r(script: str, frame: pd.DataFrame, *arguments: str) -> Any:
    """Run a script that prints JSON on its last line."""
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        frame.to_csv(file.name, index=False)
        command = ["Rscript", str(HERE / script), file.name, *arguments]
        done = subprocess.run(command, check=True, stdout=subprocess.PIPE, cwd=HERE.parent)
    return json.loads(done.stdout.splitlines()[-1])


def spread(values: Sequence[float]) -> str:
    return f"{statistics.median(values):.3g} ({min(values):.3g}–{max(values):.3g})"


def replicated(
    replicate: Callable[..., list[dict]], out: Path, reps: int, *, is_truth_the_mean: bool = False
) -> None:
    """Run on from the replicates that are in the folder, and print their bias and coverage."""
    file = out / f"{replicate.__name__}.jsonl"
    out.mkdir(parents=True, exist_ok=True)
    file.touch()
    for seed in range(len(file.read_text().splitlines()), reps):
        rows = replicate(np.random.default_rng([1, seed]), seed)
        with file.open("a") as lines:
            lines.write(json.dumps(rows) + "\n")
    table = pd.DataFrame([row for x in file.read_text().splitlines() for row in json.loads(x)])
    keys = [table.case, table.measure]
    truth = table.truth.groupby(keys).transform("mean") if is_truth_the_mean else table.truth
    shown = (
        table[["truth"]]
        .assign(
            **({"apparent": table.apparent - truth} if "apparent" in table else {}),
            bias=table.estimate - table.truth,
            coverage=(table.ci_low <= truth) & (truth <= table.ci_high),
        )
        .groupby(keys, sort=False)
    )
    print(
        shown.mean()
        .assign(error_of_bias=shown["bias"].sem(), reps=shown.size())
        .round(3)
        .to_string()
    )
