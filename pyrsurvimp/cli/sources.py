"""What DATA stands for: a file to analyse, or a folder that an earlier command saved."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyrsurvimp as ps

from .groups import FileOptions, ImputingOptions
from .model_options import ModelOptions
from .options import OptionalFormula


def is_saved(data: str) -> bool:
    return Path(data).is_dir() or Path(data).name == "pyrsurvimp.json"


def data_of(data: str, imputing: ImputingOptions, file: FileOptions) -> tuple[Any, dict[str, Any]]:
    """A frame with the options to impute it by, or else what was saved."""
    if not is_saved(data):
        return file.read(data), imputing.arguments()
    options = {**vars(imputing), **vars(file), "workers": None}
    if given := [name for name, x in options.items() if x not in (None, "") and x is not False]:
        flag = "-m" if given[0] == "m" else f"--{given[0].replace('_', '-')}"
        raise ps.InputError(f"{data} holds imputed data already, so leave out {flag}.")
    return ps.load(data), {}


@dataclass(frozen=True)
class Analysis:
    """The options of every command that needs a fitted model."""

    formula: OptionalFormula = None
    model: ModelOptions = ModelOptions()
    imputing: ImputingOptions = ImputingOptions()
    file: FileOptions = FileOptions()

    def chosen_model(self) -> Any:
        return self.model.make_if_any(self.formula, self.imputing.method)

    def of(self, data: str) -> Any:
        """A saved result is fitted again only if there is a formula."""
        if self.formula is None and not is_saved(data):
            raise ps.InputError("Give the model's --formula, or a folder that analyze --out saved.")
        chosen = self.chosen_model()
        source, options = data_of(data, self.imputing, self.file)
        if isinstance(source, ps.Result):
            if chosen is None:
                return source
            if (source := source.imputations) is None:
                raise ps.InputError(f"{data} holds no imputations to fit another model to.")
        if isinstance(source, ps.Imputations):
            return source.fit(chosen, workers=self.imputing.workers)
        return ps.analyze(source, chosen, **options)


def only(options: dict[str, Any], *names: str) -> dict[str, Any]:
    """Those that a command can take. Another one that was given is an error."""
    for name in options.keys() - {*names, "progress", "workers"}:
        if options[name]:
            raise ps.InputError(f"For --{name}, run impute --out DIR first, and give that folder.")
    return {name: options[name] for name in names if name in options}
