"""A predictor without its patients, and predictions for patients who lack values."""

import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from support import TESTS, has_note, make_cure_trial, make_rich_trial, plain_r, python, with_holes

import pyrsurvimp as ps

RICH = make_rich_trial(260).assign(
    age=lambda own: 60 + 20 * (own.w - 1.6), flag=lambda own: own.site % 3 == 0
)
TERMS = [
    "ns(age, 3) + bs(x, 5) + group * arm",
    "rcs(log(age), 4) * group + poly(x, 3) + flag",
    "pspline(age) + offset(x / 2) + I(group %in% c('a', 'c')) + pmax(x, 0)",
    "cut(age, 3) + scale(x) + relevel(factor(group), 'b') + factor(site %in% 1:9):w + log(w, 2)",
    "ns(age, 2):ns(x, 2) + as.numeric(factor(site)) + ifelse(x > 0 & !flag, 'up', 'down')",
]
MODELS = {
    **{terms: ps.Cox(f"Surv(time, status) ~ {terms}") for terms in TERMS},
    "strata": ps.Cox("Surv(entry, time, status) ~ x:strata(arm) + age + strata(flag)"),
    "weights": ps.Cox("Surv(time, status) ~ x + group + cluster(site)", weights="w"),
    "frailty": ps.Cox("Surv(time, status) ~ x + frailty(site)", ties="breslow"),
    "tt": ps.Cox("Surv(time, status) ~ x + age + tt(age)", tt="x * log(t)"),
    "causes": ps.CompetingRisks("Surv(entry, time, cause) ~ x + age + strata(arm)"),
    "Fine-Gray": ps.FineGray("Surv(time, cause) ~ x + group", cause=2),
    "Weibull": ps.Parametric("Surv(time, status) ~ x + group + strata(arm)"),
    "exponential": ps.Parametric("Surv(time, status) ~ x", "exponential"),
    "log-normal": ps.Parametric("Surv(time, status) ~ x + ns(age, 2)", "lognormal"),
    "log-logistic": ps.Parametric("Surv(time, status) ~ x", "loglogistic", weights="w"),
    "cure": ps.Cure("Surv(time, status) ~ w + group", "w + x"),
}


def predictions(source, new, times):
    for job in ("survival", "incidence", "cure"):
        if job in source.model.r_functions:
            found = getattr(source, f"predict_{job}")(new, *([] if job == "cure" else [times]))
            yield found[["cured" if job == "cure" else job, "ci_low", "ci_high"]].to_numpy()


@pytest.mark.parametrize("name", MODELS)
def test_a_saved_predictor_gives_what_r_gives_from_the_data(name, tmp_path):
    trial = make_cure_trial(300) if name == "cure" else RICH
    result = ps.fit(trial, MODELS[name])
    result.predictor().save(tmp_path / "model.json")
    loaded, new = ps.load(tmp_path / "model.json"), trial[:6]
    both = zip(*(predictions(x, new, [0, 0.3, 0.8]) for x in (loaded, result)), strict=True)
    for ours, theirs in both:
        np.testing.assert_allclose(ours[:, 0], theirs[:, 0], atol=1e-7)
        # The baseline's error is kept at a few times only.
        widths = [x[:, 2] - x[:, 1] for x in (ours, theirs)]
        np.testing.assert_allclose(*widths, rtol=0.1, atol=1e-9)
    holed = new.assign(x=np.nan)
    for ours, theirs in zip(*(predictions(x, holed, [0.8]) for x in (loaded, result)), strict=True):
        np.testing.assert_allclose(ours, theirs)
    assert loaded.equation([0.5]) == pickle.loads(pickle.dumps(loaded)).equation([0.5])


@pytest.mark.slow
def test_after_imputation_it_pools_as_the_result_does():
    model = ps.Cox("Surv(time, status) ~ x + age + strata(group)")
    result = ps.analyze(with_holes(RICH, "x", "group", share=0.4), model, m=20, seed=1)
    [ours], [theirs] = (predictions(x, RICH[:8], [0.6]) for x in (result.predictor(), result))
    np.testing.assert_allclose(ours[:, 0], theirs[:, 0], atol=1e-9)
    np.testing.assert_allclose(np.diff(ours[:, 1:]), np.diff(theirs[:, 1:]), rtol=0.1)


