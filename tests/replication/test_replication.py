import io
import re

import pandas as pd
import pytest
from support import TESTS, cli, has_note, plain_r

import pyrsurvimp as ps
from pyrsurvimp.replication import comparison, solomon_ranks


def test_the_rule_for_ranks_gives_table_3_from_table_4():
    ours = solomon_ranks.modal_ranks(comparison.solomon_table4())
    both = ours.merge(
        comparison.published_table("solomon2021_table3"),
        on=["n", "censored_pct", "method", "metric"],
    )
    # In 15 cells the three ranks all differ, and the paper does not say which it takes.
    assert (len(both), (both["rank_x"] == both["rank_y"]).sum()) == (150, 133 + 8)


@pytest.mark.slow
def test_the_verdicts_tell_a_design_that_fits_the_table_from_one_that_does_not(tmp_path):
    options = {"scenarios": "C", "methods": ["full", "complete_case"], "progress": False}
    fitting = ps.replicate("cipriani2024", tmp_path / "a", 200, **options)
    assert (fitting.comparison()["verdict"] == "reproduced").mean() >= 0.95
    assert has_note(fitting.run, "The paper has 1,000 replicates")
    other = ps.replicate("cipriani2024", tmp_path / "b", 200, correlation=0.5, **options)
    differing = other.comparison().query("verdict == 'differs'")
    assert len(differing) >= 4
    assert differing["remark"].str.contains("independent covariates").all()
    assert "rows appear to come from independent covariates" in other.report.read_text()


def test_the_command_writes_a_self_contained_report_and_replays(tmp_path):
    chosen = ("replicate", "cipriani2024", "--scenario", "A", "C", "--methods", "full,exact")
    done = cli(*chosen, "--reps", "3,full=20", "--workers", 2, "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    assert "report.html" in done.stdout
    cells = pd.read_csv(tmp_path / "comparison.csv")
    assert set(cells.query("method == 'exact'")["verdict"]) == {"inconclusive"}
    assert "reproduced" in set(cells.query("method == 'full'")["verdict"])
    page = (tmp_path / "report.html").read_text()
    assert "Scenario C (Table 1)" in page
    assert set(re.findall(r'(?:src|href)="(\w*:?)', page)) == {"data:"}

    replayed = pd.read_csv(io.StringIO(cli(*chosen, "--replay", 3).stdout))
    saved = pd.read_csv(tmp_path / "estimates.csv").query("replicate == 3")
    pd.testing.assert_frame_equal(replayed, saved.reset_index(drop=True), check_exact=True)


@pytest.mark.slow
def test_solomons_tables_and_figures(tmp_path):
    scenarios = [f"n200-c30-m{missing}" for missing in (5, 10, 15)]
    done = ps.replicate("solomon2021", tmp_path, 3, scenarios=scenarios, workers=2, progress=False)
    assert done.run.failures().empty
    cells = done.comparison()
    assert len(cells) == 3 * 5 * 5 * 2
    assert cells["ours"].notna().all()
    assert set(cells.query("metric == 'bias_inferred'")["verdict"]) == {"not comparable"}
    ranks = pd.read_csv(tmp_path / "ranks.csv")
    assert len(ranks) == 25
    assert ranks[["published", "as_printed", "inferred"]].isin(range(1, 6)).all(axis=None)
    page = done.report.read_text()
    for heading in ("Times first or second", "N = 200, 30% censored", "Figure 1:", "Figure 2:"):
        assert heading in page


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("solomon2012",), "solomon2021"),
        (("cipriani2024", "--scenario", "G"), "scenario"),
        (("cipriani2024", "--reps", "many"), "--reps takes a number"),
        (("solomon2021", "--correlation", "0.5"), "Only cipriani2024"),
    ],
)
def test_a_mistake_exits_2_with_one_line(arguments, message, tmp_path):
    done = cli("replicate", *arguments, "--out", tmp_path / "out")
    [line] = done.stderr.splitlines()
    assert (done.returncode, message in line) == (2, True)
    assert not (tmp_path / "out").exists()


