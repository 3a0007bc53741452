import numpy as np
import pandas as pd
import pytest
from support import has_note, make_cluster_trial, make_trial, plain_r, with_holes

import pyrsurvimp as ps
from pyrsurvimp.methods import Jomo

MODEL = ps.Mixed("y ~ arm + x + w + (1 | site)")


def quick(cluster=None, **options):
    return Jomo(cluster, burn_in=150, spacing=40, **options)


def drawn(imputed, holed, column):
    return np.array([frame[column][holed[column].isna()] for frame in imputed])


def test_leadership_agrees_with_plain_jomo_and_mitml():
    leadership, m = plain_r("leadership.R", pd.DataFrame()), 20
    leadership["WLOAD"] = pd.Categorical(leadership["WLOAD"], ["low", "high"])
    theirs = plain_r("leadership.R", pd.DataFrame(), m)
    model = ps.Mixed("JOBSAT ~ NEGLEAD + WLOAD + COHES + (1 | GRPID)")
    result = ps.analyze(leadership, model, Jomo(burn_in=300, spacing=60), m=m, seed=1)
    ours = result.summary()
    between = theirs["Std.Error"] ** 2 * theirs["RIV"] / (1 + theirs["RIV"])
    assert ((ours["estimate"] - theirs["Estimate"]).abs() < 3 * np.sqrt(2 * between / m)).all()
    np.testing.assert_allclose(ours["std_error"], theirs["Std.Error"], rtol=0.15)
    assert result.icc["GRPID"] == pytest.approx(theirs["icc"][0], abs=0.02)
    assert has_note(result, "never vary within one: COHES")


def test_it_keeps_the_intraclass_correlation_which_mice_loses():
    full = make_cluster_trial(60)
    holed, truth = with_holes(full, "y", share=0.5), ps.fit(full, MODEL).icc["site"]
    assert ps.analyze(holed, MODEL, quick(), m=5, seed=1).icc["site"] == pytest.approx(
        truth, abs=0.06
    )
    flat = ps.analyze(holed, MODEL, "mice", m=5, seed=1)
    assert flat.icc["site"] < truth / 2
    assert has_note(flat, "treats rows as independent")


def test_random_coefficients_keep_their_variance():
    full = make_cluster_trial(40, 20, slope_sd=1)
    model, holed = ps.Mixed("y ~ arm + x + (arm | site)"), with_holes(full, "y", share=0.4)
    results = [ps.analyze(holed, model, quick(slopes=s), m=3, seed=1) for s in (None, [])]
    truth, ours, without = (
        result.variance_components()["estimate"][1] for result in (ps.fit(full, model), *results)
    )
    assert ours == pytest.approx(truth, rel=0.25)
    assert without < 0.6 * truth


def test_without_a_model_every_kind_of_column_is_filled_in_place():
    frame = make_cluster_trial().assign(id=range(300), note=None, flag=lambda d: d["x"] > 0)
    frame["kind"] = pd.Categorical(np.where(frame["w"] > 0, "large", "small"), ordered=True)
    holed = with_holes(frame.astype({"flag": "boolean"}), "y", "grade", "flag", "w", "country")
    holed.loc[holed["site"].isin(["s003", "s011"]), ["w", "kind"]] = np.nan
    holed.index = holed.index // 2
    imputed = ps.impute(holed, method=quick("site"), m=2, seed=1)
    assert has_note(imputed, "id (an identifier), note (no observed value)")
    for completed in imputed:
        assert completed.drop(columns="note").notna().all(axis=None)
        pd.testing.assert_frame_equal(completed.mask(holed.isna()).iloc[:, :7], holed.iloc[:, :7])
        assert completed.dtypes.equals(holed.dtypes)
        assert (completed.groupby("site")[["w", "kind"]].nunique() == 1).all(axis=None)
        assert completed["country"].tolist() == frame["country"].tolist()
    again = ps.impute(holed, method=quick("site"), m=3, seed=1, workers=2)
    pd.testing.assert_frame_equal(again[1], imputed[1], check_exact=True)


@pytest.mark.parametrize("others", [(), ("y",)])
def test_a_cluster_level_target_follows_its_clusters_rows(others):
    full = make_cluster_trial(60, icc=0.02)[["site", "x", "w", "y"]]
    full["y"] += 2 * full["w"]
    holed = with_holes(full, *others).assign(w=full["w"].mask(full["site"] > "s039"))
    imputed = ps.impute(holed, method=quick("site", bounds={"w": (-4, 4)}), m=9, seed=1)
    truth = full["w"][holed["w"].isna()]
    # Single imputations by plain jomo range from 0.78 to 0.98 here.
    assert np.corrcoef(drawn(imputed, holed, "w").mean(axis=0), truth)[0, 1] > 0.9


def test_a_cluster_or_a_country_with_a_target_wholly_missing():
    full = make_cluster_trial()[["site", "country", "x", "y"]]
    for absent in (full["site"] == "s004", full["country"] == "c0"):
        holed = full.assign(y=full["y"].mask(absent))
        imputed = ps.impute(holed, method=quick("site"), m=20, seed=1)
        site_means = (
            pd.DataFrame(drawn(imputed, holed, "y").T).groupby([*full["site"][absent]]).mean()
        )
        assert abs(site_means.mean(axis=None) - full["y"].mean()) < 0.8
        assert 0.45 < site_means.std(axis=1).mean() < 1.1  # a site's effect, drawn anew each time
    assert has_note(imputed, "can't show the effect of country")