@pytest.mark.slow
def test_the_printed_equation_is_the_model():
    predictors = [ps.fit(RICH, MODELS[terms]).predictor() for terms in TERMS]
    skewed = ps.datasets.load("rotterdam").assign(time=lambda own: own.dtime / 3650, flag=True)
    predictors.append(ps.fit(skewed, ps.Cox("Surv(time, death) ~ rcs(pgr, 5)")).predictor())
    new = RICH[:30].assign(age=np.linspace(26, 95, 30))  # beyond the boundary knots too
    frames = [RICH[:30] if "cut" in terms else new for terms in TERMS] + [skewed]
    for predictor, frame in zip(predictors, frames, strict=True):
        lp, survival = predictor.equation([0.5]).split("\n\n")
        given = frame.assign(flag=frame.flag.map({True: "TRUE", False: "FALSE"}))
        ours = predictor.linear_predictor(frame)
        np.testing.assert_allclose(plain_r("equation.R", given, lp[5:])["1"], ours, atol=2e-4)
        shift, base = re.search(r"exp\(lp(.*)\)\nS0\(0.5\) = (.*)", survival).groups()
        by_hand = float(base) ** np.exp(ours + float(shift.replace(" ", "") or 0))
        expected = predictor.predict_survival(frame, [0.5])["survival"]
        np.testing.assert_allclose(by_hand, expected, atol=1e-5)


def test_the_file_has_no_row_and_predicts_without_r(tmp_path):
    file = tmp_path / "model.json"
    result = ps.analyze(with_holes(RICH, "x"), MODELS["weights"], m=2, seed=1)
    result.predictor().save(file)
    numbers = np.array(re.findall(r"-?\d+\.\d+(?:e-?\d+)?", file.read_text()), dtype=float)
    assert not np.isin(RICH[["x", "w"]].to_numpy().round(7), numbers.round(7)).any()
    code = (
        f"import pyrsurvimp as ps; p = ps.load({str(file)!r}); "
        "print(p.predict_survival({'x': None, 'group': 'a'}, [0.5])['survival'].item())"
    )
    done = python("-c", code, PATH="", R_HOME=str(tmp_path))
    expected = result.predict_survival({"x": None, "group": "a"}, [0.5])["survival"].item()
    assert float(done.stdout) == pytest.approx(expected)
    with pytest.raises(ps.InputError, match="exists"):
        result.predictor().save(file)

    saved = json.loads(file.read_text())
    faults = {
        "damaged": [file.read_text()[:900], file.read_text().replace('"offset": 0', '"offset": 1')],
        "Upgrade": [json.dumps(saved | {"format": 2})],
        "not a predictor": ["[]", "{}"],
    }
    for message, texts in faults.items():
        for text in texts:
            file.write_text(text)
            with pytest.raises(ps.InputError, match=message):
                ps.load(file)


def awkward(rows, seed):
    """Skewed, tied, curved and categorical covariates, with strong effects."""
    rng = np.random.default_rng(seed)
    age, noise = rng.normal(size=(2, rows))
    frame = pd.DataFrame({"age": age, "marker": np.exp(0.5 * age**2 + 0.7 * noise)})
    frame["nodes"] = rng.poisson(np.exp(0.7 * age)) * (rng.random(rows) < 0.6)
    frame["stage"] = np.array(["i", "ii", "iii"])[
        np.digitize(age + rng.normal(size=rows), [0, 1.5])
    ]
    frame["male"] = 1 * (rng.random(rows) < expit(2 * noise))
    log_risk = 0.8 * np.log(frame.marker) + 0.7 * np.log1p(frame.nodes) + 0.3 * age
    death = rng.exponential(np.exp(2 - log_risk - (frame.stage == "iii") - 0.5 * frame.male))
    return frame.assign(time=np.minimum(death, 2), status=1 * (death < 2), death=death)


