import json

import numpy as np
import pandas as pd
import pytest
from support import cli, has_note, make_cluster_trial, plain_r, with_holes

import pyrsurvimp as ps
from pyrsurvimp.methods import Jomo

QUICK = {"burn_in": 200, "spacing": 50}


@pytest.fixture(scope="module")
def sites():
    return make_cluster_trial(slope_sd=0.6)


@pytest.fixture(scope="module")
def imputed(sites):
    method = Jomo("site", slopes=["arm"], **QUICK)
    return ps.impute(with_holes(sites.drop(columns="country"), "y", "x"), None, method, m=5, seed=1)


@pytest.mark.parametrize(
    ("formula", "reml"),
    [
        ("y ~ arm * grade + x", True),
        ("y ~ (1 | site) + arm + ns(x, df = 2) + w", True),
        ("y - x ~ 0 + grade + arm + (arm | site)", False),
        ("exp(y / 4) ~ arm + (1 | country/site) - 1", True),
        ("y ~ x + (1 + arm || site)", True),
    ],
)
def test_on_complete_data_it_equals_lmer(sites, formula, reml):
    theirs = plain_r("lmer.R", sites, formula, str(reml).upper())
    fixed, components = (theirs[(theirs["term"] == "component") == k] for k in (False, True))
    result = ps.fit(sites, ps.Mixed(formula, reml=reml))
    ours = result.summary()
    assert list(ours["term"]) == list(fixed["term"])
    columns = ["estimate", "std_error"]
    np.testing.assert_allclose(ours[columns], fixed[columns], rtol=1e-6)
    np.testing.assert_allclose(
        result.variance_components()["estimate"], components["estimate"], rtol=1e-6, atol=1e-9
    )
    assert set(ours["part"]) == {"fixed"}
    assert ours["ratio"].isna().all()


@pytest.mark.parametrize("df", [None, 28])
def test_pooling_equals_mitmls(imputed, df):
    formula = "y ~ arm + x + w + (1 | site)"
    theirs = plain_r("mitml.R", imputed.to_long(), formula, "", df)
    result = imputed.fit(ps.Mixed(formula, df_complete=df))
    columns = ["estimate", "std_error", "df", "p_value", "fmi"]
    np.testing.assert_allclose(result.summary()[columns], theirs[columns][:4], 1e-6, 1e-12)
    random = [*result.variance_components()["estimate"], result.icc["site"]]
    np.testing.assert_allclose(random, theirs["estimate"][4:], rtol=1e-6)


def test_cluster_estimates_solve_hendersons_equations(sites):
    result = ps.fit(sites, ps.Mixed("y ~ arm + x + (arm | site)"))
    intercept, slope, covariance, residual = result.variance_components()["estimate"]
    x = np.column_stack([np.ones(len(sites)), sites[["arm", "x"]]])
    members = pd.get_dummies(sites["site"]).to_numpy(float)
    both = np.column_stack([x, (members[:, :, None] * x[:, None, :2]).reshape(len(x), -1)])
    information = both.T @ both / residual
    prior = np.linalg.inv([[intercept, covariance], [covariance, slope]])
    information[3:, 3:] += np.kron(np.eye(30), prior)
    inverse = np.linalg.inv(information)
    sums = np.column_stack([np.tile(np.eye(2, 3), (30, 1)), np.eye(60)])

    ours = result.cluster_estimates()
    np.testing.assert_allclose(ours["estimate"], sums @ inverse @ both.T @ sites["y"] / residual)
    np.testing.assert_allclose(ours["std_error"] ** 2, np.diag(sums @ inverse @ sums.T))
    assert ours.loc[3, ["group", "cluster", "term"]].tolist() == ["site", "s001", "arm"]


def test_cluster_estimates_are_pooled_by_rubins_rules(imputed):
    model = ps.Mixed("y ~ arm + (1 | site)")
    each = [ps.fit(frame, model).cluster_estimates().iloc[4] for frame in imputed]
    pooled = ps.pool([row["estimate"] for row in each], [row["std_error"] ** 2 for row in each])
    columns = ["estimate", "std_error", "ci_low"]
    ours = imputed.fit(model).cluster_estimates()[columns].iloc[4]
    np.testing.assert_allclose(ours, pooled.summary()[columns].iloc[0])