def test_clusters_of_one_among_others():
    holed = with_holes(make_cluster_trial(), "y", "x")
    holed.iloc[:40, 0] = [f"alone {k}" for k in range(40)]
    row = ps.analyze(holed, MODEL, quick(), m=5, seed=1).summary().set_index("term").loc["x"]
    assert row["ci_low"] < 0.4 < row["ci_high"] < 0.7


def test_nested_clusters_give_random_sites_and_fixed_countries():
    holed = with_holes(make_cluster_trial(), "y")
    holed["site"] = holed["site"].str[1:].astype(int) // 5  # each country has its own site 0
    result = ps.analyze(holed, ps.Mixed("y ~ x + (1 | country/site)"), quick(), m=2, seed=1)
    assert result.provenance["cluster"] == ["country", "site"]
    assert has_note(result, "fixed effects of country")
    assert result.icc["site:country"] > 0.2


@pytest.mark.parametrize("term", ["cluster(site)", "strata(site)"])
def test_a_multi_centre_cox_model(term):
    rng = np.random.default_rng(0)
    site = np.repeat(np.arange(40), 25)
    x = rng.normal(size=40)[site] + rng.normal(size=1000)
    time = rng.exponential(np.exp(-0.5 * x))
    full = pd.DataFrame({"site": site, "x": x, "time": np.minimum(time, 1.5), "status": time < 1.5})
    holed, model = with_holes(full, "x", share=0.5), ps.Cox(f"Surv(time, status) ~ x + {term}")
    imputed = ps.impute(holed, model, quick("site"), m=5, seed=1)
    assert imputed.fit().summary()["estimate"][0] == pytest.approx(0.5, abs=0.12)
    means = imputed[0]["x"][holed["x"].isna()].groupby(full["site"]).mean()
    assert means.corr(full.groupby("site")["x"].mean()) > 0.8


@pytest.mark.parametrize("bounds", [(-0.594, 1), (None, 1)])
def test_bounds_hold_and_do_not_move_the_mean(bounds):
    full = make_cluster_trial(40, 50, icc=0.1)[["site", "x", "y"]]
    full["y"] = np.minimum(0.92 + 0.15 * full["y"], 1)  # a third are at the ceiling
    holed = with_holes(full, "y", share=0.5)
    free, bounded = (
        drawn(ps.impute(holed, method=quick("site", bounds=b), m=4, seed=1), holed, "y")
        for b in (None, {"y": bounds})
    )
    assert (free > 1).mean() > 0.1
    assert -0.594 <= bounded.min() <= bounded.max() <= 1
    clipping_moves = free.mean() - np.minimum(free, 1).mean()
    assert abs(bounded.mean() - free.mean()) < clipping_moves / 4
    assert bounded.std() == pytest.approx(full["y"].std(), rel=0.1)


def test_distant_bounds_change_little_with_several_holes_in_a_row():
    full = make_cluster_trial()[["site", "y", "grade"]].assign(
        z=lambda d: np.exp(d["y"] + d.index % 2)
    )
    holed, model = with_holes(full, "y", "z", "grade"), ps.Mixed("y ~ log(z) + grade + (1 | site)")
    free, bounded = (
        ps.impute(holed, model, quick(bounds=b), m=1, seed=1)[0][["y", "z"]]
        for b in (None, {"y": (-100, 100), "z": (0, 1e60)})
    )
    np.testing.assert_allclose(bounded, free, rtol=0.03, atol=0.01)
    assert not bounded.equals(free)


def test_thirty_imputations_by_default_and_a_note_without_clusters():
    model = ps.Cox("Surv(time, status) ~ marker")
    imputed = ps.impute(make_trial(40), model, Jomo(burn_in=5, spacing=2))
    assert len(imputed) == 30
    assert has_note(imputed, "No cluster is named")


@pytest.mark.parametrize(
    ("change", "method", "message"),
    [
        (lambda d: with_holes(d, "site"), lambda: Jomo("site"), "label can't be imputed"),
        (lambda d: d.assign(site="s"), lambda: Jomo("site"), "a single cluster"),
        (lambda d: d.assign(site=range(300)), lambda: Jomo("site"), "Every row has its own site"),
        (None, lambda: Jomo("sight"), "Did you mean 'site'"),
        (None, lambda: Jomo("site", bounds={"y": (0, 1)}), "lies outside its bounds"),
        (None, lambda: Jomo("site", bounds={"grade": (0, 1)}), "not a column of numbers"),
        (None, lambda: Jomo("site", bounds={"y": (1, 0)}), "a lower and a higher"),
        (None, lambda: Jomo(slopes=["arm"]), "name one"),
        (None, lambda: "lasso", "needs a survival model"),
    ],
)
def test_a_mistake_is_named(change, method, message):
    holed = with_holes(make_cluster_trial(), "y")
    with pytest.raises(ps.InputError, match=message):
        ps.impute(change(holed) if change else holed, method=method())
