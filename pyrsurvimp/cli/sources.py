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


def is_predictor(data: str) -> bool:
    return Path(data).suffix.lower() == ".json" and not is_saved(data)


def data_of(data: str, imputing: ImputingOptions, file: FileOptions) -> tuple[Any, dict[str, Any]]:
    """A frame with the options to impute it by, or else what was saved."""
    if not (is_saved(data) or is_predictor(data)):
        return file.read(data), imputing.arguments()
    options = {**vars(imputing), **vars(file), "workers": None}
    if given := [name for name, x in options.items() if x not in (None, "") and x is not False]:
        flag = "-m" if given[0] == "m" else f"--{given[0].replace('_', '-')}"
        raise ps.InputError(f"{data} holds imputed data already, so leave out {flag}.")
    if is_predictor(data):
        raise ps.InputError(f"{data} is a predictor, which holds no patients. Give their data.")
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

    def imputed(self, data: str) -> tuple[Any, Any]:
        """The imputations, and the model if it is not their own."""
        chosen = self.chosen_model()
        source, options = data_of(data, self.imputing, self.file)
        if isinstance(source, ps.Result):
            chosen, source = chosen or source.model, source.imputations
        if source is None or (chosen is None and not is_saved(data)):
            raise ps.InputError("Give the --formula to impute under, or a folder of imputations.")
        is_imputed = isinstance(source, ps.Imputations)
        return source if is_imputed else ps.impute(source, chosen, **options), chosen

    def predictor(self, data: str) -> Any:
        if self.formula is not None:
            raise ps.InputError(f"{data} is a predictor, so leave out --formula.")
        return ps.load(data)

    def to_validate(self, data: str) -> tuple[Any, dict[str, Any]]:
        """With the options of its validation. What was saved is not imputed by them again."""
        options = self.imputing.arguments()
        if not (is_saved(data) or is_predictor(data)):
            names = "seed", "scheduler", "workers", "progress"
            return self.of(data), {name: options[name] for name in names}
        run = only(options, "seed", "m", "scheduler", "workers", "progress")
        plain = Analysis(self.formula, self.model, ImputingOptions(workers=self.imputing.workers))
        return plain.predictor(data) if is_predictor(data) else plain.of(data), run


def only(options: dict[str, Any], *names: str) -> dict[str, Any]:
    """Those that a command can take. Another one that was given is an error."""
    for name in options.keys() - {*names, "progress", "workers"}:
        if options[name]:
            raise ps.InputError(f"For --{name}, run impute --out DIR first, and give that folder.")
    return {name: options[name] for name in names if name in options}
