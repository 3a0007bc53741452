# An emulation of the script behind the "exact" rows of Cipriani et al. (2024), for their study's
# one incomplete column. It departs from their Algorithm 1, and is no valid method of imputation.

# The holes are filled with uniform numbers and the cure status is drawn, once for all imputations.
start_cipriani_script <- function(data, outcome, incidence, latency) {
  chance <- start_cure_chain(data, outcome, incidence, latency)
  design <- remembered(quiet_cure_design, data, outcome, incidence, latency)
  sets <- design$sets
  target <- design$targets[[1]]
  # The script reads the simulation's true status, and a draw of that stands in for it.
  truly_uncured <- as.numeric(stats::runif(nrow(data)) < chance)
  filled <- replace(design$data[[target$name]], target$holes, stats::runif(length(target$holes)))
  model <- script_columns(design, incidence, latency, filled)
  chain <- draw_cure_parameters(sets, c(model, list(
    alpha = numeric(ncol(model$x)), beta = numeric(ncol(model$z)),
    uncured = truly_uncured, truly_uncured = truly_uncured, filled = filled
  )))

  # Its first fits leave out the subjects whose status is unknown.
  chain$uncured <- as.numeric(sets$event)
  chain <- script_sweep(sets, chain, rows = setdiff(seq_along(filled), sets$unknown))
  chain <- draw_cure_status(sets, chain)
  lapply(chain[setdiff(names(chain), names(model))], c)
}

# The columns of the incidence and the latency, not centred, with `values` in the incomplete one.
script_columns <- function(design, incidence, latency, values) {
  data <- design$data
  data[[design$targets[[1]]$name]] <- values
  columns <- function(formula) as.matrix(data[all.vars(read_formula(formula))])
  list(x = cbind(1, columns(incidence)), z = columns(latency))
}

# The hazard comes from the last coefficients, and the truly cured get a survival of 1 in it. They
# stay in the risk sets for too long, so the late hazard is too low.
script_sweep <- function(sets, chain, rows = seq_along(chain$uncured)) {
  risk <- exp(c(chain$z %*% chain$beta))
  exposure <- chain$truly_uncured * chain$hazard * risk
  weights <- uncured_probability(sets, c(chain$x %*% chain$alpha), exposure)
  chain$hazard <- hazard_at_exit(sets, breslow_jumps(sets, weights * risk))
  chain$alpha <- draw_coefficients(chain$alpha, function(alpha) {
    logistic_derivatives(chain$x[rows, ], chain$uncured[rows], alpha)
  })
  chain$beta <- draw_coefficients(chain$beta, function(beta) {
    cox_derivatives(sets, chain$z, chain$uncured, beta)
  })
  chain
}

# Nothing that is imputed is fed back, so only the last sweep needs to impute.
impute_cipriani_script <- function(data, outcome, incidence, latency, start, iterations = 10) {
  design <- remembered(quiet_cure_design, data, outcome, incidence, latency)
  target <- design$targets[[1]]
  columns_at <- function(values) script_columns(design, incidence, latency, values)
  chain <- c(start, columns_at(start$filled))
  for (sweep in seq_len(iterations)) chain <- script_sweep(design$sets, chain)

  scores <- function(model) cbind(model$x %*% chain$alpha, model$z %*% chain$beta)
  zero <- scores(columns_at(0))
  slopes <- scores(columns_at(1)) - zero
  subjects <- c(outcome_of_holes(design, chain, list(holes = seq_len(nrow(data)))), list(
    log_odds = zero[, 1], log_risk = zero[, 2], odds_slope = slopes[, 1], risk_slope = slopes[, 2]
  ))
  draw <- if (is.factor(target$values)) script_binary_draws else script_normal_draws
  draws <- draw(subjects, cbind(1, design$covariates), start$filled)[target$holes]
  stats::setNames(list(draws[order(design$sets$order[target$holes])]), target$name)
}

script_binary_draws <- function(subjects, predictors, filled) {
  theta <- draw_coefficients(numeric(ncol(predictors)), function(theta) {
    logistic_derivatives(predictors, filled, theta)
  })
  log_cured <- function(w) stats::plogis(-subjects$log_odds - subjects$odds_slope * w, log.p = TRUE)
  # The script has the filled value in one place where the formula has 1.
  log_odds <- c(predictors %*% theta) + log_cured(filled) - log_cured(1) +
    linear_log_likelihood(subjects, 1) - linear_log_likelihood(subjects, 0)
  as.numeric(stats::runif(length(filled)) < expit(log_odds))
}

# The script takes the residual variance for a standard deviation.
script_normal_draws <- function(subjects, predictors, filled) {
  means <- draw_normal_model(predictors, filled)$mean
  spread <- stats::var(stats::.lm.fit(predictors, filled)$residuals)
  log_density <- function(w) linear_log_likelihood(subjects, w) - ((w - means) / spread)^2 / 2
  draws_of_shared_chain(log_density, mean(means) + seq(-4, 4, by = 0.1), length(filled))
}

# One random walk serves every subject, and a step is taken with the smallest of their Metropolis
# ratios. The script's draws are 100 steps apart, so they are taken from the walk's stationary law.
draws_of_shared_chain <- function(log_density, grid, count) {
  densities <- do.call(rbind, lapply(grid, log_density))
  cells <- seq_along(grid)
  # The smallest ratio belongs to a subject whose density is the steepest somewhere.
  rises <- diff(densities)
  steepest <- unique(c(max.col(rises, "first"), max.col(-rises, "first")))
  log_ratios <- lapply(steepest, function(k) outer(-densities[, k], densities[, k], `+`))
  width <- grid[2] - grid[1]
  moves <- stats::dnorm(outer(grid, grid, `-`)) * exp(pmin(Reduce(pmin, log_ratios), 0))
  balance <- t(moves) - diag(rowSums(moves))
  stationary <- qr.solve(rbind(balance, 1), c(numeric(length(grid)), 1), tol = 1e-12)
  grid[sample(cells, count, TRUE, pmax(stationary, 0))] + width * (stats::runif(count) - 0.5)
}
