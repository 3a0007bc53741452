"""The cure model's profile log-likelihood, by plain EM on full risk-set matrices."""

import numpy as np
from scipy.special import expit


def profile_log_likelihood(time, event, log_odds, log_risk):
    time, event = np.asarray(time), np.asarray(event) == 1
    event_times, deaths = np.unique(time[event], return_counts=True)
    at_risk = (time[:, None] >= event_times).astype(float)
    prior, risk = expit(np.asarray(log_odds)), np.exp(np.asarray(log_risk))
    uncured = np.ones(len(time))
    for _ in range(5000):
        jumps = deaths / ((uncured * risk) @ at_risk)
        survival = np.exp(-(at_risk @ jumps) * risk) * (time <= event_times[-1])
        updated = np.where(event, 1, prior * survival / (1 - prior + prior * survival))
        if np.abs(updated - uncured).max() < 1e-13:
            break
        uncured = updated
    own = np.where(event, prior * risk * survival, 1 - prior + prior * survival)
    return np.log(own).sum() + deaths @ np.log(jumps)


def gradient(function, point, step=1e-4):
    shifts = step * np.eye(len(point))
    return np.array([function(point + shift) - function(point - shift) for shift in shifts]) / (
        2 * step
    )
