# Predictions of the cause-specific models. The arguments are fit_competing_risks()'s.

cause_curves <- function(data, outcome, causes, ...) {
  lapply(seq_along(causes), function(cause) cox_curves(data, of_cause(outcome, cause), ...))
}

# As predict_cox(), of being free of every cause.
predict_event_free <- function(data, outcome, new, times, ...) {
  log_cumulative_hazard(remembered(cause_curves, data, outcome, ...), new, times)
}

# The complementary log-log of each `cause`'s cumulative incidence, and its variance. Each has a row
# for each of `new`, and a column for each cause and time.
predict_cause_incidence <- function(data, outcome, new, times, causes, ...) {
  curves <- remembered(cause_curves, data, outcome, causes = causes, ...)
  both <- interpolated_incidences(curves, new, times, 2 * length(causes) * length(times))
  rest <- which(is.na(both[, 1]))
  if (length(rest) > 0) {
    paths <- lapply(curves, paths_of_rows, new[rest, , drop = FALSE])
    both[rest, ] <- t(vapply(seq_along(rest), function(row) {
      own <- lapply(paths, function(path_of) path_of(row))
      refuse_beyond_path(times, own[[1]])
      c(aalen_johansen(own, times))
    }, numeric(ncol(both))))
  }
  own <- seq_len(ncol(both) / 2)
  hazard <- -log1p(-pmin(both[, own, drop = FALSE], 1 - 1e-12))
  variance <- both[, -own, drop = FALSE] * (exp(hazard) / hazard)^2
  list(cause = causes, estimate = log(hazard), variance = variance)
}

# An array by time, cause, and estimate or variance, which is by the delta method.
aalen_johansen <- function(paths, times) {
  found <- array(0, c(length(times), length(paths), 2))
  steps <- joint_steps(paths, numeric())
  for (block in blocks_of(seq_along(times), length(steps$time) + 1)) {
    steps$is_passed <- outer(steps$time, times[block], `<=`)
    each <- incidences_with_slopes(paths, times[block], steps)
    for (cause in seq_along(each)) {
      errors <- Map(function(path, slopes) path$error(slopes), paths, each[[cause]]$slopes)
      found[block, cause, ] <- c(each[[cause]]$estimate, total_variance(errors))
    }
  }
  found
}

# By cause: its `estimate` at the times, and its `slopes` in the steps of each cause's hazard. A
# step's events are shared among the causes in proportion to their hazards, as in survfit().
incidences_with_slopes <- function(paths, times, steps = joint_steps(paths, times)) {
  hazards <- Map(function(path, own) {
    replace(numeric(nrow(steps$is_passed)), own, path$hazard)
  }, paths, steps$places)
  total <- Reduce(`+`, hazards)
  before <- exp(total - cumsum(total))
  after <- before * exp(-total)
  lapply(seq_along(paths), function(cause) {
    gains <- before * -expm1(-total) * hazards[[cause]] / total
    estimate <- c(gains %*% steps$is_passed)
    still_to_come <- down_columns(estimate, steps$is_passed) - cumsum(gains)
    list(estimate = estimate, slopes = lapply(seq_along(paths), function(other) {
      slopes <- ((other == cause) * after - still_to_come) * steps$is_passed
      slopes[steps$places[[other]], , drop = FALSE]
    }))
  })
}

# The `places` of each path's steps among those of all, and whether each of those `is_passed`.
joint_steps <- function(paths, times) {
  moments <- sort(unique(unlist(lapply(paths, `[[`, "time"))))
  list(
    time = moments, places = lapply(paths, function(path) match(path$time, moments)),
    is_passed = outer(moments, times, `<=`)
  )
}

proportional_cause_hazards <- function(data, outcome, causes, ...) {
  each <- lapply(seq_along(causes), function(cause) {
    found <- remembered(test_of_cause, data, outcome, cause, ...)
    found$term <- paste0(found$term, " (", causes[cause], ")")
    found
  })
  do.call(Map, c(list(c), each))
}

test_of_cause <- function(data, outcome, cause, ...) {
  hazard_proportionality(data, of_cause(outcome, cause), ...)
}

standardise_causes <- function(data, outcome, worlds, share, times, taus, causes, ...) {
  models <- remembered(causes_with_influence, data, outcome, causes, ...)
  lapply(worlds, average_over_patients, models, share, times, taus)
}

causes_with_influence <- function(data, outcome, causes, ...) {
  lapply(seq_along(causes), function(cause) cox_with_influence(data, of_cause(outcome, cause), ...))
}
