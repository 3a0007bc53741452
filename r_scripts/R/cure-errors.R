# The sampling error of a cure model's coefficients and hazard: from the observed information, or
# with weights or clusters from each unit's influence.

# A function of some directions in the cumulative hazards, a column each. It gives each sorted row's
# weighted score along them.
hazard_scores <- function(problem, state) {
  sets <- problem$sets
  function(directions) {
    at <- function(end, values) rbind(0, values)[end$event_times_passed + 1, , drop = FALSE]
    of_events <- at(sets, less_neighbour(sets, directions, by = -1) / state$jumps)
    expected <- exits_less_entries(sets, state, function(end, uncured, exposure) {
      uncured * at(end, directions)
    })
    sets$weight * (sets$event * of_events - state$risk * expected)
  }
}

# How the cumulative hazard at each step moves with each coefficient.
hazard_slopes <- function(local) -local$root$back(local$half_solved)

# Each sorted row's influence on the coefficients. `local` is observed_model().
cure_dfbeta <- function(problem, state, local, covariance) {
  residuals <- cure_residuals(problem$sets, state)
  scores <- cbind(residuals$incidence * problem$x, residuals$latency * problem$z)
  if (!is.null(local)) scores <- scores + hazard_scores(problem, state)(hazard_slopes(local))
  scores %*% covariance
}

by_sampling_unit <- function(sets, x) sums_by_unit(x, sets$unit, max(sets$unit))

# An estimate_cure(), with the units' `influence` and their covariance if the sets have units.
with_robust_covariance <- function(fit, problem) {
  if (!is.null(problem$sets$unit)) {
    by_row <- cure_dfbeta(problem, fit$state, fit$local, fit$covariance)
    fit$influence <- by_sampling_unit(problem$sets, by_row)
    fit$covariance <- crossprod(fit$influence)
  }
  fit
}

# Of sums of the cumulative hazards, by each column of `weights`: how they move with the
# coefficients, and the loadings of their error given those. A robust fit has an `influence`.
hazard_uncertainty <- function(fit, weights) {
  loadings <- fit$local$root$forward(weights)
  slopes <- -crossprod(loadings, fit$local$half_solved)
  if (is.null(fit$influence)) {
    return(list(loadings = loadings, slopes = slopes))
  }
  by_row <- hazard_scores(fit$problem, fit$state)(fit$local$root$back(loadings))
  leaning <- stats::lm.fit(fit$influence, by_sampling_unit(fit$problem$sets, by_row))
  further <- matrix(leaning$coefficients, ncol = ncol(weights))
  list(
    loadings = matrix(leaning$residuals, ncol = ncol(weights)),
    slopes = slopes + t(replace(further, is.na(further), 0))
  )
}

# Each row's influence on the coefficients that could be estimated. The arguments are the fit's.
dfbeta_of_cure <- function(data, outcome, incidence, latency, observed = data, ...) {
  columns <- cure_columns(data, outcome, incidence, latency, observed)
  fit <- estimate_cure(columns$problem)
  by_row <- cure_dfbeta(columns$problem, fit$state, fit$local, fit$covariance)
  tcrossprod(by_row, columns$unscale)[order(columns$problem$sets$order), , drop = FALSE]
}

# See check-misfit.R. The hazard is estimated too, so a row's score has its pull on that.
cure_influence <- function(data, outcome, incidence, latency, engine = "builtin", observed = data) {
  columns <- cure_columns(data, outcome, incidence, latency, observed)
  sets <- columns$problem$sets
  fit <- estimate_cure(columns$problem)
  if (is.null(fit$local)) refuse("The cure model's likelihood is too flat.")
  place <- order(sets$order)
  slopes <- rbind(0, hazard_slopes(fit$local))
  score <- function(new, rows) {
    both <- rbind(data, new)
    of_part <- function(...) columns_of_new_rows(..., both, nrow(data), observed)
    x <- cbind(1, of_part(incidence, columns$parts$incidence))
    z <- of_part(latency, columns$parts$latency)
    log_odds <- c(x %*% fit$estimate[columns$problem$incidence])
    risk <- bounded_exp(c(z %*% fit$estimate[columns$problem$latency]))
    sorted <- place[rows]
    at_end <- function(end) {
      exposure <- hazard_at(end, sets, fit$state$jumps)[sorted] * risk
      event <- end$event[sorted]
      uncured <- pmax(event, expit(log_odds - exposure) * !end$on_plateau[sorted])
      cbind(x * uncured, z * (event - uncured * exposure)) -
        uncured * risk * slopes[end$event_times_passed[sorted] + 1, , drop = FALSE]
    }
    at_entry <- if (is.null(sets$entry)) cbind(x * expit(log_odds), 0 * z) else at_end(sets$entry)
    rep_len(sets$weight, length(place))[sorted] * (at_end(sets) - at_entry)
  }
  kept <- columns$estimable
  list(
    part = columns$part[kept], name = columns$name[kept], changes = changes_in(score),
    covariance = tcrossprod(fit$covariance, columns$unscale)
  )
}
