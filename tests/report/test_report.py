import html
import re

import numpy as np
import pytest
from support import make_cluster_trial, make_cure_trial, make_trial, with_holes

import pyrsurvimp as ps
from pyrsurvimp.methods import Jomo, Regression

COX = ps.Cox("Surv(time, status) ~ age + log(marker) + site")


def page_of(result, tmp_path):
    result.report(tmp_path / "report.html")
    return (tmp_path / "report.html").read_text()


def test_the_page_holds_the_analysis_and_nothing_from_elsewhere(trial, tmp_path):
    trial["site"] = trial["site"].replace({"lung": "<script>"})
    result = ps.analyze(trial, COX, m=3, seed=77, auxiliary=["nodes"])
    page = page_of(result, tmp_path)
    assert re.findall(r'(?:src|href)="(\w*:?)', page) == ["data:"] * 4
    assert "<script>" not in page
    for fit in (result, ps.fit(trial, COX)):
        assert f">{fit.summary()['ratio'][1]:.2f}<" in page
    each = [ps.fit(frame, COX).summary()["estimate"][1] for frame in result.imputations]
    assert f">{np.std(each, ddof=1) / np.sqrt(3):#.3g}<" in page
    for text in ("No: with m = 3", "imputed 3 times", "the seed 77", "site and nodes.", "Seaman"):
        assert text in page
    with pytest.raises(ps.InputError, match="force"):
        result.report(tmp_path / "report.html")


def mixed():
    jomo = Jomo("site", bounds={"y": (None, 9)}, burn_in=10, spacing=5)
    imputed = ps.impute(with_holes(make_cluster_trial(), "y"), method=jomo, m=2)
    return imputed.assign(gain=lambda d: d["y"] - d["x"]).fit(ps.Mixed("gain ~ arm + (1 | site)"))


@pytest.mark.parametrize(
    ("analysis", "said", "unsaid"),
    [
        (lambda: ps.fit(make_trial(), COX), ["the complete cases", "Efron"], ["Rubin", "seed"]),
        (
            lambda: ps.analyze(make_trial(), COX, Regression("glm", single=True)),
            ["imputed once", "no allowance for the uncertainty"],
            ["Rubin", "enough imputations"],
        ),
        (
            lambda: ps.analyze(
                with_holes(make_cure_trial(), "w"), ps.Cure("Surv(time, status) ~ w", "x"), m=2
            ),
            ["by their distribution under a mixture", "logistic incidence x", "Barnard"],
            ["Efron", "Royston", "approximation"],
        ),
        (
            lambda: ps.analyze(
                with_holes(make_cure_trial(), "w"),
                ps.Cure("Surv(time, status) ~ w + I(w^2)", "x"),
                "cure-approx",
                m=2,
            ),
            ["an approximation to", "exactly for the columns"],
            ["Royston"],
        ),
        (lambda: ps.analyze(make_trial(), COX, "mice", m=2), ["Royston"], ["Seaman"]),
        (
            lambda: ps.impute(make_trial(), COX, m=2, bounds={"marker": (0, 50)}).fit(
                ps.Cox("Surv(time, status) ~ marker")
            ),
            [f"under the Cox model {COX.formula}", "drawn below 0 or above 50"],
            ["under the analysis model", "Royston"],
        ),
        (
            mixed,
            ["random effects of site", "bounds for y", "gain was computed", "Variance components"],
            ["Barnard", "Royston"],
        ),
    ],
)
def test_the_methods_are_true_of_the_run(analysis, said, unsaid, tmp_path):
    page = html.unescape(re.sub(r"base64,[^\"]+", "", page_of(analysis(), tmp_path)))
    assert [text for text in said if text not in page] == []
    assert [text for text in unsaid if text in page] == []
