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
