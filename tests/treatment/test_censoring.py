"""The event times of those who left, against the trial in which nobody did."""

import numpy as np
import pandas as pd
import pytest
from support import has_note, with_holes

import pyrsurvimp as ps

COX = ps.Cox("Surv(time, status) ~ arm + x + strata(site)")
LEFT = {"who": "left == 1", "end": "cutoff", "treatment": "arm", "seed": 1}


def trial(rows, log_change):
    """As it is seen, and as it would be if all had stayed. Leaving multiplies the hazard."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"arm": rng.integers(0, 2, rows), "x": rng.normal(size=rows)})
    frame["site"], frame["cutoff"] = rng.integers(0, 2, rows), rng.uniform(2, 3, rows)
    rate = 0.2 * np.exp(0.7 * frame.x - 0.8 * frame.arm + frame.site)
    death, leaving = rng.exponential(1 / rate), rng.exponential(2.5, rows)
    death = np.where(
        death < leaving, death, leaving + (death - leaving) / np.exp(log_change(frame))
    )

    def until(end):
        return frame.assign(time=np.minimum(death, end), status=1 * (death < end))

    seen = until(np.minimum(leaving, frame.cutoff))
    return seen.assign(left=1 * (seen.time == leaving)), until(frame.cutoff)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("log_change", "options", "key"),
    [
        (lambda d: 1.5 * d.arm, {"gammas": {1: [1.5]}}, (0, 1.5)),
        (lambda d: 0.8 * d.arm, {"jump_to": 0}, 0),
    ],
    ids=["a gamma for one arm", "jump to reference"],
)
def test_the_true_assumption_recovers_the_trial_in_which_nobody_left(log_change, options, key):
    seen, whole = trial(4000, log_change)
    found = ps.censoring_sensitivity(with_holes(seen, "x"), COX, m=4, **LEFT, **options)
    ours, target = found.results[key].summary(), ps.fit(whole, COX).summary()
    assert ((ours.estimate - target.estimate).abs() < 2 * ours.std_error).all()
    assert abs(ps.fit(seen, COX).summary().estimate[0] - target.estimate[0]) > 3 * ours.std_error[0]
    area = found.rmst(2).iloc[-1]
    truth = ps.kaplan_meier(whole, "Surv(time, status) ~ arm").difference(tau=2).estimate[0]
    assert abs(area.estimate - truth) < 2 * area.std_error


@pytest.mark.slow
def test_no_change_gives_the_main_analysis_and_a_large_one_gives_events_at_once():
    seen = trial(500, lambda d: 0)[0]
    found = ps.censoring_sensitivity(seen, COX, {1: [-50, 1, 2, 50]}, m=30, **LEFT)
    main, at_zero = ps.fit(seen, COX).summary(), found.results[0, 0].summary()
    chance = np.sqrt(at_zero.fmi / 30) * at_zero.std_error
    assert ((at_zero.estimate - main.estimate).abs() < 3 * chance).all()
    np.testing.assert_allclose(at_zero.std_error, main.std_error, rtol=0.12)
    effects = found.summary().query("term == 'arm'")
    assert effects.estimate.is_monotonic_increasing
    gained = found.results[0, 50].n_events - found.results[0, -50].n_events
    pairs = seen.query("left * arm == 1").reset_index().merge(seen.query("status == 1"), on="site")
    assert gained == pairs.query("time_x < time_y <= cutoff_x")["index"].nunique()
    tip = found.tipping_points().iloc[0]
    assert effects.gamma[effects.p_value < 0.05].max() >= 1 and 1 < tip.above < 50
    assert found.notes == []


def test_split_rows_are_one_patient_and_the_test_keeps_the_strata():
    seen = trial(300, lambda d: 0)[0].assign(id=range(300), start=0.0)
    early = seen.assign(time=seen.time / 2, status=0)
    model = ps.Cox("Surv(start, time, status) ~ arm + x + strata(site)", id="id")
    whole, pieces = (
        ps.censoring_sensitivity(frame, model, [-50], m=2, **LEFT)
        for frame in (seen, pd.concat([early, seen.assign(start=early.time)]))
    )
    pd.testing.assert_frame_equal(whole.summary(), pieces.summary(), atol=1e-6)
    spared = seen.assign(time=seen.time.mask(seen.left == 1, seen.cutoff))
    expected = ps.kaplan_meier(spared, "Surv(time, status) ~ arm + strata(site)")
    assert whole.log_rank().statistic[0] == pytest.approx(expected.test().statistic)
    pd.testing.assert_frame_equal(whole.curves(-50).summary([1, 2]), expected.summary([1, 2]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"who": "left == 2"}, "No censored patient"),
        ({"who": None}, "who must"),
        ({"end": 0.5}, "cut-off is before the censoring"),
        ({"end": None}, "end must"),
        ({"gammas": "high"}, "gammas must"),
        ({"gammas": {2: [1]}}, "Unknown arm"),
        ({"jump_to": 0, "treatment": None}, "Name the column"),
        ({"treatment": "left"}, "must be in the model"),
        ({"model": ps.Parametric(COX.formula)}, "from a Cox model"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ps.InputError, match=message):
        ps.censoring_sensitivity(
            trial(100, lambda d: 0)[0], **{"model": COX, "gammas": [1]} | LEFT | options
        )


@pytest.mark.slow
def test_the_report_tells_of_the_assumption(tmp_path):
    seen = trial(200, lambda d: 0)[0]
    found = ps.censoring_sensitivity(seen, COX, [1], m=2, **LEFT | {"who": "x > 0"})
    assert has_note(found, "had the event, and stay as they are")
    ps.fit(seen, COX).report(tmp_path / "report.html", found)
    assert "with gamma from 0 to 1" in (tmp_path / "report.html").read_text()


def test_a_weighted_result_keeps_its_variance():
    seen = trial(200, lambda d: 0)[0].assign(cutoff=lambda own: own.time)  # so nothing is drawn
    result = ps.impute(seen, COX, m=2, seed=1).weight("arm ~ x").fit()
    found = ps.censoring_sensitivity(result, result.model, [0], **LEFT).summary()
    assert found.std_error[0] == pytest.approx(result.summary().std_error[0])
