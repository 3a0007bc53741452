"""A user's program for the first release, which uses each of its public names.

Argument: a folder. It gets a pickle of everything that was made, and their numbers as JSON.
"""

import pandas as pd
from programs import release

import pyrsurvimp as ps
from pyrsurvimp.methods import CureApprox, CureExact, Jomo, Method, Mice, Regression, Smcfcs


def everything(folder):
    ps.datasets.load("lung")[:90].to_csv(folder / "lung.csv", index=False)
    lung, sites = ps.read(folder / "lung.csv"), ps.datasets.load("qol_simulated")[::4]
    colon = ps.datasets.load("colon_recurrence")[:240]
    cox = ps.Cox("Surv(time, status) ~ age + log(meal.cal) + wt.loss + strata(sex)", ties="breslow")
    plain = ps.Cox("Surv(time, status) ~ age + wt.loss")
    cure = ps.Cure("Surv(time, status) ~ rx + log1p(nodes)", "sex + factor(differ)")
    mixed = ps.Mixed("utility_48 ~ arm + utility_0 + (1 | site)", reml=False)
    jomo = Jomo("site", bounds={"utility_48": (-0.594, 1)}, burn_in=20, spacing=10)
    methods = [Mice(3), Regression("glm"), Regression("mars", single=True), Smcfcs(2)]
    methods += [CureExact(4), CureApprox(4, draw="pmm"), jomo]
    assert all(isinstance(method, Method) for method in methods)
    assert all(issubclass(own, ps.Error) for own in (ps.InputError, ps.RError, ps.SetupError))
    assert len(ps.datasets.available()) > 3 and ps.__version__

    run = {"m": 2, "seed": 1}
    models = [cox, cox, cox, plain, cure, cure, mixed]
    frames = [lung] * 4 + [colon] * 2 + [sites]
    made = {"models": models, "methods": methods}
    for frame, model, method in zip(frames, models, methods, strict=True):
        made[method.name] = ps.analyze(frame, model, method, **run)
    made["imputations"] = ps.impute(lung, cox, "mice", auxiliary=["pat.karno"], **run)
    made["imputations"].save(folder / "saved")
    made["loaded"] = ps.load(folder / "saved").fit(plain)
    made["imported"] = ps.Imputations.from_long(made["imputations"].to_long()).fit(cox)
    made["complete"] = ps.fit(lung, cox)
    made["pooled"] = ps.pool([[1.0], [2.0]], [[[0.5]], [[0.7]]], 50)
    made["test"] = made["mice"].test("wt.loss")
    made["selection"] = made["cure-exact"].imputations.select()
    made["sensitivity"] = ps.sensitivity(lung, cox, "wt.loss", [5], method="glm", **run)
    made["comparison"] = ps.compare(lung, plain, ["complete-case", "glm"], reps=5, **run)
    made["missingness"] = ps.missingness(lung[["age", "wt.loss", "meal.cal"]])
    made["follow_up"] = ps.follow_up(colon, "Surv(time, status)", resamples=100, seed=1)
    imputed = made["jomo"].imputations
    made["ladder"] = ps.ladder(imputed, "utility_48 ~ arm", "site", covariates=["utility_0"])
    made["imputer"] = ps.SurvivalImputer(random_state=1).fit(lung[["age", "wt.loss", "meal.cal"]])
    made["replication"] = ps.replicate(
        "cipriani2024", folder / "run", 2, scenarios=["C"], methods=["full"], progress=False
    )
    made["run"] = made["replication"].run
    kinds = {
        "mice": ps.Result,
        "jomo": ps.MixedResult,
        "test": ps.WaldTest,
        "selection": ps.Selection,
        "sensitivity": ps.Sensitivity,
        "comparison": ps.Comparison,
        "missingness": ps.Missingness,
        "follow_up": ps.FollowUp,
        "ladder": ps.Ladder,
        "replication": ps.Replication,
        "run": ps.studies.Run,
    }
    assert all(isinstance(made[name], kind) for name, kind in kinds.items())
    for study in (ps.studies.cipriani2024(), ps.studies.solomon2021()):
        assert isinstance(study, ps.studies.Study)
    assert isinstance(ps.studies.cipriani2024().draw("C", 1), ps.studies.Draw)
    assert callable(ps.crosscheck) and isinstance(ps.Crosscheck, type)
    made["run"] = made.pop("replication").run.summary()  # that release could not pickle a run
    return made


def numbers(made):
    """What each object gives when it is put to use."""
    new = {"age": 60, "meal.cal": 900, "wt.loss": 5, "sex": 1}
    tables = {name: own.summary() for name, own in made.items() if isinstance(own, ps.Result)}
    tables |= {
        "refit": made["imputations"].fit().summary(),
        "rhat": made["imputations"].rhat(),
        "survival": made["glm"].predict_survival(new, [100, 300]),
        "cured": made["cure-exact"].predict_cure({"rx": "Obs", "nodes": 2, "sex": 0, "differ": 2}),
        "variances": made["jomo"].variance_components(),
        "test": pd.DataFrame([made["test"].p_value]),
        "selection": made["selection"].summary(),
        "sensitivity": made["sensitivity"].summary(),
        "comparison": made["comparison"].summary().query("metric == 'bias'"),
        "missingness": made["missingness"].patterns(),
        "follow_up": made["follow_up"].summary(),
        "ladder": made["ladder"].result.summary(),
        "imputer": made["imputer"].transform(
            pd.DataFrame([{**new, "wt.loss": None}]).iloc[:, [0, 2, 1]].astype(float)
        ),
        "run": made["run"].query("metric == 'bias'"),
    }
    return release.as_lists(tables)


def versions(made):
    results = (own for own in made.values() if isinstance(own, ps.Result))
    found = {k: x for own in results for k, x in own.provenance.get("versions", {}).items()}
    return {name: found[name] for name in ("R", "mice", "smcfcs", "jomo", "earth")}


if __name__ == "__main__":
    release.record(everything, numbers, versions)
