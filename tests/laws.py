"""Every family and every call on a result, by inspection, and the changes that none may feel."""

import dataclasses
import inspect

import numpy as np
import pandas as pd

import pyrsurvimp as ps
from pyrsurvimp.families import FAMILIES

NAMES = ["x", "z", "arm", "group", "site", "w", "start", "time", "status", "cause", "y", "patient"]
SCALED = ["estimate", "std_error", "ci_low", "ci_high", "bias"]
# Further terms and options, for the families that take them.
VARIANTS = {
    "plain": ("", {}),
    "weights": (" + strata({group})", {"weights": "{w}"}),
    "spline": (" + pspline({z})", {"weights": "{w}"}),
    "frailty": (" + frailty({site})", {}),
    "tt": (" + tt({z}) + strata({group})", {"tt": "x * (t > {late})"}),
}


@dataclasses.dataclass(frozen=True)
class World:
    """The same patients, as someone else might have recorded them."""

    names: dict = dataclasses.field(default_factory=dict)
    levels: dict = dataclasses.field(default_factory=dict)
    weight: float = 1
    unit: float = 1  # of x
    clock: float = 1
    is_shuffled: bool = False
    is_split: bool = False

    def name(self, column):
        return self.names.get(column, column)

    def frame(self, frame):
        frame = frame.assign(x=frame.x * self.unit, arm=frame.arm.replace(self.levels))
        if "time" in frame:
            frame = frame.assign(w=frame.w * self.weight, time=frame.time * self.clock)
        if self.is_split:
            cut = frame.time * (0.2 + frame.patient % 7 / 10)
            early = frame.assign(start=0.0, time=cut, status=0, cause=0)[frame.patient % 3 > 0]
            frame = pd.concat([early, frame.assign(start=cut * (frame.patient % 3 > 0))])
        if self.is_shuffled:
            frame = frame.sample(frac=1, random_state=1)
        return frame.rename(columns=self.names).reset_index(drop=True)

    def model(self, family, variant):
        """None if the family does not take all of that."""
        fields = {field.name for field in dataclasses.fields(family)}
        terms, options = VARIANTS[variant]
        options = options | ({"id": "{patient}"} if self.is_split else {})
        outcome = "{start}, " * self.is_split + "{time}, "
        outcome = f"Surv({outcome}{'{cause}' if 'censored' in fields else '{status}'})"
        if not family.is_survival:
            outcome, terms = "{y}", " + (1 | {site})"
        if not set(options) <= fields or not (variant in ("plain", "weights") or family is ps.Cox):
            return None
        formula = f"{outcome} ~ {{arm}} + {{x}}{' + {z}' * (variant != 'spline')}{terms}"
        plain = {name: self.name(name) for name in NAMES} | {"late": 3 * self.clock}
        quoted = {name: f"`{self.name(name)}`" for name in NAMES}
        return family(
            formula.format(**quoted), **{k: x.format(**plain) for k, x in options.items()}
        )

    def arguments(self):
        """By the name of a parameter."""
        new = pd.DataFrame({"arm": ["A", "B"], "x": 0.3, "z": 0.1, "group": "a", "site": 1})
        new = dataclasses.replace(self, is_split=False, is_shuffled=False).frame(new)
        return {
            "new": new,
            "times": [2 * self.clock, 5 * self.clock],
            "thresholds": [0.2, 0.4],
            "tau": 5 * self.clock,
            "column": self.name("x"),
            "at": [-self.unit, self.unit],
            "values": [-self.unit, self.unit],
            "term": f"`{self.name('arm')}`" if " " in self.name("arm") else self.name("arm"),
            "treatment": self.name("arm"),
            "by": [self.name("group")],
        }

    def restored(self, call, table):
        """A call's numbers in the usual units."""
        table = table.copy()
        scaled = table.columns.intersection(SCALED)
        if "term" in table:
            is_x = (table["term"] == "x").to_numpy()
            is_intercept = (table["term"] == "(Intercept)") & (table.get("part") == "time")
            table.loc[is_x, scaled] *= self.unit
            table.loc[is_intercept, scaled.difference(["std_error", "bias"])] -= np.log(self.clock)
            table.loc[is_intercept, table.columns.intersection(["p_value", "statistic"])] = 0
            table = table.drop(columns=table.filter(like="ratio").columns)
        if call.endswith("linear_predictor"):  # which may have an intercept
            table -= table.iloc[0, 0]
        if call.endswith((".rmst", ".median")):
            table[scaled] /= self.clock
        if "measure" in table and "apparent" not in table:
            table.loc[table["measure"] == "rmst", scaled] /= self.clock
        for column, factor in (("time", self.clock), ("tau", self.clock), ("value", self.unit)):
            if column in table and call != "penalised_terms":
                table[column] /= factor
        freedom = table.columns.intersection(["df", "df2"])  # which may be vast
        table[freedom] = 1 / table[freedom]
        return table.select_dtypes("number").to_numpy(float)


