"""Every public operation whose work depends on the rows, as short programs for growth.py.

Each line of a program is measured. It has the frames `full` and `holed`, the models below, two
`new` patients and an empty `folder`.
"""

import numpy as np
import pandas as pd

import pyrsurvimp as ps

ONE, SEVERAL = "Surv(time, status) ~ arm + x + z", "Surv(time, cause) ~ arm + x + z"
MODELS = {
    "cox": ps.Cox(ONE),
    "robust": ps.Cox(f"{ONE} + cluster(site)", weights="w"),
    "stratified": ps.Cox("Surv(entry, time, status) ~ arm + x + z + strata(group)"),
    "penalised": ps.Cox("Surv(time, status) ~ arm + x + pspline(z)"),
    "frailty": ps.Cox(f"{ONE} + frailty(centre)"),
    "clustered": ps.Cox("Surv(time, status) ~ arm + x + pspline(z) + cluster(site)"),
    "families": ps.Cox(f"{ONE} + frailty(site)"),
    "sets": ps.Cox(f"{ONE} + strata(site)"),
    "step": ps.Cox(f"{ONE} + tt(arm)", tt="x * (t > 3)"),
    "smooth": ps.Cox(f"{ONE} + tt(x)", tt="x * log(t)"),
    "causes": ps.CompetingRisks(SEVERAL),
    "fine_gray": ps.FineGray(SEVERAL),
    "weibull": ps.Parametric(ONE),
    "cure": ps.Cure("Surv(time, early) ~ arm + x + z"),
    "mixed": ps.Mixed("y ~ arm + x + (1 | site)"),
    "short_jomo": ps.methods.Jomo(burn_in=20, spacing=10),
}


def trial(rows: int, seed: int = 1) -> pd.DataFrame:
    """About 38% have the first cause and 26% the second. No times are tied."""
    rng = np.random.default_rng(seed)
    x, z = rng.normal(size=(2, rows))
    arm = rng.integers(0, 2, rows)
    first, second = rng.exponential([12 * np.exp(0.3 * arm - 0.5 * x), 20 * np.exp(0.4 * z)])
    times = np.array([rng.uniform(2, 16, rows), first, second])
    frame = pd.DataFrame({"x": x, "z": z, "arm": arm, "time": times.min(0)})
    frame["cause"], frame["site"] = times.argmin(0), np.arange(rows) // 20
    frame = frame.assign(status=1 * (frame.cause == 1), w=rng.uniform(0.5, 2, rows))
    return frame.assign(
        early=frame.status * (frame.time < 5),
        entry=frame.time * rng.uniform(0, 0.5, rows),
        group=rng.choice(["a", "b", "c"], rows),
        centre=rng.integers(0, 30, rows),
        treated=1 * (rng.logistic(size=rows) < 0.5 * x - 1),
        y=0.3 * arm + x + rng.normal(size=rows)[frame.site] + rng.normal(size=rows),
    )


def of_family(model: str, *lines: str, of_all: str = "survival") -> list[str]:
    return [
        f"ps.fit(full, {model})",
        f"result = ps.analyze(holed, {model}, m=2)",
        f"result.predict_{of_all}(full, [4])",
        "result.standardize('arm').rmst(4)",
        *lines,
    ]


