"""Pickles the default imputations of every family, variant and made-up trial, into a file."""

import pickle
import sys
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[2]
sys.path += [str(ROOT / "tests"), str(ROOT / "benchmarks")]

import family_trials  # noqa: E402
import hard_trials  # noqa: E402
import laws  # noqa: E402
import untidy_trials  # noqa: E402
from registry import registry  # noqa: E402

import pyrsurvimp as ps  # noqa: E402
from pyrsurvimp.families import FAMILIES  # noqa: E402


def problems():
    rng = np.random.default_rng(int(sys.argv[2]) if sys.argv[2:] else 1)
    holed = laws.patients().assign(x=lambda frame: frame.x.mask(frame.patient % 5 == 0))
    for world in (laws.World(), laws.World(is_split=True)):
        for family, variant in laws.cases(world):
            if FAMILIES[family].is_survival:
                model = world.model(FAMILIES[family], variant)
                yield f"{family}, {variant}, {world.is_split}", world.frame(holed), model, ()
    for label, trial in (hard_trials.TRIALS | family_trials.TRIALS).items():
        yield label, trial.ampute(trial.draw(rng, 300), rng), trial.model, ()
    for label, trial in untidy_trials.TRIALS.items():
        yield label, trial.draw(rng, 600)[1], trial.model, trial.auxiliary
    for shape in ((30_000, 4, 2), (600, 24, 24)):
        frame = registry(*shape)
        model = ps.Cox(f"Surv(time, status) ~ {' + '.join(frame.columns[:-2])}")
        yield f"A registry of {shape}", frame, model, ()


found = {}
for label, frame, model, auxiliary in problems():
    imputed = ps.impute(frame, model, ps.methods.Compatible(3), m=2, seed=1, auxiliary=auxiliary)
    found[label] = imputed.provenance.get("kernels"), imputed.notes, imputed.to_long()
Path(sys.argv[1]).write_bytes(pickle.dumps(found))
