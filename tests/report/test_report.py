import html
import re

import docx
import numpy as np
import pytest
from support import make_cluster_trial, make_cure_trial, make_rich_trial, make_trial, with_holes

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
    assert re.findall(r'(?:src|href)="(\w*:?)', page) == ["data:"] * 6
    assert "<script>" not in page
    for fit in (result, ps.fit(trial, COX)):
        assert f">{fit.summary()['ratio'][1]:.2f} (" in page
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
                with_holes(make_cure_trial(), "w"),
                ps.Cure("Surv(time, status) ~ w", "x"),
                "cure-exact",
                m=2,
            ),
            ["by their distribution under a mixture", "a logistic model with x.", "Barnard"],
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
            [
                "under model 2 of the appendix",
                f"Model 2. Cox model: {COX.formula}",
                "drawn below 0 or above 50",
            ],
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


def test_word_has_what_the_page_has(tmp_path):
    frame = with_holes(make_rich_trial(), "x", "arm", share=0.1)
    frame.loc[:1, "time"] = np.nan
    result = ps.analyze(frame, ps.Cox("Surv(time, status) ~ arm + x"), m="auto", seed=1)
    parts, labels = [result.subgroups("arm", ["x > 0"])], {"arm": "=1+1 <b> 50% & _x_ $a$ \x07"}
    for name in ("a.docx", "a.html"):
        result.report(tmp_path / name, *parts, by="arm", times=[0.2, 0.5], labels=labels)
    word, page = docx.Document(tmp_path / "a.docx"), (tmp_path / "a.html").read_text()
    assert (len(word.tables), len(word.inline_shapes)) == (page.count("<table"), page.count("<img"))
    cells = [cell.text for table in word.tables for row in table.rows for cell in row.cells]
    assert "=1+1 <b> 50% & _x_ $a$ \\x07" in cells and "<b>" not in page
    [gap] = result.standardize("arm").difference([0.5]).itertuples()
    assert f"{gap.estimate:.1%} ({gap.ci_low:.1%} to {gap.ci_high:.1%})" in cells
    text, used = " ".join(own.text for own in word.paragraphs), frame[2:]
    holes, holed = used["x"].isna(), used[["x", "arm"]].isna().any(axis=1)
    for said in (
        f"x ({holes.sum()}; {holes.mean():.1%})",
        f"Of the {len(used)} rows, {holed.sum()} (",
        "left out 2 rows without an outcome",
        f"the {(~holed).sum()} complete rows",
        "from a pilot of 20",
        "Surv(time, status) ~ strata(arm)",
        "factor(x > 0):arm",
        "standardised by setting =1+1 <b>",
        "Nonparametric estimation from incomplete observations",
    ):
        assert said in text
    listed = [own for own in word.paragraphs if own.style.name == "List Number"]
    assert {int(own) for own in re.findall(r"\[(\d+)\]", text)} == set(range(1, len(listed) + 1))
    with pytest.raises(ps.InputError, match=r"\.html or \.docx"):
        result.report(tmp_path / "a.pdf")


@pytest.mark.parametrize(
    "model",
    [
        ps.CompetingRisks("Surv(time, cause) ~ arm + x"),
        ps.FineGray("Surv(time, cause) ~ arm + x + cluster(site)", cause=2),
        ps.Parametric("Surv(time, status) ~ arm * x", weights="w"),
        ps.Cox("Surv(entry, time, status) ~ arm + x + tt(x)", tt="x * log(t)"),
        ps.Cox("Surv(time, status) ~ arm + x + frailty(site)"),
        ps.Cox("Surv(time, status) ~ arm + pspline(x, df = 3)"),
    ],
    ids=lambda model: model.heading(),
)
def test_every_family_has_its_curves(model, tmp_path):
    result = ps.analyze(with_holes(make_rich_trial(150), "x"), model, m=2, seed=1)
    result.report(tmp_path / "a.html", by="arm")
    page = re.sub(r"base64,[^\"]+", "", (tmp_path / "a.html").read_text())
    assert re.search(r"Figure \d+. Standardised", page) and "The report has no" not in page
    assert not re.search(r"\bnan\b", page)