def test_a_singular_fit_and_few_clusters_are_noted(sites):
    centred = sites.assign(y=sites["y"] - sites.groupby("country")["y"].transform("mean"))
    result = ps.fit(centred, ps.Mixed("y ~ 1 + (1 | country)"))
    assert has_note(result, "singular")
    assert has_note(result, "With 5 clusters")
    assert result.converged
    assert ps.fit(sites, ps.Mixed("y ~ arm + (1 | site)")).notes == []


def test_names_come_back_as_typed_and_a_collinear_term_is_noted(sites):
    odd = sites.rename(columns={"site": "<site> no", "y": "QALY (1y)"}).assign(twice=2 * sites["x"])
    result = ps.fit(odd, ps.Mixed("`QALY (1y)` ~ x + twice + grade + (1 | `<site> no`)"))
    assert has_note(result, "collinear: twice")
    assert result.test("grade").df1 == 2
    assert "`<site> no`: (Intercept)" in repr(result)
    assert "<site>" not in result._repr_html_()


def test_the_ladder_finds_the_true_model_and_its_test_equals_mitmls(imputed):
    found = ps.ladder(
        imputed,
        "y ~ arm",
        "site",
        covariates=["grade", "x"],
        cluster_covariates="w",
        slopes=["arm"],
    )
    steps = found.summary().set_index("term")
    kept = {"grade": False, "x": True, "(1 | site)": True, "w": True, "(arm | site)": True}
    assert steps["kept"].to_dict() == kept
    assert found.model == ps.Mixed("y ~ arm + x + w + (1 + arm | site)")
    assert found.results["patient covariates"].icc == {}
    assert steps.loc["w", "df2"] < 28
    assert has_note(found, "chosen on these data")
    assert "Step 4, random coefficients" in repr(found)

    smaller = "y ~ arm + x + w + (1 | site)"
    theirs = plain_r("mitml.R", imputed.to_long(), found.model.formula, smaller, None).iloc[-1]
    ours = steps.loc["(arm | site)", ["statistic", "df2"]].to_numpy(float)
    np.testing.assert_allclose(ours, theirs[["estimate", "df"]].to_numpy(float), rtol=1e-3)


def test_the_ladder_leaves_out_a_slope_that_does_not_vary():
    found = ps.ladder(make_cluster_trial(), "y ~ x", "site", slopes=["x"])
    assert found.model == ps.Mixed("y ~ x + (1 | site)")
    assert found.summary()["p_value"].iloc[0] < 1e-6


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ arm + 1 | site", "in brackets"),
        ("y ~ arm + (1 | sight)", "Did you mean 'site'"),
        ("y ~ arm + (1 | log(w))", "name the clusters' column"),
        ("y ~ arm + (system('ls') | site)", "can't use 'system'"),
        ("grade ~ arm + (1 | site)", "holds text"),
        ("Surv(x, arm) ~ w + (1 | site)", "ps.Cox"),
        ("y ~ y + (1 | site)", "among the terms"),
        ("y ~ arm + strata(site)", "can't take strata"),
        ("log(y) ~ arm", r"log\(y\) is infinite or undefined"),
        ("y ~ arm + (1 | one)", "a single cluster"),
        ("y ~ arm + (1 | row)", "more rows than random effects"),
    ],
)
def test_a_mistake_is_named(sites, formula, message):
    with pytest.raises(ps.InputError, match=message):
        ps.fit(sites.assign(one="a", row=range(len(sites))), ps.Mixed(formula))


def test_the_ladder_names_a_mistake(sites):
    with pytest.raises(ps.InputError, match="'x' varies within a site"):
        ps.ladder(sites, "y ~ arm", "site", cluster_covariates=["x"])
    with pytest.raises(ps.InputError, match="without a random part"):
        ps.ladder(sites, "y ~ arm + (1 | site)", "site")
    with pytest.raises(ps.InputError, match="'x' is still missing"):
        ps.ladder(with_holes(sites, "x"), "y ~ arm", "site", covariates="x")


def test_the_command(sites, tmp_path):
    holed, formula = with_holes(sites, "y"), "y ~ arm + (1 | site)"
    holed.to_csv(tmp_path / "sites.csv", index=False)
    options = ("-m", 2, "--seed", 1, "--bounds", "y=:9", "--format", "json")
    content = json.loads(
        cli("analyze", tmp_path / "sites.csv", "--formula", formula, *options).stdout
    )
    expected = ps.analyze(holed, ps.Mixed(formula), Jomo(bounds={"y": (None, 9)}), m=2, seed=1)
    assert content["icc"] == pytest.approx(expected.icc, rel=1e-5)
    assert len(content["cluster_estimates"]) == 30