PROPORTIONAL, PREDICTOR = "result.test_proportional_hazards()", "result.predictor()"
VALIDATE = "result.validate(times=[4], resamples=2, m=2)"
PROGRAMS = {
    "files": [
        "imputed = ps.impute(holed, cox, m=2)",
        "long = imputed.to_long()",
        "ps.Imputations.from_long(long)",
        "imputed.save(folder / 'imputed')",
        "ps.load(folder / 'imputed')",
        "result = imputed.fit()",
        "result.save(folder / 'result')",
        "result.export_r(folder / 'exported')",
        "ps.read(folder / 'holed.csv')",
    ],
    "describing": [
        "holes = ps.missingness(holed, by='arm', model=cox)",
        "holes.summary(), holes.patterns(), holes.correlations(), holes.regressions()",
        "holes.plot(), holes.report(folder / 'holes.html')",
        "table = ps.table_one(holed, ['x', 'z', 'group'], by='arm')",
        "table.summary(), table.to_frame(), table.save(folder / 'table.docx')",
        "ps.follow_up(full, 'Surv(time, early)', resamples=50).summary()",
        "ps.SurvivalImputer().fit(holed[['x', 'z']]).transform(holed[['x', 'z']])",
    ],
    "curves": [
        "curves = ps.kaplan_meier(full, 'Surv(time, status) ~ arm')",
        "curves.summary(), curves.median(), curves.rmst(4), curves.difference([4]), curves.test()",
        "curves.plot()",
        "ps.kaplan_meier(full, 'Surv(time, status) ~ arm + cluster(site)', weights='w').summary()",
        "curves = ps.cumulative_incidence(full, 'Surv(time, cause) ~ arm')",
        "curves.summary(), curves.test(cause=1)",
    ],
    "imputations": [
        "imputed = ps.impute(holed, cox, m=2)",
        "imputed.rhat(), imputed.plot_trace(), imputed.plot_distributions()",
        "imputed.assign(sum=lambda frame: frame.x + frame.z)",
        "imputed.pool(lambda frame: ({'x': frame.x.mean()}, [[frame.x.sem() ** 2]]))",
        "imputed.select().summary()",
        "imputed.select(method='lasso')",
    ],
    "cox": of_family(
        "cox",
        "result.summary(), result.test('x'), result.misfit(), result.plot()",
        "result.table()",
        "result.effect('x'), result.plot_effect('x')",
        f"{PROPORTIONAL}, result.plot_proportional_hazards()",
        "result.plot_survival(new)",
        "result.predict_survival(holed, [4])",
        "result.concordance()",
        "result.auc([4])",
        "groups = result.subgroups('arm', ['group'])",
        "groups.summary(), groups.tests(), groups.plot()",
    ),
    "report": [
        "result = ps.analyze(holed, cox, m=2)",
        "result.report(folder / 'report.html', by='arm')",
    ],
    "prognosis": [
        "result = ps.analyze(holed, cox, m=2)",
        f"checked = {VALIDATE}",
        "checked.summary(), checked.net_benefit(), checked.risk_groups()",
        "checked.plot_calibration(), checked.plot_decision_curve(), checked.plot_risk_groups()",
        "result.validate(holed, times=[4], m=2).summary()",
        f"predictor = {PREDICTOR}",
        "predictor.equation([4]), predictor.save(folder / 'model.json')",
        "predictor.linear_predictor(holed), predictor.predict_survival(holed, [4])",
        "predictor.validate(holed, times=[4], pragmatic=True, m=2).summary()",
    ],
    "treatment": [
        "imputed = ps.impute(holed, ps.Cox('Surv(time, status) ~ treated + x + z'), m=2)",
        "weighted = imputed.weight('treated ~ x + z')",
        "weighted.balance(), weighted.overlap(), weighted.plot_balance(), weighted.plot_overlap()",
        "weighted.fit()",
        "weighted.curves().summary([4])",
        "matched = imputed.match('treated ~ x + z')",
        "matched.fit()",
    ],
    "sensitivity": [
        "shifted = ps.sensitivity(holed, cox, 'x', [1], m=2)",
        "shifted.summary(), shifted.tipping_points(), shifted.plot()",
        "ended = ps.censoring_sensitivity(holed, cox, [1], who='time < 4', end=16, m=2, "
        "treatment='arm')",
        "ended.summary(), ended.tipping_points(), ended.plot()",
        "ended.log_rank(), ended.rmst(4), ended.curves(1).summary([4])",
        "compared = ps.compare(holed, cox, ['compatible', 'glm'], reps=2, m=2, progress=False)",
        "compared.summary(), compared.plot()",
    ],
    "robust": of_family("robust", PROPORTIONAL),
    "stratified": of_family("stratified", PROPORTIONAL),
    "penalised": of_family("penalised", "result.penalised_terms()"),
    "frailty": of_family("frailty"),
    "clustered": ["ps.fit(full, clustered)"],
    "families": ["ps.fit(full, families)"],
    "sets": ["result = ps.fit(full, sets)", PREDICTOR],
    "step": of_family("step"),
    "smooth": ["ps.fit(full, smooth)", "ps.impute(holed, smooth, m=2)"],
    "causes": of_family(
        "causes",
        "result.plot_incidence(new)",
        f"{PREDICTOR}.predict_incidence(new, [4])",
        of_all="incidence",
    ),
    "fine-gray": of_family("fine_gray", PROPORTIONAL, VALIDATE, of_all="incidence"),
    "weibull": of_family("weibull"),
    "cure": of_family(
        "cure",
        f"result.predict_cure(full), {PREDICTOR}.predict_cure(full)",
        "curves = result.standardize('arm')",
        "curves.cure_fraction(), curves.uncured().summary([4])",
    ),
    "mixed": [
        "imputed = ps.impute(holed, mixed, short_jomo, m=2)",
        "result = imputed.fit()",
        "result.variance_components(), result.cluster_estimates()",
        "ps.ladder(imputed, 'y ~ arm', 'site').summary()",
    ],
    **{
        method: [f"ps.impute(holed, {'cure' if 'cure' in method else 'cox'}, {method!r}, m=2)"]
        for method in ("mice", "glm", "lasso", "mars", "cure-exact", "cure-approx")
    },
    **{method: [f"ps.impute(holed, cox, {method!r}, m=2)"] for method in ("svm", "rf", "smcfcs")},
    "crosscheck": ["ps.crosscheck(holed, cox.formula).summary()"],
}
# These take too long at 100,000 rows, and are measured at a tenth of the rows.
SLOW = {"smooth", "svm", "rf", "smcfcs", "crosscheck"}
