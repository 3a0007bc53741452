# The two regressions that a cure model falls into once it is known who is uncured. Each gives its
# log-likelihood, score and information. `uncured` holds indicators or probabilities.

logistic_derivatives <- function(x, uncured, coefficients) {
  log_odds <- c(x %*% coefficients)
  probability <- expit(log_odds)
  list(
    value = sum((uncured - 1) * log_odds + log(probability)),
    score = c(crossprod(x, uncured - probability)),
    information = crossprod(x, probability * (1 - probability) * x)
  )
}

# The partial likelihood, with Breslow's ties.
cox_derivatives <- function(sets, z, uncured, coefficients) {
  log_risk <- c(z %*% coefficients)
  weighted_risk <- uncured * bounded_exp(log_risk)
  jumps <- breslow_jumps(sets, weighted_risk)
  expected <- weighted_risk * hazard_at_exit(sets, jumps)
  weighted_means <- risk_set_totals(sets, weighted_risk * z) * (jumps / sqrt(sets$deaths))
  list(
    value = sum(log_risk[sets$event]) + sum(sets$deaths * log(jumps)),
    score = c(crossprod(z, sets$event - expected)),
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
