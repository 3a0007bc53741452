# The two regressions that a cure model falls into once it is known who is uncured. Each gives its
# log-likelihood, score and information. `uncured` holds indicators or probabilities.

logistic_derivatives <- function(x, uncured, coefficients, weight = 1, offset = 0) {
  log_odds <- c(x %*% coefficients) + offset
  probability <- expit(log_odds)
  list(
    value = sum(weight * (uncured * log_odds - log1p_exp(log_odds))),
    score = c(crossprod(x, weight * (uncured - probability))),
    information = crossprod(x, weight * probability * (1 - probability) * x)
  )
}

# The partial likelihood, with Breslow's ties.
cox_derivatives <- function(sets, z, uncured, coefficients) {
  log_risk <- c(z %*% coefficients)
  weighted_risk <- uncured * bounded_exp(log_risk)
  totals <- risk_set_totals(sets, weighted_risk * cbind(1, z))
  jumps <- sets$deaths / totals[, 1]
  lived <- hazard_at_exit(sets, jumps) - hazard_at_entry(sets, jumps)
  expected <- sets$weight * weighted_risk * lived
  weighted_means <- totals[, -1, drop = FALSE] * (jumps / sqrt(sets$deaths))
  list(
    value = sum((sets$weight * log_risk)[sets$event]) + sum(sets$deaths * log(pmax.int(jumps, 0))),
    score = c(crossprod(z, sets$weight * sets$event - expected)),
    information = crossprod(z, expected * z) - crossprod(weighted_means)
  )
}

# These two take half the time of stats::plogis().
expit <- function(x) {
  1 / (1 + exp(-x))
}

log1p_exp <- function(x) {
  size <- abs(x)
  (x + size) / 2 + log(1 + exp(-size))
}

# Finite, so that a row of no weight can't turn a sum into NaN.
bounded_exp <- function(x) {
  if (!isTRUE(max(x, 0) <= 200)) x[x > 200] <- 200
  exp(x)
}
