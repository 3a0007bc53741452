"""A report reads as a paper, and each of its sentences is true of the run."""

import html
import pickle
import re
import shutil
import subprocess

import docx
import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextToPath
from support import make_cure_trial, make_rich_trial, with_holes

import pyrsurvimp as ps
from pyrsurvimp.data.table import Table
from pyrsurvimp.report.clock import Clock

VETERAN = ps.datasets.load("veteran")
LABELS = {"x": "Marker", "arm": "Treatment", "w": "Sampling weight", "site": "Hospital"}


class Paper:
    def __init__(self, result, folder, *parts, **options):
        result.report(folder / "paper.html", *parts, force=True, **options)
        self.source = re.sub(r"base64,[^\"]+", "", (folder / "paper.html").read_text())
        self.text = self.plain(self.source.partition("</style>")[2])
        self.methods = self.section("Methods")
        self.titles = [
            self.plain(x) for _, x in re.findall(r"<(h3|figcaption)>(.*?)</", self.source)
        ]

    @staticmethod
    def plain(source):
        return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", source)).split())

    def section(self, title):
        return self.plain(self.source.partition(f"<h2>{title}</h2>")[2].partition("<h2>")[0])

    def assert_it_is_in_order(self):
        for kind in ("Table", "Figure"):
            numbers = [int(x.split()[1][:-1]) for x in self.titles if x.startswith(kind)]
            assert numbers == list(range(1, len(numbers) + 1))
        assert self.source.count("<table") + self.source.count("<img") == len(self.titles)
        assert len({title.partition(". ")[2] for title in self.titles}) == len(self.titles)
        cited = list(dict.fromkeys(map(int, re.findall(r"\[(\d+)\]", self.methods))))
        listed = self.source.partition("<h2>References")[2].count("<li>")
        assert cited == list(range(1, listed + 1))
        assert "~" not in self.methods and "Surv(" not in self.methods
        assert not re.search(r"\bnan\b|\bNone\b(?! of)|The report has no", self.text)


# Each fact, and the words that say it. A report must have them for its own facts, and no others.
FACTS = {
    "strata": "stratified by group",
    "scales": "a scale for each stratum of group",
    "weights": "The fit was weighted by Sampling weight",
    "weighted curves": "Weighted ",
    "robust": "The variance was robust",
    "clusters": "clustered by Hospital",
    "entry": "at risk only from its time of entry",
    "frailty": "shared a gamma frailty",
    "censoring times": "an imputed censoring time",
    "causes": "Aalen and Johansen",
    "cure": "The share who were cured",
    "spline": "a natural cubic spline in Marker",
    "bootstrap": "20 bootstrap samples of the clusters of Hospital",
}
WEIGHTED = {"weights", "weighted curves", "robust"}
RUNS = [
    (ps.Cox("Surv(time, status) ~ arm + ns(x, 2) + strata(group)"), {"spline", "strata"}),
    (ps.Cox("Surv(entry, time, status) ~ arm + x", weights="w"), {"entry", *WEIGHTED}),
    (ps.Cox("Surv(time, status) ~ arm + x + frailty(site)"), {"frailty"}),
    (
        ps.CompetingRisks("Surv(time, cause) ~ arm + x + cluster(site)"),
        {"causes", "robust", "clusters"},
    ),
    (ps.FineGray("Surv(time, cause) ~ arm + x"), {"causes", "robust", "censoring times"}),
    (
        ps.Parametric("Surv(time, status) ~ arm + x + strata(group)", weights="w"),
        {"scales", "strata", *WEIGHTED},
    ),
    (
        ps.Cure("Surv(entry, time, status) ~ arm + x + strata(group)", "arm", weights="w"),
        {"cure", "entry", "strata", *WEIGHTED},
    ),
    (
        ps.Cure("Surv(time, status) ~ arm + x + cluster(site)", variance="bootstrap", resamples=20),
        {"cure", "bootstrap"},
    ),
]