def patients(rows=150):
    rng = np.random.default_rng(3)
    frame = pd.DataFrame({"patient": np.arange(rows), "x": rng.normal(size=rows)})
    frame["z"], frame["site"] = rng.normal(size=rows), rng.integers(0, 10, rows)
    frame["arm"], frame["group"] = rng.choice(["A", "B"], rows), rng.choice(["a", "b"], rows)
    risk = 0.5 * frame.x + 0.3 * frame.z - 0.4 * (frame.arm == "B")
    risk += rng.normal(0, 0.6, 10)[frame.site]
    event = np.minimum(rng.exponential(5 * np.exp(-risk)), rng.uniform(6, 12, rows))
    event[rng.random(rows) < 0.25] = np.inf
    censoring = rng.uniform(4, 30, rows)
    frame["time"], frame["status"] = np.minimum(event, censoring), 1 * (event < censoring)
    frame["cause"] = frame.status * rng.choice([1, 1, 2], rows)
    return frame.assign(w=rng.uniform(1, 6, rows), y=risk + rng.normal(size=rows))


def cases(world):
    """The families, with the variants that they take in this world."""
    every = ((name, variant) for name in FAMILIES for variant in VARIANTS)
    return [(name, variant) for name, variant in every if world.model(FAMILIES[name], variant)]


def analysed(world, family, variant, *, is_imputed=True):
    frame, model = patients(), world.model(FAMILIES[family], variant)
    if not is_imputed:
        return ps.fit(world.frame(frame), model)
    method = None if model.is_survival else ps.methods.Jomo(burn_in=20, spacing=10)
    holed = frame.assign(x=frame.x.mask(frame.patient % 5 == 0))
    return ps.analyze(world.frame(holed), model, method, m=2, seed=1)


def numbers(result, world):
    """By call: its numbers, or None where it is refused."""
    found = dict(_calls(result, world))
    if result.model.is_survival:
        frame = world.frame(patients())
        outcome = result.model.formula.partition(" ~ ")[0]
        curves = ps.cumulative_incidence if hasattr(result.model, "censored") else ps.kaplan_meier
        options = {name: getattr(result.model, name, None) for name in ("weights", "id")}
        made = curves(frame, f"{outcome} ~ `{world.name('arm')}`", **options)
        found |= dict(_calls(made, world, "curves."))
        checked = result.validate(frame, times=[4 * world.clock])
        found |= dict(_calls(checked, world, "validation."))
    return found


def _calls(holder, world, prefix=""):
    arguments = world.arguments()
    for name, method in inspect.getmembers(type(holder), inspect.isfunction):
        parameters = inspect.signature(method).parameters
        # Plots and files show the numbers of other calls.
        if name.startswith("_") or parameters.keys() & {"ax", "force"}:
            continue
        try:
            value = method(holder, **{k: x for k, x in arguments.items() if k in parameters})
        except ps.InputError:
            yield prefix + name, None
            continue
        if isinstance(value, ps.WaldTest):
            value = pd.DataFrame([dataclasses.asdict(value)]).drop(columns="term")
        if isinstance(value, pd.Series | pd.DataFrame):
            table = value.to_frame().T if value.ndim == 1 else value
            yield prefix + name, world.restored(prefix + name, table)
        else:
            yield from _calls(value, world, f"{prefix}{name}.")
