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
  paths <- lapply(curves, paths_of_rows, new)
  both <- t(vapply(seq_len(nrow(new)), function(row) {
    own <- lapply(paths, function(path_of) path_of(row))
    refuse_beyond_path(times, own[[1]])
    c(aalen_johansen(own, times))
  }, numeric(2 * length(causes) * length(times))))
  own <- seq_len(ncol(both) / 2)
  hazard <- -log1p(-pmin(both[, own, drop = FALSE], 1 - 1e-12))
  variance <- both[, -own, drop = FALSE] * (exp(hazard) / hazard)^2
  list(cause = causes, estimate = log(hazard), variance = variance)
}

# An array by time, cause, and estimate or variance. A step's events are shared among the causes in
# proportion to their hazards, as in survfit(). The variance is by the delta method.
aalen_johansen <- function(paths, times) {
  moments <- sort(unique(unlist(lapply(paths, `[[`, "time"))))
  places <- lapply(paths, function(path) match(path$time, moments))
  hazards <- Map(function(path, own) replace(0 * moments, own, path$hazard), paths, places)
  total <- Reduce(`+`, hazards)
  before <- exp(total - cumsum(total))
  is_passed <- outer(moments, times, `<=`)
  found <- array(0, c(length(times), length(paths), 2))
  for (cause in seq_along(paths)) {
    gains <- before * -expm1(-total) * hazards[[cause]] / total
    found[, cause, 1] <- gains %*% is_passed
    still_to_come <- outer(cumsum(gains), found[, cause, 1], function(now, end) end - now)
    found[, cause, 2] <- total_variance(lapply(seq_along(paths), function(other) {
      slopes <- ((other == cause) * before * exp(-total) - still_to_come) * is_passed
      paths[[other]]$error(slopes[places[[other]], , drop = FALSE])
    }))
  }
  found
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
