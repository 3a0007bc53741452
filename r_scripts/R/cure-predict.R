# Predictions of the cure model, from the builtin fit. The arguments are fit_cure()'s.

# The log-odds of being uncured, for each row of `new`.
predict_uncured <- function(data, outcome, incidence, latency, new, observed = data, ...) {
  fit <- cure_for_prediction(data, outcome, incidence, latency, new, observed)
  own <- seq_len(ncol(fit$x))
  variance <- rowSums((fit$x %*% fit$covariance[own, own]) * fit$x)
  list(estimate = c(fit$x %*% fit$estimate[own]), variance = variance)
}

# As predict_cox(), for the survival of all: the cured and the uncured together.
predict_cure_survival <- function(data, outcome, incidence, latency, new, times, observed = data,
                                  ...) {
  refuse_beyond(times, max(outcome$time))
  fit <- cure_for_prediction(data, outcome, incidence, latency, new, observed)
  failures <- cure_failures(fit)
  both <- vapply(times, function(time) {
    found <- failures(time)
    hazard <- hazard_uncertainty(fit, outer(seq_along(fit$moments), found$steps, `==`) + 0)
    gradient <- found$gradient + found$by_hazard * hazard$slopes[fit$stratum, , drop = FALSE]
    variance <- rowSums((gradient %*% fit$covariance) * gradient) +
      found$by_hazard^2 * colSums(hazard$loadings^2)[fit$stratum]
    total <- -log1p(-found$failed)
    c(log(total), variance / ((1 - found$failed) * total)^2)
  }, numeric(2 * nrow(new)))
  rows <- seq_len(nrow(new))
  list(estimate = both[rows, , drop = FALSE], variance = both[-rows, , drop = FALSE])
}

# A function of the time. It gives each new row's chance of having `failed`, with its derivatives in
# the coefficients and in the cumulative hazard, and each stratum's last of the `steps` by then.
cure_failures <- function(fit) {
  if (is.null(fit$local)) refuse("The cure model did not converge, so it can't predict.")
  sets <- fit$problem$sets
  uncured <- expit(c(fit$x %*% fit$estimate[fit$problem$incidence]))
  risk <- bounded_exp(c(fit$z %*% fit$estimate[fit$problem$latency]))
  baseline <- c(0, cumsum_within(fit$state$jumps, sets$steps_by_stratum))
  lasts <- cumsum(tabulate(sets$step_stratum))
  function(time) {
    passed <- tabulate(sets$step_stratum[fit$moments <= time], length(lasts))
    steps <- (passed > 0) * (c(0, lasts)[seq_along(lasts)] + passed)
    exposure <- baseline[steps + 1][fit$stratum] * risk
    # The uncured don't outlast the last event.
    spared <- exp(-exposure) * (time <= fit$moments[lasts])[fit$stratum]
    failed <- uncured * (1 - spared)
    list(
      failed = failed, steps = steps, by_hazard = uncured * spared * risk,
      gradient = cbind(failed * (1 - uncured) * fit$x, uncured * spared * exposure * fit$z)
    )
  }
}

# See predict-standardise.R. The risk at an infinite time is the share who are uncured, and the
# risk `among_uncured` is the risk over that share.
standardise_cure <- function(data, outcome, worlds, share, times, taus, incidence, latency,
                             observed = data, among_uncured = FALSE, ...) {
  lapply(worlds, function(world) {
    fit <- cure_for_prediction(data, outcome, incidence, latency, world, observed)
    plan <- nodes_of_measures(c(Inf, times), taus, function(tau) {
      edges <- unique(c(0, sort(fit$moments[fit$moments < tau]), tau))
      list(time = edges[-1] - diff(edges) / 2, width = diff(edges))
    })
    curve <- mean_cure_failures(fit, share, plan)
    means <- colSums(share * curve$values)
    ratios <- means[-1] / means[1]
    for (name in names(curve)) {
      whole <- curve[[name]]
      curve[[name]] <- whole[, -1, drop = FALSE]
      if (among_uncured) { # the ratio, made linear
        curve[[name]] <- (curve[[name]] - outer(whole[, 1], ratios)) / means[1]
      }
    }
    if (among_uncured) curve$values <- curve$values + down_columns(ratios, curve$values)
    list(c(curve, list(end = max(outcome$time))))
  })
}

