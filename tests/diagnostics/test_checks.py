"""Derived columns, and the checks of an imputation."""

import io

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy.special import ndtri
from support import FOR_CURE, MULTIPLE, has_note, make_cluster_trial, model_for, with_holes

import pyrsurvimp as ps
from pyrsurvimp.methods import Jomo, Mice
from pyrsurvimp.records.chains import Chains


@pytest.fixture(scope="module")
def holed():
    frame = with_holes(make_cluster_trial(), "x", "y", "grade")
    return frame.set_axis(frame.index // 2)


@pytest.fixture(scope="module")
def imputed(holed):
    return ps.impute(holed, method=Jomo("site", burn_in=100, spacing=30), m=3, seed=1)


def test_a_derived_outcome_is_computed_in_each_data_set_and_pooled(holed, imputed):
    derived = imputed.assign(area=lambda d: d[["x", "y"]].mean(axis=1), twice=lambda d: 2 * d.area)
    assert "area" not in imputed[0]
    model = ps.Mixed("twice ~ arm + (1 | site)")
    fits = [ps.fit(frame.assign(twice=frame["x"] + frame["y"]), model) for frame in imputed]
    pooled = ps.pool([f.summary()["estimate"] for f in fits], [f.covariance for f in fits])
    result = derived.fit(model)
    columns = ["estimate", "std_error"]
    np.testing.assert_allclose(result.summary()[columns], pooled.summary()[columns], rtol=1e-6)
    assert result.imputed_cells == imputed.imputed_cells
    assert not has_note(result, "did not use")
    # The mean skips a hole, but what rests on an imputed value was not observed.
    original = derived.to_long().query("`.imp` == 0")
    assert original["area"].isna().tolist() == holed[["x", "y"]].isna().any(axis=1).tolist()


def test_derived_columns_of_other_kinds(holed, imputed):
    derived = imputed.assign(
        centred=lambda d: d["x"] - d["x"].mean(),
        band=lambda d: np.where(d["x"] > 0, "high", "low"),
        whole=lambda d: d["y"].astype(int),
        w=lambda d: 10 * d["w"],
    )
    assert derived[1]["whole"].tolist() == imputed[1]["y"].astype(int).tolist()
    assert derived[2]["w"].tolist() == (10 * holed["w"]).tolist()
    assert has_note(derived, "replaced the column 'w'")
    terms = derived.fit(ps.Mixed("y ~ centred + band + w")).summary()["term"]
    assert terms.tolist() == ["(Intercept)", "centred", "bandlow", "w"]
    with pytest.raises(ps.InputError, match="one value for each of the 300 rows"):
        imputed.assign(short=lambda d: d.groupby("site")["x"].mean())


def test_a_model_that_the_imputation_did_not_foresee_is_noted(holed, imputed):
    assert has_note(
        imputed.fit(ps.Mixed("y ~ arm + (arm | site)")), "no random coefficient for arm"
    )
    flat = ps.impute(holed.drop(columns="site").assign(site=holed["country"]), m=2, seed=1)
    assert has_note(flat.fit(ps.Mixed("y ~ arm + (1 | site)")), "ignored the clusters")


def test_rhat_equals_a_case_worked_by_hand():
    # The chains' means are 2 and 6, and each has the variance 1.
    chains = Chains(["x"], ["mean"], np.array([[1.0, 2, 3], [5, 7, 6]])[:, :, None])
    assert chains.rhat() == pytest.approx([np.sqrt(2 / 3 + 8)])


@pytest.mark.parametrize("method", [*MULTIPLE, *FOR_CURE])
def test_every_method_has_a_trace(trial, method):
    model = model_for(method, "Surv(time, status) ~ age + log(marker) + smoker")
    imputed = ps.impute(trial, model, method, m=3, seed=1)
    table = imputed.rhat()
    assert set(table["column"]) == {"marker", "smoker"}
    assert len(imputed.plot_trace().axes) == len(table)
    if method.name not in ("jomo", "smcfcs"):  # whose traces are of parameters
        logs, holes = np.log(trial["marker"]), trial["marker"].isna()
        last = [(np.log(d["marker"][holes]).mean() - logs.mean()) / logs.std() for d in imputed]
        if method.name == "compatible":  # which traces normal scores
            seen = trial["marker"].dropna()
            score = dict(zip(seen, ndtri((seen.rank() - 0.5) / len(seen)), strict=True))
            last = [d["marker"][holes].map(score).mean() for d in imputed]
        lines = imputed.plot_trace("marker").axes[0].lines
        np.testing.assert_allclose([line.get_ydata()[-1] for line in lines], last)


def test_chains_that_have_not_mixed_are_noted_and_others_are_not(pbc):
    rng = np.random.default_rng(0)
    twins = pd.DataFrame(
        rng.normal(size=(200, 1)) + 0.2 * rng.normal(size=(200, 2)), columns=["a", "b"]
    )
    twins = twins.mask(np.c_[twins.index < 40, twins.index < 40]).assign(c=rng.normal(size=200))
    assert has_note(ps.impute(twins, m=10, seed=1), "have not mixed for a, b")
    cox = ps.Cox("Surv(time, status == 2) ~ age + log(bili) + log(copper) + chol")
    assert ps.impute(pbc, cox, seed=1).notes == []
    longer = ps.impute(pbc, cox, ps.methods.Compatible(40), m=10, seed=1)
    assert longer.rhat()["rhat"].max() < 1.1
    hasty = ps.impute(
        with_holes(make_cluster_trial(), "y", share=0.9), method=Jomo("site", spacing=4), seed=1
    )
    assert has_note(hasty, "Raise Jomo(spacing=)")


def test_a_predictor_that_mice_drops_in_silence_is_noted(holed):
    frame = holed[["x", "w"]].assign(copy=holed["x"].fillna(0) + 0.01 * holed["arm"])
    assert has_note(ps.impute(frame, m=1, seed=1), "won't agree with copy")


def test_the_trace_of_mice_itself(trial):
    model = ps.Cox("Surv(time, status) ~ age + marker + double")
    imputed = ps.impute(trial.assign(double=2 * trial["marker"]), model, Mice(3), m=2, seed=1)
    assert has_note(imputed, "mice, imputing")
    spread = imputed[0]["double"][trial["marker"].isna()].std() / (2 * trial["marker"]).std()
    assert imputed.plot_trace("double").axes[1].lines[0].get_ydata()[-1] == pytest.approx(spread)


def test_distributions_show_the_observed_and_the_imputed(holed, imputed):
    figure, axes = pyplot.subplots()
    assert imputed.plot_distributions("grade", ax=axes) is figure
    drawn = pd.concat([frame["grade"][holed["grade"].isna()] for frame in imputed])
    shares = [own.value_counts(normalize=True).sort_index() for own in (holed["grade"], drawn)]
    np.testing.assert_allclose([bar.get_height() for bar in axes.patches], np.ravel(shares))
    assert len(imputed.plot_distributions().axes) == 3
    with pytest.raises(ps.InputError, match="has 3 panels"):
        imputed.plot_distributions(ax=axes)
    with pytest.raises(ps.InputError, match="imputed column 'w'"):
        imputed.plot_distributions("w")


def test_a_name_is_never_read_as_mathematics(holed):
    odd = holed[["x", "w", "grade"]].rename(columns={"x": r"$\nope$"}).replace({"a": r"$\nay$"})
    imputed = ps.impute(odd, m=2, seed=1)
    for figure in (imputed.plot_distributions(), imputed.plot_trace(), ps.missingness(odd).plot()):
        with pyplot.rc_context({"svg.fonttype": "none"}):
            figure.savefig(svg := io.StringIO(), format="svg")
        assert r"$\nope$" in svg.getvalue()


def test_imported_imputations_have_distributions_and_no_chains(imputed):
    imported = ps.Imputations.from_long(imputed.to_long())
    assert len(imported.plot_distributions().axes) == 3
    with pytest.raises(ps.InputError, match="no chains"):
        imported.rhat()
