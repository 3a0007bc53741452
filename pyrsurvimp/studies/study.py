"""A simulation study."""

import contextlib
import json
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..support.errors import InputError, checks_options, listing, unknown, whole_number
from ..support.limits import require_workers
from . import runner
from .cells import Cell, gather
from .design import Design, Draw, Truth, checked_truth
from .fits import COLUMNS, as_fit
from .folder import Folder
from .measures import Measure
from .run import Run
from .workers import DaskWorkers, LocalWorkers, Workers

Names = str | Iterable[str] | None
_MAX_REPS = 10_000_000


@checks_options
class Study:
    """Data with a known truth, a way to make holes in it, and the methods to compare.

    Parameters
    ----------
    generate
        ``generate(rng, **settings)`` gives the full data. It draws from `rng` alone.
    ampute
        ``ampute(full, rng, **settings)`` gives the data with holes.
    methods
        By name, functions of a `Draw`. Each returns a Result, or a DataFrame with the columns
        term, estimate and std_error, and perhaps ci_low and ci_high.
    truth
        The true value of each parameter to be judged, or ``truth(full, **settings)`` that gives
        them. A parameter is a term; in a cure model, ``"incidence:age"`` or ``"latency:age"``.
    scenarios
        By name, the settings of each. By default there is one, with no settings.
    name
        For the output.

    Examples
    --------
    >>> cox = ps.Cox("Surv(time, status) ~ sex")
    >>> lung = ps.datasets.load("lung")
    >>> study = ps.studies.Study(
    ...     generate=lambda rng: lung.sample(frac=1, replace=True, random_state=rng),
    ...     ampute=lambda full, rng: full,
    ...     methods={"cox": lambda draw: ps.fit(draw.full, cox)},
    ...     truth={"sex": -0.53},
    ... )
    >>> len(study.run("runs/bootstrap", reps=3).estimates())
    3
    """

    def __init__(
        self,
        *,
        generate: Callable[..., pd.DataFrame],
        ampute: Callable[..., pd.DataFrame],
        methods: Mapping[str, Callable[[Draw], Any]],
        truth: Truth | Callable[..., Truth],
        scenarios: Mapping[str, Mapping[str, Any]] | None = None,
        name: str = "study",
    ) -> None:
        for role, function in {"generate": generate, "ampute": ampute}.items():
            if not callable(function):
                raise InputError(f"{role} must be a function, not {function!r}.")
        scenarios = {"default": {}} if scenarios is None else scenarios
        _require_named("methods", methods, callable, "{'mice': lambda draw: ps.analyze(...)}")
        _require_named("scenarios", scenarios, lambda x: isinstance(x, Mapping), "{'A': {'n': 50}}")
        self.name = str(name)
        self._design = Design(
            generate,
            ampute,
            dict(methods),
            truth if callable(truth) else checked_truth(truth),
            {scenario: dict(settings) for scenario, settings in scenarios.items()},
        )
        self.default_methods = list(methods)

    @property
    def scenarios(self) -> list[str]:
        return list(self._design.scenarios)

    @property
    def methods(self) -> list[str]:
        return list(self._design.methods)

    @checks_options
    def run(
        self,
        out: str | os.PathLike[str],
        reps: int | Mapping[str, int],
        *,
        scenarios: Names = None,
        methods: Names = None,
        seed: int = 1,
        workers: int = 1,
        scheduler: str | None = None,
        progress: bool = True,
    ) -> Run:
        """Run the study, saving each replicate as it ends. The same call resumes.

        Parameters
        ----------
        out
            A new folder, or that of a run with the same scenarios, methods and seed.
        reps
            The replicates of each scenario: a number, or one for each method. More extend a run.
        scenarios, methods
            The names of those to run. By default all.
        seed
            A replicate's numbers depend on this, its scenario, its number and the method alone.
        workers
            The number of processes on this machine.
        scheduler
            In place of `workers`, the address of a Dask scheduler.
        progress
            Show the time left on standard error.
        """
        chosen = _chosen("scenario", scenarios, self.scenarios, self.scenarios)
        counts = _counts(reps, _chosen("method", methods, self.methods, self.default_methods))
        seed, workers = whole_number("seed", seed, 0), require_workers(workers)
        if scheduler is not None and workers != 1:
            raise InputError("Give workers or a scheduler, not both.")
        if not isinstance(out, str | os.PathLike) or not os.fspath(out):
            raise InputError(f"out must be the path of a folder, not {out!r}.")
        settings = {
            "study": self.name,
            "seed": seed,
            "scenarios": {name: _plain(self._design.scenarios[name]) for name in chosen},
            "methods": sorted(counts),
        }
        with (
            contextlib.closing(self._workers(seed, workers, scheduler)) as pool,
            contextlib.closing(Folder(Path(out).expanduser(), settings)) as folder,
        ):
            runner.complete(folder, pool, chosen, counts, show_progress=progress)
            cells, beyond = gather(folder.records(), chosen, counts)
            provenance = {**settings, "reps": counts, "versions": folder.versions}
            notes = _folder_notes(folder, beyond)
            run = Run(folder.path, cells, self._overall_measures, notes, provenance)
            run._write()
        return run

    @checks_options
    def draw(self, scenario: str, replicate: int, *, seed: int = 1) -> Draw:
        """One replicate's data."""
        [scenario] = _chosen("scenario", [scenario], self.scenarios, [])
        replicate = whole_number("replicate", replicate, 1)
        return self._design.draw(whole_number("seed", seed, 0), scenario, replicate)

    @checks_options
    def replay(self, scenario: str, replicate: int, method: str, *, seed: int = 1) -> pd.DataFrame:
        """Run one replicate of one method in this process, and give its rows of the estimates.

        Its notes are in ``attrs["notes"]``. A failure is raised, with its traceback.
        """
        [method] = _chosen("method", [method], self.methods, [])
        draw = self.draw(scenario, replicate, seed=seed)
        fit, parameters = as_fit(self._design.analyse(draw, method)), list(draw.truth)
        labels = {"scenario": scenario, "replicate": replicate, "method": method}
        truth = {"parameter": parameters, "truth": list(draw.truth.values())}
        values = dict(zip(COLUMNS, fit.values_of(parameters).T, strict=True))
        table = pd.DataFrame({**labels, **truth, **values})
        table.attrs["notes"] = list(fit.notes)
        return table

    def _workers(self, seed: int, count: int, scheduler: str | None) -> Workers:
        if scheduler is None:
            return LocalWorkers(self._design, seed, count)
        return DaskWorkers(self._design, seed, scheduler)

    def _overall_measures(self, cell: Cell) -> Mapping[str, Measure]:
        return {}

    def __repr__(self) -> str:
        return (
            f"Study {self.name}\nScenarios: {', '.join(self.scenarios)}\n"
            f"Methods: {', '.join(self.methods)}"
        )