@pytest.mark.slow
@pytest.mark.parametrize(("model", "facts"), RUNS, ids=[model.heading() for model, _ in RUNS])
def test_a_report_says_what_is_so_and_nothing_else(model, facts, tmp_path):
    trial = make_rich_trial(300).assign(group=lambda d: d.index % 2)
    if isinstance(model, ps.Cure):
        is_cured = trial.index % 3 == 0
        trial.loc[is_cured, ["time", "status"]] = trial["time"].max() + 1, 0
    result = ps.analyze(with_holes(trial, "x"), model, m=2, seed=1)
    paper = Paper(result, tmp_path, by="arm", labels=LABELS, time_unit="years")
    assert {fact for fact, words in FACTS.items() if words in paper.text} == facts
    assert not re.search(r"\b(x|arm|w|site)\b", paper.methods)
    assert "in years" in paper.methods and f"The model. {model.heading()}" in paper.section(
        "Appendix"
    )
    paper.assert_it_is_in_order()


def test_the_test_has_the_models_strata_and_the_follow_up_is_by_reverse_kaplan_meier(tmp_path):
    result = ps.fit(VETERAN, ps.Cox("Surv(time, status) ~ trt + strata(celltype)"))
    assert (
        "stratified by celltype: p = 0.402" in Paper(result, tmp_path, by="trt").text
    )  # survdiff's
    lung = ps.datasets.load("lung").rename(columns={"time": "os_days"})
    paper = Paper(ps.fit(lung, ps.Cox("Surv(os_days, status) ~ sex")), tmp_path)
    reverse, forward = (KaplanMeierFitter().fit(lung.os_days, lung.status == k) for k in (1, 2))
    lower, median, upper = map(reverse.percentile, (0.75, 0.5, 0.25))
    assert f"was {median:.0f} days (quartiles {lower:.0f} and {upper:.0f})" in paper.text
    for name, share in (("Lower", 0.75), ("Upper", 0.25)):
        assert f"{name} quartile {forward.percentile(share):.0f} (" in paper.text
    assert "No value of os_days, status and sex is missing" in paper.text
    paper.assert_it_is_in_order()


@pytest.mark.slow
def test_a_report_takes_every_part_and_says_how_each_was_made(tmp_path):
    trial = with_holes(make_cure_trial(300), "w", "group")
    trial.loc[:2, "time"] = np.nan
    full = ps.Cure("Surv(time, status) ~ w + x + z")
    selection = (imputed := ps.impute(trial, full, m=2, seed=1)).select(keep=["x", "w"])
    result = imputed.fit(selection.model)
    parts = {
        "Yuen and Musta": ps.follow_up(trial[::-1], "Surv(time, status)", resamples=20, seed=1),
        "Share of the data sets": selection,
        "values of w in the": ps.sensitivity(result, result.model, "w", [1], where="x == 1"),
        "Correlations with being missing": ps.missingness(trial),
        "2 resamples of 297 rows": ps.compare(
            trial, full, ["complete-case", "mice"], reps=2, m=2, seed=1
        ),
        "and group (": result.subgroups("x", ["group"]),
        "a propensity score that the model did not use": imputed.weight("x ~ z + w"),
        "A further analysis used the complete cases": ps.fit(trial, full),
        "Internal validation": result.validate(times=[1], resamples=10, m=2, seed=1),
        "mean (SD)": ps.table_one(result, ["w"], statistic="mean"),
    }
    paper = Paper(result, tmp_path, *pickle.loads(pickle.dumps(list(parts.values()))), by="x")
    assert [words for words in parts if words not in paper.text] == []
    assert "by a lasso" in paper.methods
    shares = result.standardize("x").cure_fraction().iloc[1]
    assert "{estimate:.1%} ({ci_low:.1%} to {ci_high:.1%})".format(**shares) in paper.section(
        "Cure"
    )
    paper.assert_it_is_in_order()


def test_a_part_of_other_data_is_refused(tmp_path):
    cox = ps.Cox("Surv(time, status) ~ trt + karno")
    result = ps.fit(VETERAN, cox)
    for other in (VETERAN[1:], VETERAN.assign(trt=3 - VETERAN.trt)):
        for part in (
            ps.kaplan_meier(other, "Surv(time, status) ~ trt"),
            ps.table_one(other, ["karno"], "trt"),
            ps.missingness(other),
            ps.fit(other, cox),
        ):
            with pytest.raises(ps.InputError, match="comes from other data"):
                result.report(tmp_path / "a.html", part)
    holed = VETERAN.assign(time=VETERAN.time.mask(VETERAN.index == 0))
    for other in (pd.concat([holed, VETERAN[:1]]), holed.assign(trt=3 - holed.trt)):
        with pytest.raises(ps.InputError, match="comes from other data"):
            ps.analyze(holed, cox).report(
                tmp_path / "a.html", ps.table_one(other, ["karno"], "trt")
            )
    with pytest.raises(ps.InputError, match="a report takes what was made of the same data"):
        result.report(tmp_path / "a.html", VETERAN)


