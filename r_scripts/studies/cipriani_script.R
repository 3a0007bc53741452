# An emulation of the script behind the "exact" rows of Cipriani et al. (2024), for their study's
# one incomplete column. It departs from their Algorithm 1, and is no valid method of imputation.

# The cure status is drawn once, for all imputations. So are the numbers that fill the holes.
start_cipriani_script <- function(data, outcome, incidence, latency) {
  chance <- start_cure_chain(data, outcome, incidence, latency)
  list(uncured = as.numeric(stats::runif(nrow(data)) < chance), fill = stats::runif(nrow(data)))
}

# Nothing that is imputed is fed back, so one sweep is the same as ten.
impute_cipriani_script <- function(data, outcome, incidence, latency, start) {
  design <- remembered(quiet_cure_design, data, outcome, incidence, latency)
  target <- design$targets[[1]]
  chain <- first_chain(design, start$uncured)
  if (is.factor(target$values)) {
    chain <- draw_cure_parameters(design$sets, chain)
    chain <- with_draws(design, chain, target, draw_exact_category(design, chain, target))
    return(lapply(final_draws(design, chain$working), `[`, order(design$sets$order[target$holes])))
  }
  columns <- chain$columns
  columns[[target$name]][target$holes] <- start$fill[target$holes]
  chain$x[, -1] <- design$incidence$build(columns)
  chain$z <- design$latency$build(columns)
  chain <- draw_cure_parameters(design$sets, chain)
  prior <- draw_normal_model(cbind(1, design$covariates), columns[[target$name]])

  at <- function(value) {
    columns[[target$name]][] <- value
    cbind(
      chain$alpha[1] + design$incidence$build(columns) %*% chain$alpha[-1],
      design$latency$build(columns) %*% chain$beta
    )
  }
  zero <- at(0)
  slopes <- at(1) - zero
  subjects <- c(outcome_of_holes(design, chain, list(holes = seq_len(nrow(data)))), list(
    log_odds = zero[, 1], log_risk = zero[, 2], odds_slope = slopes[, 1], risk_slope = slopes[, 2]
  ))
  # The script takes the residual variance for a standard deviation.
  log_density <- function(w) {
    linear_log_likelihood(subjects, w) - ((w - prior$mean) / prior$spread^2)^2 / 2
  }
  grid <- mean(prior$mean) + seq(-4, 4, by = 0.1)
  draws <- draws_of_shared_chain(log_density, grid, length(target$holes))
  stats::setNames(list(draws), target$name)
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
