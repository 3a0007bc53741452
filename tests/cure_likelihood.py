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


def likelihood_of_rows(frame):
    """With a stratum and an entry. It gives the function of each row's log-likelihood, whose
    `log_jumps` are those of `steps_of`. `log_risk` has a column for each of those, or one.
    """
    stratum, time = steps_of(frame)
    own = frame["stratum"].to_numpy()[:, None] == stratum
    exit, entry = frame["time"].to_numpy(), frame["entry"].to_numpy()
    is_event, last = frame["status"].to_numpy() == 1, (own * time).max(axis=1)

    def log_likelihood(log_odds, log_risk, log_jumps):
        hazards, prior = own * np.exp(log_jumps) * np.exp(log_risk), expit(log_odds)

        def uncured_and_free(moment):
            lived = (hazards * (time <= moment[:, None])).sum(axis=1)
            return prior * np.exp(-lived) * (moment <= last)

        at_exit, jump = uncured_and_free(exit), (hazards * (time == exit[:, None])).sum(axis=1)
        outcome = np.where(is_event, at_exit * jump, 1 - prior + at_exit)
        return np.log(outcome) - np.log(1 - prior + uncured_and_free(entry))

    return log_likelihood


def steps_of(frame):
    events = frame[frame["status"] == 1].groupby(["stratum", "time"]).size().index
    return (events.get_level_values(k).to_numpy() for k in (0, 1))