def test_subgroups_that_imputed_are_not_said_to_lack_nothing(tmp_path):
    colon = ps.datasets.load("colon_recurrence")[:300]
    result = ps.analyze(colon, ps.Cox("Surv(time, status) ~ sex"), m=2, seed=1)
    subgroups, holes = result.subgroups("sex", ["differ", "obstruct"]), colon.differ.isna().sum()
    paper = Paper(result, tmp_path, subgroups)
    assert f"{holes} imputed cells" in str(subgroups)
    assert f"differ ({holes}) were imputed separately" in paper.methods
    assert f"{holes} of 300 rows" in paper.section("Missing values")
    assert "no missing values" not in paper.text + str(subgroups)

    texts = [text.get_text() for text in subgroups.plot().axes[0].texts]
    for sex, counts in colon[colon.obstruct == 1].groupby("sex").status:
        assert (
            f"{counts.sum():.0f} / {len(counts)}" in texts and f"sex {sex:g}\nevents / n" in texts
        )
    assert texts[-2:] == ["← Favours\nsex 1", "Favours →\nsex 0"]
    times = ps.fit(colon, ps.Parametric("Surv(time, status) ~ sex")).subgroups("sex", ["obstruct"])
    assert times.plot().axes[0].texts[-1].get_text() == "Favours →\nsex 1"


@pytest.mark.slow
def test_a_part_of_another_outcome_model_or_score_is_named_and_displaces_nothing(tmp_path):
    trial = with_holes(make_cure_trial(300), "w").assign(late=lambda d: d.status * (d.time > 0.3))
    imputed = ps.impute(trial, ps.Cure("Surv(time, status) ~ w + x + z", "w"), m=2, seed=1)
    imputed.fit().save(tmp_path / "saved")
    cox, own = imputed.fit(ps.Cox("Surv(time, status) ~ x")), imputed.fit().standardize("z")
    parts = [ps.kaplan_meier(trial, "Surv(time, late) ~ x"), cox.standardize("x"), cox.table(), own]
    parts.append(imputed.weight("z ~ w", estimand="ATT").curves())
    paper = Paper(ps.load(tmp_path / "saved"), tmp_path, *parts, by="x")
    for words in (
        "Figure 2. Kaplan–Meier survival, by x",
        "Model 3 of the appendix: Kaplan–Meier survival, by x",
        "Model 3. Kaplan–Meier curves: Surv(time, late) ~ x",
        "Hazard ratios of model 2 of the appendix",
        "Table 1. Characteristics of the patients",
        "The standardised share who are cured, by x",
        "Zero, by assumption",
        "weights for the effect in the treated",
    ):
        assert words in paper.text
    assert "imputed separately" not in paper.methods
    assert own.difference()["p_value"].isna().all() and "assumes that every group" in own.notes[-1]


@pytest.mark.cran("MatchIt")
def test_the_patients_of_a_matched_analysis_are_described_before_it(tmp_path):
    trial = make_cure_trial(200).assign(arm=lambda d: 1 * (d.w + 2 * d.x > 1.5))
    result = ps.impute(trial, ps.Cox("Surv(time, status) ~ arm + w")).match("arm ~ w").fit()
    counts = "Patients {} {} ".format(*trial.groupby("arm").size())
    assert result.n_rows < 200 and counts in Paper(result, tmp_path).section("Patients")


def test_each_censored_patient_has_a_mark_on_her_curve():
    curves = ps.kaplan_meier(VETERAN, "Surv(time, status) ~ trt")
    marks = [x.get_offsets() for x in curves.plot().axes[0].collections[2:]]
    for found, (_, arm) in zip(marks, VETERAN.groupby("trt"), strict=True):
        times = np.unique(arm.time[arm.status == 0])
        heights = KaplanMeierFitter().fit(arm.time, arm.status).predict(times)
        np.testing.assert_allclose(found, np.column_stack([times, heights]))