# The patients' `values` of a `plan`'s measures, and the `loadings` or `influence` of their mean.
mean_cure_failures <- function(fit, share, plan) {
  if (is.null(fit$local)) refuse("The cure model did not converge, so it can't predict.")
  values <- matrix(0, length(share), ncol(plan$mix))
  by_hazard <- matrix(0, length(fit$moments), ncol(plan$mix))
  gradient <- 0
  for (rows in split(seq_along(share), fit$stratum)) {
    steps <- which(fit$problem$sets$step_stratum == fit$stratum[rows[1]])
    found <- failures_in_stratum(fit, rows, steps, share[rows], plan)
    values[rows, ] <- found$values
    by_hazard[steps, ] <- found$by_hazard
    gradient <- gradient + found$gradient
  }
  hazard <- hazard_uncertainty(fit, by_hazard)
  gradient <- gradient + hazard$slopes
  error <- if (is.null(fit$influence)) {
    list(loadings = rbind(hazard$loadings, coefficient_loadings(gradient, fit$covariance)))
  } else {
    list(influence = hazard$loadings + tcrossprod(fit$influence, gradient))
  }
  c(list(values = values), error)
}

# The `values` of those `rows`, and the derivatives of their mean in the coefficients and in the
# cumulative hazard at the stratum's `steps`. The uncured differ in one score, so a few stand in.
failures_in_stratum <- function(fit, rows, steps, share, plan) {
  x <- fit$x[rows, , drop = FALSE]
  z <- fit$z[rows, , drop = FALSE]
  uncured <- expit(c(x %*% fit$estimate[fit$problem$incidence]))
  scores <- z %*% fit$estimate[fit$problem$latency]
  few <- interpolation_in(scores, min(length(rows), length(plan$nodes)))
  if (is.null(few)) few <- list(nodes = scores, spread = identity, gather = identity)
  risk <- bounded_exp(c(few$nodes))
  pull <- few$gather(share * uncured * cbind(1, (1 - uncured) * x, z))
  of_columns <- function(columns) pull[, 1 + columns, drop = FALSE]
  passed <- findInterval(plan$nodes, fit$moments[steps])
  hazard <- c(0, cumsum(fit$state$jumps[steps]))[passed + 1]
  is_open <- plan$nodes <= fit$moments[max(steps)] # the uncured don't outlast the last event
  failed <- by_score <- 0
  by_node <- numeric(length(hazard))
  for (block in blocks_of(seq_along(hazard), length(risk))) {
    exposure <- outer(risk, hazard[block])
    spared <- exp(-exposure) * down_columns(is_open[block], exposure)
    failed <- failed + (1 - spared) %*% plan$mix[block, , drop = FALSE]
    by_score <- by_score + (spared * exposure) %*% plan$mix[block, , drop = FALSE]
    by_node[block] <- crossprod(spared, pull[, 1] * risk)
  }
  list(
    values = uncured * few$spread(failed),
    by_hazard = sums_by_unit(by_node * plan$mix, passed + 1, length(steps) + 1)[-1, , drop = FALSE],
    gradient = cbind(
      crossprod(failed, of_columns(fit$problem$incidence)),
      crossprod(by_score, of_columns(fit$problem$latency))
    )
  )
}

cure_risks <- function(data, ...) {
  pmax(predict_cure_survival(data, ..., new = data)$estimate, -1e300)
}

# The fit, with the new rows' `stratum`, and their columns `x` and `z` on its scale.
cure_for_prediction <- function(data, outcome, incidence, latency, new, observed) {
  fit <- remembered(builtin_cure_fit, data, outcome, incidence, latency, observed)
  both <- rbind(data, new[names(data)])
  strata <- strata_of_rows(bind_formula(latency, observed), both, nrow(data))
  c(fit, list(
    x = cbind(1, columns_of_new_rows(incidence, fit$parts$incidence, both, nrow(data), observed)),
    z = columns_of_new_rows(latency, fit$parts$latency, both, nrow(data), observed),
    stratum = strata[-seq_len(nrow(data))]
  ))
}

# `moments` are the times of its steps, and `local` is observed_model() there.
builtin_cure_fit <- function(data, outcome, ...) {
  columns <- cure_columns(data, outcome, ...)
  problem <- columns$problem
  fit <- estimate_cure(problem)
  fit$state <- profile_hazard(problem, fit$estimate)
  fit["local"] <- list(observed_model(problem, fit$state))
  moments <- outcome$time[problem$sets$order][problem$sets$at_risk]
  c(with_robust_covariance(fit, problem), columns, list(moments = moments))
}
