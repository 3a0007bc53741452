"""What DATA stands for: a file to analyse, or a folder that an earlier command saved."""

from pathlib import Path
from typing import Any

import pyrsurvimp as ps

from .groups import FileOptions, ImputingOptions
from .model_options import ModelOptions


def is_saved(data: str) -> bool:
    return Path(data).is_dir() or Path(data).name == "pyrsurvimp.json"


def data_of(data: str, imputing: ImputingOptions, file: FileOptions) -> tuple[Any, dict[str, Any]]:
    """A frame with the options to impute it by, or else what was saved."""
    if not is_saved(data):
        return file.read(data), imputing.arguments()
    options = {**vars(imputing), **vars(file), "workers": None}
    if given := [
        name for name, value in options.items() if value not in (None, "") and value is not False
    ]:
        flag = "-m" if given[0] == "m" else f"--{given[0].replace('_', '-')}"
        raise ps.InputError(f"{data} holds imputed data already, so leave out {flag}.")
    return ps.load(data), {}


def result_of(
    data: str,
    formula: str | None,
    model: ModelOptions,
    imputing: ImputingOptions,
    file: FileOptions,
) -> Any:
    """A saved result is fitted again only if there is a formula."""
    if formula is None and (model.given or not is_saved(data)):
        raise ps.InputError("Give the model's --formula, or a folder that analyze --out saved.")
    chosen = None if formula is None else model.make(formula, imputing.method)
    source, options = data_of(data, imputing, file)
    if isinstance(source, ps.Result):
        if chosen is None:
            return source
        if (source := source.imputations) is None:
            raise ps.InputError(f"{data} holds no imputations to fit another model to.")
    if isinstance(source, ps.Imputations):
        return source.fit(chosen, workers=imputing.workers)
    assert chosen is not None
    return ps.analyze(source, chosen, **options)


def only(options: dict[str, Any], *names: str) -> dict[str, Any]:
    """Those that a command can take. Another one that was given is an error."""
    for name in options.keys() - {*names, "progress", "workers"}:
        if options[name]:
            raise ps.InputError(f"For --{name}, run impute --out DIR first, and give that folder.")
    return {name: options[name] for name in names if name in options}
