import math

import numpy as np
import pytest

from pyrsurvimp.studies.measures import standard_measures
from pyrsurvimp.studies.published import solomon_metrics


def test_the_standard_measures_equal_a_case_worked_by_hand():
    estimate, std_error = np.array([0.0, 1, 2, 5]), np.array([1.0, 1, 1, math.sqrt(13)])
    interval = {"ci_low": estimate - 1.5, "ci_high": estimate + np.array([1.5, 1.5, 1.5, 3.5])}
    ours = standard_measures(truth=np.ones(4), estimate=estimate, std_error=std_error, **interval)
    # The errors are -1, 0, 1 and 4, and their squared deviations sum to 14.
    assert ours == {
        "bias": pytest.approx((1, math.sqrt(14 / 3 / 4))),
        "empirical_se": pytest.approx((math.sqrt(14 / 3), math.sqrt(14 / 3 / 6))),
        "model_se": pytest.approx((2, 3 / 4)),
        "mse": pytest.approx((4.5, math.sqrt(177 / 3 / 4))),
        "coverage": pytest.approx((0.75, math.sqrt(0.75 * 0.25 / 4))),
        "ci_width": pytest.approx((3.5, 0.5)),
    }


def test_each_monte_carlo_error_is_the_spread_of_its_measure_over_repeated_studies():
    rng, studies = np.random.default_rng(0), []
    for _ in range(1000):
        estimate, std_error = rng.normal(0.2, 1, 200), rng.uniform(0.5, 1.5, 200)
        interval = {"ci_low": estimate - 2 * std_error, "ci_high": estimate + 2 * std_error}
        measures = standard_measures(
            truth=np.zeros(200), estimate=estimate, std_error=std_error, **interval
        )
        studies.append(list(measures.values()))
    values, errors = np.transpose(studies, (2, 0, 1))
    np.testing.assert_allclose(errors.mean(axis=0), values.std(axis=0), rtol=0.1)


def test_solomons_metrics_equal_a_case_worked_by_hand():
    estimate = np.array([[1.0, -1], [2, -2], [6, -3]])
    numbers = {
        "truth": np.array([[2.0, -1]] * 3),
        "estimate": estimate,
        "std_error": np.ones((3, 2)),
        "ci_low": estimate - 0.5 * np.array([3, 1]),
        "ci_high": estimate + 0.5 * np.array([3, 1]),
        "mspe": np.array([[1.0], [2], [6]]),
        "mspe_inferred": np.array([[2.0], [2], [8]]),
        "next_full": np.array([[1.0, -2], [1, -2], [2, -2]]),
    }
    proportional_mse = 1 + (4 / 3) * (7 + 1) / 2  # the estimates' variances are 7 and 1
    assert solomon_metrics.as_printed(numbers) == pytest.approx(
        {"bias": 5.5 / 6, "mse": proportional_mse, "mspe": 3, "mad": 7 / 6, "mpcov": 1 / 3}
    )
    assert solomon_metrics.as_inferred(numbers) == pytest.approx(
        {
            "bias_inferred": 4 / 6,
            "mse_inferred": proportional_mse,
            "mspe_inferred": 4,
            "mad_inferred": (5 + 12 + 15 + 2) / 12,  # from the medians 2 and -2
            "mpcov_inferred": 2 / 3,
        }
    )


def test_a_tie_for_the_lowest_coverage_still_has_a_monte_carlo_error():
    estimate = np.zeros((100, 2))
    estimate[:10, 0] = estimate[50:60, 1] = 5  # each misses ten times, in other replicates
    ones = np.ones((100, 2))
    interval = {"ci_low": estimate - 2, "ci_high": estimate + 2}
    cell = {"truth": ones, "estimate": estimate, "std_error": ones, "mspe": ones[:, :1], **interval}
    assert solomon_metrics.measures(cell)["mpcov"] == pytest.approx((0.9, 0.03))
