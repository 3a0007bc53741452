"""One contract, which every family of models keeps."""

import pickle

import numpy as np
import pandas as pd
import pytest
from support import (
    assert_repeated,
    make_cluster_trial,
    make_cure_trial,
    make_rich_trial,
    with_holes,
)

import pyrsurvimp as ps
from pyrsurvimp import bridge
from pyrsurvimp.families import FAMILIES

SURVIVAL = make_cure_trial(240)
RICH = make_rich_trial(200).assign(v=lambda own: own.w[::-1].to_numpy())
EXAMPLES = {
    "Cox": (ps.Cox("Surv(time, status) ~ w + group"), SURVIVAL),
    "CompetingRisks": (ps.CompetingRisks("Surv(time, cause) ~ w + group"), RICH),
    "FineGray": (ps.FineGray("Surv(time, cause) ~ w + group", cause=2), RICH),
    "Parametric": (ps.Parametric("Surv(time, status) ~ w + group", "lognormal"), RICH),
    "tt": (ps.Cox("Surv(time, status) ~ w + tt(w)", tt="x * log(t)"), RICH),
    "frailty": (ps.Cox("Surv(time, status) ~ w + frailty(site)"), RICH),
    "pspline": (ps.Cox("Surv(time, status) ~ w + pspline(x)"), RICH),
    "weights": (ps.Cox("Surv(time, status) ~ w + group", weights="v"), RICH),
    "Cure": (ps.Cure("Surv(time, status) ~ w + group", "w + x"), SURVIVAL),
    "Mixed": (ps.Mixed("y ~ arm + w + (1 | site)"), make_cluster_trial(20, 5)),
}
JOBS = {
    "survival": lambda result, new: result.predict_survival(new, [0.5])["survival"],
    "incidence": lambda result, new: result.predict_incidence(new, [0.5])["incidence"],
    "cure": lambda result, new: result.predict_cure(new)["cured"],
    "risks": lambda result, new: result.auc(0.5)["auc"],
    "concordance": lambda result, new: result.concordance()["concordance"],
    "proportional_hazards": lambda result, new: result.test_proportional_hazards()["p_value"],
    "selection": lambda result, new: result.imputations.select().summary()["selected"],
}


@pytest.fixture(scope="module", params=dict.fromkeys([*FAMILIES, *EXAMPLES]))
def case(request):
    model, full = EXAMPLES[request.param]
    return ps.analyze(with_holes(full, "w"), model, m=2, seed=1), full


def test_it_imputes_by_its_default_and_names_its_parts(case):
    result, full = case
    assert result.provenance["method"] == result.model.default_method
    assert result.n_rows == len(full)
    assert result.model.heading() in str(result)
    for row in result.summary().itertuples():
        assert np.isnan(row.ratio) == (result.model.part(row.part).ratio is None)
    assert 0 < result.test("w").p_value < 1


@pytest.mark.parametrize("job", JOBS)
def test_it_does_each_job_or_names_a_family_that_can(case, job):
    result, full = case
    is_for_all = job in ("risks", "concordance", "selection")
    if getattr(result.model, "tt", None) and job == "proportional_hazards":
        with pytest.raises(ps.InputError, match=r"tt\(\)"):
            JOBS[job](result, full[:3])
    elif job in result.model.r_functions or (is_for_all and result.model.is_survival):
        values = np.atleast_1d(JOBS[job](result, full[:3]))
        assert ((values >= 0) & (values <= 1)).all()
    else:
        with pytest.raises(
            ps.InputError, match=rf"needs .*(\w\)|survival model), not {result.model.title}"
        ):
            JOBS[job](result, full[:3])


def test_it_is_saved_pickled_reported_and_repeated_in_r(case, tmp_path):
    result, _ = case
    result.save(tmp_path / "saved")
    for copy in (ps.load(tmp_path / "saved"), pickle.loads(pickle.dumps(result))):
        assert (type(copy), copy.model, str(copy)) == (type(result), result.model, str(result))
        pd.testing.assert_frame_equal(copy.imputations.fit().summary(), result.summary())
    result.report(tmp_path / "report.html")
    assert "The model was" in (tmp_path / "report.html").read_text()
    assert_repeated(result, tmp_path / "script")


def test_a_second_prediction_fits_nothing(case):
    result, full = case
    if "survival" not in result.model.r_functions:
        pytest.skip("it makes no predictions")

    result.predict_survival(full[:2], [0.5])
    before = bridge.call("times_made").value
    result.predict_survival(full[2:7], [0.2, 1])
    assert bridge.call("times_made").value == before > 0