def test_bonnevilles_design_gives_the_published_full_data_and_complete_cases(tmp_path):
    """Holes that depend on the time bias the complete cases, by as much as in the paper."""
    options = {"scenarios": ["s63", "s113"], "methods": ["full", "complete_case"]}
    done = ps.replicate("bonneville2022", tmp_path, 30, **options, progress=False)
    cells = done.comparison().query("metric == 'bias'")
    assert (len(cells), set(cells["verdict"])) == (16, {"reproduced"})
    assert (cells["published"].abs() > cells["tolerance"]).any()
    assert "s113: a binary X with an effect of 1; 50% missing by time" in done.report.read_text()


def test_the_emulated_script_runs_only_when_named_and_loses_what_the_algorithm_keeps():
    study = ps.studies.cipriani2024()
    assert "exact_script" not in study.default_methods
    exact, script = (
        sum(study.replay("B", k, method).set_index("parameter")["estimate"] for k in range(1, 9))
        for method in ("exact", "exact_script")
    )
    # Its draws take no notice of each subject's own outcome.
    assert script["beta_W"] < 0.95 * exact["beta_W"]


@pytest.mark.slow
def test_the_emulation_invents_no_larger_an_effect_than_the_published_one():
    """In F, W has no effect on the incidence. The paper's mean squared error rounds to 0.03."""
    study = ps.studies.cipriani2024()
    fits = pd.concat(study.replay("F", k, "exact_script") for k in range(1, 41))
    assert (fits.query("parameter == 'alpha_W'")["estimate"] ** 2).mean() < 0.035


def test_a_reason_is_shown_only_where_the_variant_reproduces_the_cell(tmp_path):
    stored = ps.replicate("cipriani2024", tmp_path, stored=True)
    cells = stored.comparison().set_index(["method", "scenario", "parameter", "metric"])
    exact, script = cells.loc["exact"], cells.loc["exact_script"]
    is_shown = exact["remark"].str.startswith("Shown by this run: exact_script")
    assert is_shown.equals((exact["verdict"] == "differs") & (script["verdict"] == "reproduced"))
    assert is_shown.any()
    assert "Shown by this run" in stored.report.read_text()

    stored.run.summary = stored.run.summary().query("method == 'exact'").copy
    alone = comparison.compare(stored.run).query("verdict == 'differs' and scenario != 'D'")
    assert alone["remark"].str.startswith("To test the likely cause, run exact_script").all()


def test_the_emulations_draws_are_those_of_one_walk_for_all_subjects():
    subjects = pd.DataFrame({"mean": [0.2, 0.5, 0.8, 0.5], "hazard": [0, 0.5, 1, 4]})
    quantiles = plain_r("shared_walk.R", subjects)
    assert quantiles["ours"].tolist() == pytest.approx(quantiles["walk"].tolist(), abs=0.08)


@pytest.mark.parametrize("study", comparison.PAPER_REPS)
def test_the_page_has_the_verdicts_of_the_stored_run(study, tmp_path):
    stored = ps.replicate(study, tmp_path, stored=True)
    assert "A stored run" in str(stored)
    assert "A stored run" in stored.report.read_text()
    assert stored.run.provenance["versions"]["R"]
    page = (TESTS.parent / "docs" / "replication.md").read_text().replace("`", "")
    for row in stored._verdict_counts()[1:]:
        assert f"| {' | '.join(row)} |" in page


def test_a_stored_run_never_stands_in_for_a_real_one(tmp_path):
    with pytest.raises(ps.InputError, match="its own settings"):
        ps.replicate("bonneville2022", tmp_path, 2, stored=True)
    stored, real = tmp_path / "stored", tmp_path / "real"
    assert cli("replicate", "bonneville2022", "--stored", "--out", stored).returncode == 0
    options = {"scenarios": "s3", "methods": "full", "progress": False}
    with pytest.raises(ps.InputError, match="holds files, and no run"):
        ps.replicate("bonneville2022", stored, 2, **options)
    own = ps.replicate("bonneville2022", real, 2, **options)
    assert len(own.run.estimates()) == 8
    assert "stored run" not in own.report.read_text()
    with pytest.raises(ps.InputError, match="a run of your own"):
        ps.replicate("bonneville2022", real, stored=True)
