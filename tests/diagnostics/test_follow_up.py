"""The tests of sufficient follow-up."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize
from support import cli, has_note

import pyrsurvimp as ps

OUTCOME = "Surv(time, status) ~ 1"


def row_of(frame, **options):
    [row] = ps.follow_up(frame, OUTCOME, seed=1, resamples=200, **options).summary().itertuples()
    return row


def followed_until(end, rows=2000):
    """Six in ten are uncured, with exponential event times."""
    rng = np.random.default_rng(0)
    event = np.where(rng.random(rows) < 0.6, rng.exponential(size=rows), np.inf)
    censoring = np.minimum(rng.uniform(0, 2 * end, rows), end)
    return pd.DataFrame({"time": np.minimum(event, censoring), "status": event <= censoring})


def test_the_plateau_and_maller_zhou_by_hand():
    frame = pd.DataFrame({"time": [1, 2, 2, 4, 5, 6, 7, 10], "status": [1, 1, 0, 1, 0, 1, 0, 0]})
    row = row_of(frame[::-1])
    assert (row.last_event, row.last_time, row.plateau_rows) == (6, 10, 2)
    assert row.plateau_level == pytest.approx(7 / 8 * 6 / 7 * 4 / 5 * 2 / 3)
    assert row.maller_zhou_statistic == 2  # the events in (2, 6]
    assert row.maller_zhou_p == pytest.approx((1 - 2 / 8) ** 8)


def test_the_extreme_value_statistic_by_hand():
    # The window is 9 - 7/4, so F is read at 0.75, 4.375 and 8: it is 0.1, 0.5 and 0.6.
    frame = pd.DataFrame({"time": [0.5, 1, 2, 3, 4, 7, 8, 8, 8, 8], "status": [1] * 6 + [0] * 4})
    assert row_of(frame).extreme_value_statistic == pytest.approx(0.1 + 0.4**2 / 0.3 - 0.6)


def test_the_yuen_musta_statistic_by_quadrature():
    frame = followed_until(2, rows=300).sort_values("time")
    steps = 1 - np.cumprod(1 - frame["status"] / np.arange(300, 0, -1))
    times, last = np.unique(frame["time"].to_numpy()[::-1], return_index=True)
    times, failed = np.r_[0, times], np.r_[0, steps.to_numpy()[::-1][last]]
    # The majorant's slopes are the decreasing fit to the curve's own.
    gaps = np.diff(times)
    slopes = optimize.isotonic_regression(np.diff(failed) / gaps, weights=gaps, increasing=False).x
    u = np.linspace(0, 1, 400_001)
    kernel = (32768 - 80640 * u) / 5359 * 35 / 32 * (1 - u**2) ** 3
    slope = slopes[np.searchsorted(times, 2 - 2 * 300**-0.2 * u) - 1]
    expected = integrate.trapezoid(kernel * slope, u)
    assert row_of(frame).yuen_musta_statistic == pytest.approx(expected, rel=1e-4)


def test_long_and_short_follow_up_by_group():
    arms = {"long": followed_until(14), "short": followed_until(1.2)}
    frame = pd.concat(trial.assign(arm=name) for name, trial in arms.items())
    result = ps.follow_up(frame, OUTCOME, by="arm", seed=1, resamples=200)
    long, short = result.summary().itertuples()
    assert max(long.maller_zhou_p, long.yuen_musta_p) < 0.05 < long.extreme_value_p
    assert short.extreme_value_p < 0.05 < short.yuen_musta_p
    assert "arm = long: Follow-up looks sufficient" in result.verdict
    assert "arm = short: Follow-up looks insufficient" in result.verdict
    assert "null" in str(result)
    assert has_note(result, "tau = 28")


def test_the_unit_of_time_does_not_matter():
    frame = followed_until(5, rows=300)
    in_days = frame.assign(time=frame["time"] * 512)
    columns = ["maller_zhou_p", "yuen_musta_p", "extreme_value_p"]
    one, other = (ps.follow_up(d, OUTCOME, seed=1).summary()[columns] for d in (frame, in_days))
    pd.testing.assert_frame_equal(one, other)


def test_groups_without_events_a_plateau_or_a_label():
    frame = pd.DataFrame(
        {
            "time": [1, 2, 3, 1, 2, 3, 4, 5],
            "status": [0, 0, 0, 0, 1, 1, 1, 0],
            "arm": [*"aaabbb", "c", None],
        }
    )
    result = ps.follow_up(frame, OUTCOME, by="arm", seed=1, resamples=20)
    none, late, _ = result.summary()["verdict"]
    assert "without events" in none
    assert "nobody was followed past the last event" in late
    assert has_note(result, "Left out of the groups: 1 row")
    assert has_note(result, "unreliable")
    assert "arm = a" in result._repr_html_()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tau": 1}, "later than the study's end"),
        ({"epsilon": 5}, "between 0 and 1"),
        ({"study_end": 1}, "no earlier than"),
        ({"by": "time"}, "groups"),
        ({"by": "stats"}, "Did you mean 'status'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ps.InputError, match=message):
        ps.follow_up(followed_until(3), OUTCOME, **options)


def test_the_command_equals_the_library():
    options = ("--formula", OUTCOME, "--by", "rx", "--seed", 1, "--resamples", 50)
    done = cli("follow-up", "example:colon_recurrence", *options, "--format", "json")
    colon = ps.datasets.load("colon_recurrence")
    expected = ps.follow_up(colon, OUTCOME, "rx", seed=1, resamples=50).summary()
    assert json.loads(done.stdout)["summary"] == expected.to_dict("records")
