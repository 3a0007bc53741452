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
  failures <- cure_failures(fit)
  strata <- seq_len(max(fit$problem$sets$stratum))
  found <- summed_over_nodes(function(time) {
    at <- failures(time)
    by_hazard <- sums_by_unit(cbind(share * at$by_hazard), fit$stratum, length(strata))
    list(value = at$failed, gradient = c(at$steps, by_hazard, crossprod(at$gradient, share)))
  }, plan$nodes, plan$mix, length(share))
  by_hazard <- sums_by_unit(
    c(found$gradients[, length(strata) + strata]) *
      plan$mix[rep(seq_along(plan$nodes), length(strata)), , drop = FALSE],
    c(found$gradients[, strata]) + 1, length(fit$moments) + 1
  )
  hazard <- hazard_uncertainty(fit, by_hazard[-1, , drop = FALSE])
  gradient <- hazard$slopes +
    crossprod(plan$mix, found$gradients[, -c(strata, length(strata) + strata), drop = FALSE])
  error <- if (is.null(fit$influence)) {
    list(loadings = rbind(hazard$loadings, coefficient_loadings(gradient, fit$covariance)))
  } else {
    list(influence = hazard$loadings + tcrossprod(fit$influence, gradient))
  }
  c(found["values"], error)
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
