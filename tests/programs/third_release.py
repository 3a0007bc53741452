"""A user's program for the third release, whose default imputations later ones draw otherwise.

Argument: a folder. It gets a pickle of everything that was made, their numbers as JSON, and the
folder that the first result saves.
"""

import sys
from pathlib import Path

from programs import release
from programs.second_release import versions

import pyrsurvimp as ps


def everything(folder):
    pbc, run = ps.datasets.load("pbc")[240:360], {"m": 2, "seed": 1}
    cox = ps.Cox("Surv(time, status == 2) ~ age + log(copper) + hepato")
    cure = ps.Cure("Surv(time, status == 2) ~ log(copper)", incidence="age")
    made = {
        "cox": ps.analyze(pbc, cox, auxiliary=["bili"], bounds={"copper": (0, None)}, **run),
        "fine_gray": ps.analyze(pbc, ps.FineGray("Surv(time, status) ~ log(copper)", 2), **run),
        "cure": ps.analyze(pbc, cure, **run),
        "cure-exact": ps.analyze(pbc, cure, "cure-exact", **run),
        "mice": ps.analyze(pbc, cox, "mice", **run),
        "complete": ps.fit(pbc, cox),
    }
    made["cox"].save(folder / "saved", force=True)
    return made


def numbers(made):
    """What each object gives when it is put to use."""
    tables = {name: own.summary() for name, own in made.items()}
    tables["refit"] = made["cox"].imputations.fit().summary()
    return release.as_lists(tables)


if __name__ == "__main__":
    release.record(lambda _: everything(Path(sys.argv[1])), numbers, versions)