def _require_named(role: str, given: object, is_valid: Callable[[Any], bool], example: str) -> None:
    items = given.items() if isinstance(given, Mapping) else ()
    if not (items and all(isinstance(name, str) and is_valid(value) for name, value in items)):
        raise InputError(f"{role} must be a dict such as {example}, not {given!r}.")


def _chosen(kind: str, given: Names, known: list[str], default: list[str]) -> list[str]:
    """In the study's own order, so that the output does not depend on the caller's."""
    if given is None:
        return default
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for name in names:
        if name not in known:
            raise unknown(kind, name, known)
    if not names:
        raise InputError(f"Name a {kind}: {listing(known)}.")
    return [name for name in known if name in names]


def _counts(reps: int | Mapping[str, int], methods: list[str]) -> dict[str, int]:
    by_method = reps if isinstance(reps, Mapping) else dict.fromkeys(methods, reps)
    if set(by_method) != set(methods):
        raise InputError(
            f"reps names {listing(by_method)}, but the methods are {listing(methods)}."
        )
    return {method: whole_number("reps", by_method[method], 1, _MAX_REPS) for method in methods}


def _plain(settings: Mapping[str, Any]) -> Any:
    """As JSON. An object stands as its type's name: a change in it shows in the numbers."""

    def spelled(value: Any) -> Any:
        return (
            value.tolist() if isinstance(value, np.ndarray | np.generic) else type(value).__name__
        )

    text = json.dumps(settings, default=spelled, skipkeys=True)
    return json.loads(text, parse_constant=str)


def _folder_notes(folder: Folder, beyond: int) -> list[str]:
    notes = []
    if beyond:
        notes.append(f"The folder holds {beyond:,} more analyses, which a larger reps will use.")
    if folder.damaged_lines:
        notes.append(
            f"Damaged lines in replicates.jsonl were skipped ({folder.damaged_lines:,}), and "
            "their replicates run again."
        )
    if mixed := [f"{name} {' and '.join(v)}" for name, v in folder.versions.items() if len(v) > 1]:
        notes.append(f"The replicates ran under different versions: {listing(mixed)}.")
    return notes