@pytest.mark.slow
def test_patients_with_holes_are_calibrated_within_each_part_of_what_is_known():
    model = ps.Cox("Surv(time, status) ~ age + log(marker) + log1p(nodes) + stage + male")
    predictor, full = ps.fit(awkward(20_000, 0), model).predictor(), awkward(6000, 1)
    holed = with_holes(full, "marker", "nodes", "stage", "male", share=0.6)
    found = predictor.predict_survival(holed.drop(columns=["time", "status", "death"]), [1])
    whole = predictor.predict_survival(full, [1])
    assert 0.97 < (full.death < 1).mean() / (1 - found.survival).mean() < 1.03
    ratios = (1 - whole.survival).groupby(pd.qcut(full.age, 3), observed=True).mean()
    ratios /= (1 - found.survival).groupby(pd.qcut(full.age, 3), observed=True).mean()
    assert ratios.between(0.95, 1.05).all()
    lacks_marker = found.missing.str.contains("marker")
    assert lacks_marker.equals(holed.marker.isna())
    assert 0.92 < whole.survival.between(found.ci_low, found.ci_high)[lacks_marker].mean() < 0.98
    alone = predictor.predict_survival(holed[7:8], [1])
    assert alone.survival.item() == pytest.approx(found.survival[7], abs=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("hidden", ["packs", "x", "menopause"])
def test_a_hole_is_drawn_rightly_where_one_regression_would_not_do(hidden):
    def patients(seed):
        rng = np.random.default_rng(seed)
        x, noise = rng.normal(size=(2, 3000))
        frame = pd.DataFrame({"smoker": rng.random(3000) < 0.1, "x": x, "u": x**2 + 0.3 * noise})
        frame["packs"], frame["woman"] = (
            frame.smoker * rng.gamma(3, 10, 3000),
            rng.random(3000) < 0.5,
        )
        frame["menopause"] = 1.0 * frame.woman * (frame.u > 0.5)
        time = rng.exponential(np.exp(2 - 0.04 * frame.packs - 0.5 * x**2 - frame.menopause))
        return frame.assign(time=time, status=1)

    model = ps.Cox("Surv(time, status) ~ smoker + packs + x + I(x^2) + u + woman + menopause")
    predictor, new = ps.fit(patients(0), model).predictor(), patients(1).query("abs(x) < 3")
    groups = [new.smoker, new.u > 1]
    whole, holed = (
        1 - predictor.predict_survival(frame, [1]).survival.groupby(groups).mean()
        for frame in (new, new.assign(**{hidden: np.nan}))
    )
    np.testing.assert_allclose(holed, whole, rtol=0.08)


def test_a_hole_widens_the_interval_after_few_imputations_too():
    model = ps.Cox("Surv(time, status) ~ x + w")
    result = ps.analyze(with_holes(RICH, "x", share=0.6), model, m=3, seed=1)
    found = result.predict_survival({"x": 1.5, "w": [RICH.w.mean(), None, "<1"]}, [0.5])
    widths = (found.ci_high - found.ci_low).tolist()
    assert widths[1] > widths[0]
    lower = result.predict_survival({"x": 1.5, "w": [RICH.w.min(), 1]}, [0.5]).survival
    assert lower.min() < found.survival[2] < lower.max()


def test_a_file_tells_nothing_of_a_scored_patient_or_of_one_to_whom_a_column_applies(tmp_path):
    trial = RICH.assign(pregnant=RICH.index < 9, weeks=np.r_[20:29, np.zeros(len(RICH) - 9)])
    model = ps.Cox("Surv(time, status) ~ x + age + weeks")
    result = ps.analyze(trial, model, "complete-case", applies={"weeks": "pregnant"})
    predictor = result.predictor()
    with pytest.warns(UserWarning, match="Mrs Smith"):
        predictor.predict_survival(trial[5:6].assign(age=500).set_axis(["Mrs Smith"]), [0.5])
    predictor.save(tmp_path / "model.json")
    text = (tmp_path / "model.json").read_text()
    assert "Smith" not in text
    assert json.loads(text)["predictor"]["model"]["covariates"]["trees"]["weeks"]["moments"] is None


def test_what_was_declared_holds_for_a_new_patient():
    rng, rows = np.random.default_rng(0), len(RICH)
    trial = RICH.assign(height=rng.uniform(1.5, 2, rows), weight=rng.uniform(50, 110, rows))
    trial = with_holes(trial.assign(packs=trial.arm * (5 + 10 * trial.w)), "weight")
    model = ps.Cox("Surv(time, status) ~ bmi + arm + packs")
    declared = {"derived": {"bmi": "weight / height^2"}, "applies": {"packs": "arm == 1"}}
    result = ps.analyze(trial, model, m=2, seed=1, bounds={"weight": (40, 200)}, **declared)
    predictor, slopes = result.predictor(), result.summary()["estimate"].to_numpy()

    def terms(**changes):
        patient = {"weight": 80, "height": 2, "arm": 0, "packs": None} | changes
        return predictor.linear_predictor(patient).item()

    assert terms() == pytest.approx(20 * slopes[0])
    assert terms(arm=None, packs=12) == pytest.approx(slopes @ [20, 1, 12])
    smokers = trial.query("arm == 1").dropna()
    gaps = predictor.linear_predictor(smokers.assign(packs=None)) - predictor.linear_predictor(
        smokers
    )
    assert abs(gaps.mean() / slopes[2]) < 1  # of about 21 packs
    assert terms(weight=None) / slopes[0] == pytest.approx(80 / 4, abs=1)
    with pytest.raises(ps.InputError, match="below its lower bound"):
        terms(weight=3)


def test_an_assigned_column_follows_a_part_that_is_drawn():
    imputed = ps.impute(with_holes(RICH, "x"), ps.Cox("Surv(time, status) ~ x + age"), m=2, seed=1)
    assigned = imputed.assign(square=lambda d: d.x**2).fit(
        ps.Cox("Surv(time, status) ~ x + square")
    )
    written = imputed.fit(ps.Cox("Surv(time, status) ~ x + I(x^2)"))
    found = [
        each.predict_survival({"x": None}, [0.5]).survival.item() for each in (assigned, written)
    ]
    assert found[0] == pytest.approx(found[1], abs=1e-9)
    assert has_note(assigned, "Every covariate is missing in 1 row")
    assert has_note(assigned.predictor(), "must come with square")


@pytest.mark.filterwarnings("ignore:Column .* is far outside")
@pytest.mark.parametrize("is_saved", [False, True])
def test_bad_new_patients(is_saved):
    source = ps.fit(RICH, ps.Cox("Surv(time, status) ~ log(age) + arm + group + factor(site > 9)"))
    source = source.predictor() if is_saved else source
    good = {"age": 50, "arm": 1, "group": "a", "site": 2}
    for change in ({"age": 500}, {"arm": 3}):
        with pytest.warns(UserWarning, match="far outside"):
            source.predict_survival(good | change, [0.5])
    assert has_note(source, "'age' is far outside")
    faults = [
        (good | {"group": "z"}, 0.5, "has not seen"),
        (good | {"age": "old"}, 0.5, "must hold numbers"),
        (good | {"age": 0, "arm": None}, 0.5, "undefined"),
        ({"age": 50}, 0.5, "lack the column 'arm'"),
        (good | {"age": None}, 99, "beyond the follow-up"),
    ]
    for new, time, message in faults:
        with pytest.raises(ps.InputError, match=message):
            source.predict_survival(new, [time])


def test_many_strata_keep_the_file_small_and_may_be_missing(tmp_path):
    trial = RICH.assign(pair=np.arange(len(RICH)) // 2, status=1, time=RICH.time + 1)
    predictor = ps.fit(trial, ps.Cox("Surv(time, status) ~ x + strata(pair)")).predictor()
    predictor.save(tmp_path / "model.json")
    assert (tmp_path / "model.json").stat().st_size < 100_000
    time = trial.groupby("pair").time.max().min()
    each = predictor.predict_survival({"x": 0, "pair": range(130)}, [time]).survival
    found = predictor.predict_survival({"x": 0, "pair": None}, [time]).survival.item()
    assert found == pytest.approx(each.mean(), abs=0.01)


def test_a_file_in_format_1_opens_with_its_numbers():
    new = {"age": [50, None], "sex": "f", "copper": [None, 60]}
    found = ps.load(TESTS / "fixtures" / "predictor_format_1.json").predict_survival(new, [1825])
    np.testing.assert_allclose(
        found[["survival", "ci_low", "ci_high"]],
        [[0.6946208, 0.209998, 0.9556899], [0.7714594, 0.5782596, 0.9304468]],
        atol=1e-6,
    )
