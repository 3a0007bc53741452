# The mixture cure model as the compatible sampler asks for it: see sampler-chain.R.
# Both parts take every column, which can only widen the model.

cure_likelihood <- function(outcome, strata) {
  sets <- risk_sets(outcome)
  place <- order(sets$order)
  list(
    draw = function(x, ridge, stratum, previous) {
      draw_cure_model(sets, x[sets$order, , drop = FALSE], ridge, previous)
    },
    score = function(parameters, predictors, rows, stratum) {
      sorted <- place[rows]
      log_odds <- parameters$alpha[1] + predictors[[1]]
      surviving <- log_odds - parameters$hazard[sorted] * bounded_exp(predictors[[2]])
      is_event <- sets$event[sorted]
      is_unknown <- !is_event & !sets$on_plateau[sorted]
      is_event * (surviving + predictors[[2]]) + is_unknown * log1p_exp(surviving) -
        log1p_exp(log_odds)
    }
  )
}

# Who is uncured and the parameters follow each other slowly, so each cycle has several rounds.
draw_cure_model <- function(sets, z, ridge, previous) {
  x <- cbind(1, z)
  drawn <- previous
  if (is.null(previous)) {
    drawn <- list(alpha = numeric(ncol(x)), beta = numeric(ncol(z)))
    drawn$hazard <- hazard_at_exit(sets, breslow_jumps(sets, as.numeric(!sets$on_plateau)))
  }
  drawn$priors <- lapply(1:2, function(part) {
    draw_shrinkage(z, ridge, previous$priors[[part]], previous$coefficients[[part]])
  })
  with_intercept <- diag(1 / 25, ncol(x))
  with_intercept[-1, -1] <- drawn$priors[[1]]$precision
  for (round in seq_len(if (is.null(previous)) 10 else 3)) {
    exposure <- drawn$hazard * bounded_exp(c(z %*% drawn$beta))
    chance <- uncured_probability(sets, c(x %*% drawn$alpha), exposure)
    uncured <- as.numeric(stats::runif(length(chance)) < chance)
    drawn$alpha <- draw_coefficients(drawn$alpha, function(alpha) {
      logistic_derivatives(x, uncured, alpha)
    }, with_intercept)
    drawn$beta <- draw_coefficients(drawn$beta, function(beta) {
      cox_derivatives(sets, z, uncured, beta)
    }, drawn$priors[[2]]$precision)
    jumps <- breslow_jumps(sets, uncured * bounded_exp(c(z %*% drawn$beta)))
    jumps <- jumps * stats::rgamma(length(jumps), sets$deaths) / sets$deaths
    drawn$hazard <- hazard_at_exit(sets, jumps)
  }
  drawn$coefficients <- list(drawn$alpha[-1], drawn$beta)
  drawn
}
