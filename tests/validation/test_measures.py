"""The measures against a paper, against R's packages, and against known truths."""

import numpy as np
import pandas as pd
import pytest
from support import has_note, make_rich_trial, plain_r

import pyrsurvimp as ps

Z = 1.959964
TERMS = "Surv(years, event) ~ size + rcs(pmin(nodes, 19), c(0, 1, 9)) + I(grade == 3)"
# McLernon et al. (2023), as their repository prints them: the estimate and its limits.
PUBLISHED = {
    TERMS: {
        "harrell_c": "0.652 0.620 0.685",
        "uno_c": "0.635 0.603 0.668",
        "auc": "0.677 0.623 0.732",
        "brier": "0.225 0.209 0.240",
        "scaled_brier": "0.101",
        "observed_expected": "1.0173902 0.90587 1.14264",
        "slope": "1.056204 0.81589 1.29652",
    },
    f"{TERMS} + rcs(pmin(pgr, 1360), c(0, 41, 486))": {
        "harrell_c": "0.675 0.643 0.706",
        "uno_c": "0.657 0.626 0.688",
        "auc": "0.701 0.648 0.755",
        "brier": "0.217 0.202 0.233",
        "scaled_brier": "0.130",
        "observed_expected": "0.994 0.885 1.116",
        "slope": "1.144",  # its printed interval has the width of the first model's
    },
}


@pytest.fixture(scope="module")
def breast():
    rotterdam, gbsg = map(ps.datasets.load, ("rotterdam", "gbsg"))
    years = rotterdam.rtime.where(rotterdam.recur >= rotterdam.death, rotterdam.dtime) / 365.25
    event = (rotterdam.recur + rotterdam.death > 0) & (years <= 5)
    size = pd.cut(gbsg["size"], [-1, 20, 50, 500], labels=rotterdam["size"].cat.categories)
    return (
        rotterdam.assign(years=years.clip(upper=5), event=event),
        gbsg.assign(years=gbsg.rfstime / 365.25, event=gbsg.status, size=size),
    )


@pytest.mark.filterwarnings("ignore:Column .* is far outside")
@pytest.mark.parametrize("formula", PUBLISHED)
def test_mclernons_external_validation(breast, formula):
    result = ps.fit(breast[0], ps.Cox(formula))
    checked = result.validate(breast[1], times=[5, 4.99])
    found = checked.summary().set_index(["measure", "time"])[["estimate", "ci_low", "ci_high"]]
    for measure, printed in PUBLISHED[formula].items():
        time = 4.99 if measure in ("auc", "brier", "scaled_brier") else 5
        for text, value in zip(printed.split(), found.loc[measure, time], strict=False):
            assert f"{value:.{len(text) - 2}f}" == text, measure
    if formula == TERMS:
        coefficients = [0.34184, 0.57355, 0.30397, -0.81117, 0.36171]
        assert result.summary()["estimate"].round(5).tolist() == coefficients
        assert found.loc[("ici", 5), "estimate"] == pytest.approx(0.03018, abs=0.001)
        assert checked.net_benefit(0.23)["treat_all"][0] == pytest.approx(0.3615002)
        assert "S0(5) = 0.8038" in result.predictor().equation([5])
        own = result.validate(breast[0], times=[5])
        assert own.net_benefit(0.23)["net_benefit"].round(3)[0] == 0.267
        assert own.summary()["estimate"][:5].round(3).tolist() == [
            0.682,
            0.682,
            0.721,
            0.207,
            0.155,
        ]


@pytest.mark.parametrize(
    ("kind", "model"),
    [
        ("plain", ps.Cox("Surv(time, status) ~ x + group")),
        ("competing", ps.FineGray("Surv(time, cause) ~ x + group")),
        ("weighted and late", ps.Cox("Surv(entry, time, status) ~ x + cluster(site)", weights="w")),
    ],
)
def test_they_are_those_of_survival_risk_regression_and_rms(kind, model):
    other = make_rich_trial(500, seed=1)
    if kind == "plain":  # with ties in both
        other = other.assign(time=np.ceil(other.time * 20) / 20, x=other.x.round(1))
    predictor = ps.fit(make_rich_trial(), model).predictor()
    ours = predictor.validate(other, times=[0.72]).summary().set_index("measure")
    if kind == "competing":
        risk = predictor.predict_incidence(other, [0.72])["incidence"]
    else:
        risk = 1 - predictor.predict_survival(other, [0.72])["survival"]
    given = other.assign(risk=risk, eta=predictor.linear_predictor(other))
    for measure, estimate, std_error in plain_r("measures.R", given, 0.72, kind).to_numpy():
        row = ours.loc[measure]
        assert row.estimate == pytest.approx(estimate, abs=1e-3 if measure == "ici" else 1e-6)
        # With many ties, riskRegression's error of the Brier score is not the jackknife's.
        if not np.isnan(std_error) and (kind, measure) != ("plain", "brier"):
            near = 0.01 if measure in ("auc", "brier") else 1e-4
            assert (row.ci_high - row.ci_low) / (2 * Z) == pytest.approx(std_error, rel=near)