def test_a_splines_basis_has_no_ratio():
    result = ps.fit(VETERAN, ps.Cox("Surv(time, status) ~ trt + rcs(karno, 3) * prior"))
    rows = [text.get_text() for text in result.plot().axes[0].get_yticklabels()]
    assert rows == ["trt", "rcs(karno, 3)", "prior", "rcs(karno, 3):prior"]
    assert [" to " in line for line in str(result).splitlines() if "karno'" in line] == [False] * 2
    assert result.table({"karno": "Score"}).to_frame().iloc[-1, 0] == "Score (spline) × prior"


@pytest.mark.parametrize(
    ("expression", "label", "unit"),
    [
        ("os_months", "os_months", "months"),
        ("t", "Follow-up (Years)", "years"),
        ("os_months/12", "os_months/12", ""),
        ("end - start", "end - start", "days"),
        ("t", "Survival at 5 years", ""),
        ("t", "Five-year survival", ""),
    ],
)
def test_a_unit_is_read_only_where_it_is_said(expression, label, unit):
    dates = pd.to_datetime(["2020-01-01"])
    table = Table(pd.DataFrame({"os_months": 1, "t": 1, "start": dates, "end": dates}))
    assert Clock.guessed(expression, label, table).unit == unit


def test_table_one_keeps_the_digits_that_a_column_needs_and_every_hole():
    frame = make_rich_trial(90).assign(year=np.tile(np.arange(2001, 2010), 10))
    frame["gravity"] = 1.015 + 0.004 * np.tile(np.linspace(-1.5, 1.5, 10), 9)
    cells = (
        ps.table_one(frame, ["year", "gravity"], statistic="mean").to_frame().iloc[:, 1].tolist()
    )
    assert cells == ["90", "2005 (2.6)", "1.015 (0.0039)"]
    holed = with_holes(frame, "x")
    imputed = ps.impute(holed, ps.Cox("Surv(time, status) ~ x"), m=2, seed=1)
    assigned = imputed.assign(twice=lambda d: 2 * d.x, high=lambda d: d.x > 1)
    observed = ps.table_one(assigned, ["twice", "high"]).summary().query("source == 'observed'")
    assert (observed["missing"] == holed.x.isna().sum()).all()
    assert observed["median"].iloc[0] == pytest.approx(2 * holed.x.median())


def test_no_word_is_wider_than_its_cell_in_word(tmp_path):
    frame = make_rich_trial(120).assign(
        arm=lambda d: [f"Immunochemotherapy{k % 9}" for k in d.index]
    )
    frame["kind"] = np.where(frame.x > 0, "placebo", "MMMMMMMM")
    ps.table_one(frame, ["kind", "x"], by="arm").save(tmp_path / "wide.docx")
    tables = docx.Document(tmp_path / "wide.docx").tables
    assert sum(len(table.columns) - 1 for table in tables) == 9
    for table in tables:
        assert sum(column.width.cm for column in table.columns) <= 17.01
        for column in table.columns:
            for paragraph in (cell.paragraphs[0] for cell in column.cells):
                [run] = paragraph.runs
                font = FontProperties(size=run.font.size.pt)
                room = column.width.pt - 10.8 - paragraph.paragraph_format.left_indent.pt
                for word in run.text.split():  # matplotlib's own font is a tenth wider than Arial
                    assert (
                        TextToPath().get_text_width_height_descent(word, font, False)[0]
                        < 1.15 * room
                    )


def test_latex_has_only_what_pdflatex_knows_or_names_another_engine(tmp_path):
    result = ps.fit(VETERAN, ps.Cox("Surv(time, status) ~ trt + karno"))
    result.table({"trt": "β₂-M (μg/L), HER2−, ΔΑ ≥ 10⁹", "karno": "Größe"}).save(tmp_path / "a.tex")
    text = (tmp_path / "a.tex").read_text()
    assert r"$\beta$$_2$-M ($\mu$g/L), HER2$-$, $\Delta$$\mathrm{A}$ $\ge$ 10$^9$" in text
    assert "XeLaTeX" not in text
    result.table({"trt": "治療"}).save(tmp_path / "b.tex")
    assert "XeLaTeX" in (tmp_path / "b.tex").read_text().splitlines()[0]
    if shutil.which("pdflatex"):
        start = r"\documentclass{article}\usepackage{booktabs,graphicx}\usepackage[T1]{fontenc}"
        (tmp_path / "main.tex").write_text(start + r"\begin{document}\input{a}\end{document}")
        subprocess.run(["pdflatex", "-halt-on-error", "main"], cwd=tmp_path, check=True)
