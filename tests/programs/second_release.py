"""A user's program for the second release, which uses what that one added.

Argument: a folder. It gets a pickle of everything that was made, and their numbers as JSON.
"""

from programs import release

import pyrsurvimp as ps


def everything(folder):
    pbc, visits = ps.datasets.load("pbc")[240:360], ps.datasets.load("pbcseq")[:200]
    pbc = pbc.assign(grade=("stage " + pbc["stage"].clip(2).astype(str)).where(pbc["stage"] > 0))
    died, causes = "Surv(time, status == 2) ~ ", "Surv(time, status) ~ log(copper)"
    models = {
        "cox": ps.Cox(died + "age * hepato + log(copper) + grade"),
        "changing": ps.Cox(died + "hepato + tt(hepato)", tt="x * log(t)"),
        "causes": ps.CompetingRisks(causes),
        "fine_gray": ps.FineGray(causes, cause=2),
        "weibull": ps.Parametric(died + "age + log(copper)"),
    }
    run = {"m": 2, "seed": 1}
    made = {name: ps.analyze(pbc, own, "compatible", **run) for name, own in models.items()}
    stop = visits.groupby("id")["day"].shift(-1).fillna(visits["futime"])
    visits = visits.assign(stop=stop, died=(stop == visits["futime"]) & (visits["status"] == 2))
    by_visit = ps.Cox("Surv(day, stop, died) ~ log(bili) + log(chol) + ascites", id="id")
    made["visits"] = ps.analyze(visits, by_visit, ps.methods.Compatible(10), **run)
    made["curves"] = ps.kaplan_meier(pbc, died + "hepato", **run)
    made["subgroups"] = made["cox"].subgroups("hepato", by=["edema > 0"])
    made["table"] = ps.table_one(made["cox"], ["age", "copper"], by="hepato")
    return made


def numbers(made):
    """What each object gives when it is put to use."""
    tables = {name: own.summary() for name, own in made.items() if name != "curves"}
    tables["curves"] = made["curves"].summary([1000])
    tables["refit"] = made["cox"].imputations.fit().summary()
    tables["incidence"] = made["causes"].predict_incidence({"copper": 100}, [1000])
    return release.as_lists(tables)


def versions(made):
    return {name: made["cox"].provenance["versions"][name] for name in ("R", "survival")}


if __name__ == "__main__":
    release.record(everything, numbers, versions)