def simulated(rows, seed, *, is_competing=False):
    """With every time seen. The log of the first cause's time is normal."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=rows)
    first = np.exp(rng.normal(size=rows) - 0.9 * x)
    second = rng.exponential(np.exp(1 + 0.5 * x)) if is_competing else np.inf
    frame = pd.DataFrame({"x": x, "time": np.minimum(first, second), "cause": 1 + (second < first)})
    frame.loc[0, "cause"] = 0
    return frame


def censored(frame, seed):
    ends = np.random.default_rng(seed).uniform(0, 3, len(frame))
    return frame.assign(time=np.minimum(frame.time, ends), cause=frame.cause * (frame.time < ends))


@pytest.mark.slow
@pytest.mark.parametrize("is_competing", [False, True])
def test_censoring_late_entry_and_sampling_weights_leave_the_measures_as_they_were(is_competing):
    family = ps.CompetingRisks if is_competing else ps.Cox
    own = censored(simulated(800, 0, is_competing=is_competing), 1).assign(entry=0.0, w=1.0)
    predictor = ps.fit(own, family("Surv(entry, time, cause) ~ x", weights="w")).predictor()
    everyone = simulated(30_000, 2, is_competing=is_competing).assign(entry=0.0, w=1.0)
    everyone = everyone[everyone.x.abs() < 3.5]
    rng, seen = np.random.default_rng(3), censored(everyone, 4)
    seen["entry"] = rng.uniform(-0.3, 0.9, len(seen)).clip(0)
    seen["w"] = np.where(seen.x > 0, 1.0, 3.0)
    seen = seen[(seen.entry < seen.time) & (rng.random(len(seen)) < 1 / seen.w)]
    truth, found = (predictor.validate(each, times=[1]) for each in (everyone, seen))
    rows = found.summary().assign(truth=truth.summary()["estimate"])
    rows = rows[~rows.measure.isin(["harrell_c", "slope", "royston_d", "ici"])]  # of the follow-up
    assert ((rows.estimate - rows.truth).abs() < 3 * (rows.ci_high - rows.ci_low) / (2 * Z)).all()
    rows = found.net_benefit([0.3, 0.5])
    gaps = rows.net_benefit - truth.net_benefit([0.3, 0.5])["net_benefit"]
    assert (gaps.abs() < 3 * (rows.ci_high - rows.ci_low) / (2 * Z)).all()


@pytest.mark.slow
def test_a_right_model_whose_hazards_are_not_proportional_is_calibrated():
    model = ps.Parametric("Surv(time, cause) ~ x", "lognormal")
    result = ps.fit(censored(simulated(20_000, 0), 1), model)
    found = result.validate(censored(simulated(20_000, 2), 3), times=[1]).summary()
    found = found.set_index("measure")["estimate"]
    assert found[["slope", "observed_expected"]].tolist() == pytest.approx([1, 1], abs=0.05)


@pytest.mark.slow
def test_the_errors_are_those_of_the_jackknife():
    model = ps.CompetingRisks("Surv(entry, time, cause) ~ x + cluster(site)", weights="w")
    predictor, other = ps.fit(make_rich_trial(), model).predictor(), make_rich_trial(400, seed=2)
    other = other[other.x.abs() < 3].assign(site=lambda own: own.site % 8)

    def figures(frame):
        checked = predictor.validate(frame, times=[0.6])
        rows = checked.summary().query("measure in ['auc', 'brier', 'scaled_brier', 'slope']")
        return pd.concat(
            [rows, checked.net_benefit(0.3).rename(columns={"net_benefit": "estimate"})]
        )

    whole, step = figures(other), 1e-5
    moved = [figures(other.assign(w=other.w * (1 + step * (other.site == k)))) for k in range(8)]
    influence = np.array([(each.estimate - whole.estimate) / step for each in moved])
    errors = (whole.ci_high - whole.estimate) / Z
    few_sites = np.where(whole.measure.isin(["auc", "brier", "scaled_brier"]), 8 / 7, 1)
    np.testing.assert_allclose(errors**2, few_sites * (influence**2).sum(axis=0), rtol=2e-3)


def test_risk_groups_have_their_own_kaplan_meier_curves():
    trial = make_rich_trial(400)
    result = ps.fit(trial, ps.Cox("Surv(time, status) ~ x"))
    groups = result.validate(trial, times=[0.5]).risk_groups([0.2, 0.5])
    assert groups["patients"].tolist() == [64, 136, 136, 64] * 2
    curve = ps.kaplan_meier(trial.nlargest(64, "x"), "Surv(time, status) ~ 1").summary([0.2, 0.5])
    found = groups.query("group == 'high'")[["observed", "ci_high", "ci_low"]]
    np.testing.assert_allclose(1 - found["observed"], curve["estimate"])
    np.testing.assert_allclose(1 - found["ci_high"], curve["ci_low"], atol=0.02)


@pytest.mark.slow
def test_patients_who_start_later_or_earlier_than_the_models_own():
    frames = [censored(simulated(8000, seed, is_competing=True), seed + 9) for seed in (0, 1)]
    early = [frame.assign(entry=0.0) for frame in frames]
    late = [frame.assign(entry=0.5).query("time > 0.5") for frame in frames]
    model = ps.CompetingRisks("Surv(entry, time, cause) ~ x + I(x^2)")
    for own, other, words in ((early, late, "given no event"), (late, early, "free of events")):
        checked = ps.fit(own[0], model).validate(other[1].query("abs(x) < 3"), times=[1.5])
        ratios = checked.summary().query("measure == 'observed_expected'")["estimate"]
        assert ratios.tolist() == pytest.approx([1, 1], abs=0.12)
        assert has_note(checked, words)


def test_tied_patients_stay_in_groups_of_their_own():
    trial = make_rich_trial(400).assign(spared=lambda own: own.x < -1.2)
    groups = (
        ps.fit(trial, ps.Cox("Surv(time, status) ~ spared")).validate(trial, times=1).risk_groups()
    )
    assert groups["patients"].tolist() == [trial.spared.sum(), (~trial.spared).sum()]
