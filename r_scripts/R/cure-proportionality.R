# Whether the hazards of the uncured are proportional: the score test, in the cure model's own
# likelihood, of each latency term's product with a scale of time. That scale is the share of the
# events that have happened. It gives what hazard_proportionality() does.

cure_proportionality <- function(data, outcome, incidence, latency, observed = data, ...) {
  fit <- remembered(builtin_cure_fit, data, outcome, incidence, latency, observed)
  if (is.null(fit$local)) refuse("The cure model did not converge, so it can't be tested.")
  part <- fit$parts$latency
  term <- part$term[part$estimable]
  if (length(term) == 0) refuse("The latency has no hazard ratio to test.")
  deaths <- fit$problem$sets$deaths
  place <- 1 - total_from(fit$moments, fit$moments, deaths) / sum(deaths)
  found <- score_of_time_effects(fit, place)
  tested <- c(lapply(unique(term), `==`, term), list(rep(TRUE, length(term))))
  table <- vapply(tested, function(members) {
    inverse <- pseudo_inverse(found$covariance[members, members, drop = FALSE])
    c(sum(found$score[members] * inverse %*% found$score[members]), attr(inverse, "rank"))
  }, numeric(2))
  if (any(table[2, ] == 0)) refuse("The events are at too few times to test the hazards.")
  residuals <- scaled_latency_residuals(fit, place, term, part$spread)
  list(
    term = c(unique(term), "GLOBAL"), statistic = table[1, ], df = table[2, ],
    trend = c(lapply(seq_along(unique(term)), residual_trend, residuals), list(NULL))
  )
}

# For the coefficients of z times `place`, at zero: their score, and its covariance once the hazard
# and the model's own coefficients are fitted.
score_of_time_effects <- function(fit, place) {
  sets <- fit$problem$sets
  state <- fit$state
  z <- fit$problem$z
  exposure_by <- function(end, scale) hazard_at(end, sets, scale * state$jumps) * state$risk
  by_both <- function(term) {
    sets$weight * exits_less_entries(sets, state, function(end, uncured, exposure) {
      term(uncured, uncured * (1 - uncured), exposure, exposure_by(end, place), end)
    })
  }
  at_event <- sets$weight * sets$event * c(0, place)[sets$event_times_passed + 1]
  scores <- z * (at_event - by_both(function(uncured, doubt, exposure, timed, end) uncured * timed))
  with_itself <- by_both(function(uncured, doubt, exposure, timed, end) {
    uncured * exposure_by(end, place^2) - doubt * timed^2
  })
  with_coefficients <- crossprod(z, cbind(
    by_both(function(uncured, doubt, exposure, timed, end) doubt * timed) * fit$problem$x,
    by_both(function(uncured, doubt, exposure, timed, end) (uncured - doubt * exposure) * timed) * z
  ))
  with_jumps <- exits_less_entries(sets, state, function(end, uncured, exposure) {
    at_risk <- sets$weight * state$risk * uncured * z
    place * totals_not_ended(end, at_risk) -
      totals_not_ended(end, (1 - uncured) * exposure_by(end, place) * at_risk)
  })
  half_solved <- fit$local$root$forward(less_neighbour(sets, with_jumps))
  with_coefficients <- with_coefficients - crossprod(half_solved, fit$local$half_solved)
  covariance <- if (is.null(fit$influence)) {
    crossprod(z, with_itself * z) - crossprod(half_solved) -
      with_coefficients %*% tcrossprod(fit$covariance, with_coefficients)
  } else {
    by_row <- scores - hazard_scores(fit$problem, state)(fit$local$root$back(half_solved))
    crossprod(by_sampling_unit(sets, by_row) - tcrossprod(fit$influence, with_coefficients))
  }
  list(score = colSums(scores), covariance = covariance)
}

# Schoenfeld's, with each patient at risk by her chance of being uncured (Peng and Taylor 2017), as
# residual_trend() takes them. A term of several columns is shown by its part of the predictor.
scaled_latency_residuals <- function(fit, place, term, spread) {
  sets <- fit$problem$sets
  z <- fit$problem$z
  beta <- fit$estimate[fit$problem$latency]
  totals <- risk_set_totals(sets, fit$state$uncured * fit$state$risk * cbind(1, z))
  step <- sets$event_times_passed[sets$event]
  residuals <- z[sets$event, , drop = FALSE] - totals[step, -1, drop = FALSE] / totals[step, 1]
  is_single <- !term %in% term[duplicated(term)]
  curves <- outer(term, unique(term), `==`) * ifelse(is_single, spread, beta)
  sizes <- sqrt(colSums(curves^2))
  curves <- curves / down_columns(sizes, curves)
  information <- cox_derivatives(sets, z, fit$state$uncured, beta)$information
  y <- sum(sets$deaths) * residuals %*% curves %*%
    pseudo_inverse(crossprod(curves, information %*% curves))
  centre <- ifelse(is_single, beta / spread, 1)[!duplicated(term)]
  list(
    time = fit$moments[step], x = place[step], weight = rep_len(sets$weight, nrow(z))[sets$event],
    y = y / down_columns(sizes, y) + down_columns(centre, y)
  )
}
