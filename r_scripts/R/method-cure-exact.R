# Step 4, exactly (equations 8 and 9, and Appendix A): a covariate's model given the other
# covariates, times the cure model's likelihood. Each function draws for one target's holes.

draw_exact_category <- function(design, chain, target) {
  values <- chain$working[[target$name]]
  log_prior <- draw_category_model(other_covariates(design, chain, target), values)
  log_likelihood <- likelihood_of_proposals(design, chain, target)
  log_weights <- log_prior[target$holes, , drop = FALSE]
  for (level in seq_len(nlevels(values))) {
    log_weights[, level] <- log_weights[, level] + log_likelihood(rep(level, length(target$holes)))
  }
  largest <- log_weights[cbind(seq_along(target$holes), max.col(log_weights, "first"))]
  draw_categories(exp(log_weights - largest), levels(values))
}

draw_exact_number <- function(design, chain, target, steps) {
  values <- chain$working[[target$name]]
  prior <- draw_normal_model(other_covariates(design, chain, target), values)
  mean <- prior$mean[target$holes]
  log_likelihood <- likelihood_of_proposals(design, chain, target)
  log_density <- function(w) {
    outside <- w < target$limits[1] | w > target$limits[2]
    replace(log_likelihood(w) - ((w - mean) / prior$spread)^2 / 2, outside, -Inf)
  }
  sample_by_metropolis(log_density, values[target$holes], steps, prior$spread)
}

# For a number in which both linear predictors are linear, interactions included.
draw_exact_linear <- function(design, chain, target, steps) {
  values <- chain$working[[target$name]]
  prior <- draw_normal_model(other_covariates(design, chain, target), values)
  # Each row twice, at 0 and at 1.
  zero <- seq_along(target$holes)
  rows <- lapply(chain$columns, `[`, c(target$holes, target$holes))
  ends <- predictors_of_proposals(design, chain, target, rep(0:1, each = length(zero)), rows)
  subjects <- c(outcome_of_holes(design, chain, target), list(
    log_odds = ends$log_odds[zero],
    log_risk = ends$log_risk[zero],
    odds_slope = ends$log_odds[-zero] - ends$log_odds[zero],
    risk_slope = ends$log_risk[-zero] - ends$log_risk[zero],
    mean = prior$mean[target$holes]
  ))
  sample_log_concave(subjects, prior$spread, values[target$holes], steps)
}

other_covariates <- function(design, chain, target) {
  cbind(1, chain_predictors(chain$working, target$name, design$covariates))
}

outcome_of_holes <- function(design, chain, target) {
  uncured <- chain$uncured[target$holes]
  list(
    uncured = uncured,
    event = design$sets$event[target$holes],
    hazard = uncured * chain$hazard[target$holes]
  )
}

# The two linear predictors of the rows with holes, were `proposals` their working values.
predictors_of_proposals <- function(design, chain, target, proposals, rows) {
  rows[[target$name]] <- target$to_data(proposals)
  list(
    log_odds = chain$alpha[1] + c(design$incidence$build(rows) %*% chain$alpha[-1]),
    log_risk = c(design$latency$build(rows) %*% chain$beta)
  )
}

likelihood_of_proposals <- function(design, chain, target) {
  outcome <- outcome_of_holes(design, chain, target)
  rows <- lapply(chain$columns, `[`, target$holes)
  function(proposals) {
    # A proposal for which a term is undefined gives NaN, and is rejected.
    predictors <- suppressWarnings(predictors_of_proposals(design, chain, target, proposals, rows))
    value <- complete_log_likelihood(outcome, predictors$log_odds, predictors$log_risk)
    replace(value, is.na(value), -Inf)
  }
}

# Equation 4, for each subject, less what no covariate bears on.
complete_log_likelihood <- function(outcome, log_odds, log_risk) {
  outcome$uncured * log_odds - log1p_exp(log_odds) +
    outcome$event * log_risk - outcome$hazard * bounded_exp(log_risk)
}
