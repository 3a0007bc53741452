# Was follow-up long enough to tell the cured from the uncured? F is 1 - Kaplan-Meier.

# `tau` is a time after which events are negligible, and `study_end` is the paper's tau_G.
follow_up_tests <- function(outcome, tau, epsilon = 0.01, study_end = NULL, resamples = 1000) {
  time <- merge_near_ties(outcome)$time
  event <- outcome$event == 1
  by_time <- order(time, !event)
  time <- time[by_time]
  event <- event[by_time]
  curve <- failure_curve(time, event)
  list(
    last_event = max(curve$time),
    last_time = max(time),
    plateau_rows = sum(time > max(curve$time)),
    plateau_level = 1 - max(curve$failed),
    maller_zhou = maller_zhou_test(time, event),
    yuen_musta = yuen_musta_test(time, event, tau, epsilon, max(study_end, time), resamples),
    extreme_value = extreme_value_test(time, event, resamples)
  )
}

# F at each event time. The rows are sorted by time, with events before the censorings they tie.
failure_curve <- function(time, event) {
  failed <- 1 - cumprod(1 - 1 / (length(time) + 1 - which(event)))
  is_last <- !duplicated(time[event], fromLast = TRUE)
  list(time = time[event][is_last], failed = failed[is_last])
}

# Maller and Zhou (1994). Null: follow-up is insufficient.
maller_zhou_test <- function(time, event) {
  late_events <- sum(event & time > 2 * max(time[event]) - max(time))
  c(statistic = late_events, p_value = (1 - late_events / length(time))^length(time))
}

# After Xie, Escobar-Bach and Van Keilegom. Null: follow-up is sufficient. The statistic is how far
# an extrapolation of F from three points exceeds its last value.
extreme_value_test <- function(time, event, resamples) {
  end <- max(time)
  last_event <- max(time[event])
  window <- if (2 * (end - last_event) < end) 9 / 8 * end - last_event / 4 else end
  excess <- function(rows) {
    curve <- failure_curve(time[rows], event[rows])
    points <- time[max(rows)] - window * c(1, 1 / 2, 0)
    at <- c(0, curve$failed)[findInterval(points, curve$time) + 1]
    rise <- at[2] - at[1]
    slowing <- 2 * at[2] - at[1] - at[3]
    if (abs(slowing) < 1e-12) slowing <- 0 # rounding must not decide which way the ratio runs off
    limit <- at[1] + if (rise > 0) rise^2 / slowing else 0
    if (limit < at[3] + 1e-12) 0 else min(limit, 1) - at[3]
  }
  rows <- seq_along(time)
  observed <- excess(rows)
  resampled <- replicate(resamples, {
    excess(rep.int(rows, tabulate(sample.int(length(rows), replace = TRUE), length(rows))))
  })
  c(statistic = observed, p_value = mean(resampled - observed >= observed))
}
