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
    own <- failures(time)
    hazard <- fit$information$hazard_uncertainty(cbind(seq_along(fit$moments) == own$passed))
    gradient <- own$gradient + outer(own$by_hazard, c(hazard$slopes))
    variance <- rowSums((gradient %*% fit$covariance) * gradient) +
      own$by_hazard^2 * sum(hazard$loadings^2)
    total <- -log1p(-own$failed)
    c(log(total), variance / ((1 - own$failed) * total)^2)
  }, numeric(2 * nrow(new)))
  rows <- seq_len(nrow(new))
  list(estimate = both[rows, , drop = FALSE], variance = both[-rows, , drop = FALSE])
}

# A function of the time. It gives each new row's chance of having `failed`, with its derivatives in
# the coefficients and in the cumulative hazard, which has `passed` so many steps.
cure_failures <- function(fit) {
  if (is.null(fit$information)) refuse("The cure model did not converge, so it can't predict.")
  uncured <- expit(c(fit$x %*% fit$estimate[fit$problem$incidence]))
  risk <- bounded_exp(c(fit$z %*% fit$estimate[fit$problem$latency]))
  baseline <- c(0, cumsum(fit$state$jumps))
  function(time) {
    passed <- findInterval(time, fit$moments)
    exposure <- baseline[passed + 1] * risk
    spared <- exp(-exposure) * (time <= max(fit$moments)) # the uncured don't outlast the last event
    failed <- uncured * (1 - spared)
    list(
      failed = failed, passed = passed, by_hazard = uncured * spared * risk,
      gradient = cbind(failed * (1 - uncured) * fit$x, uncured * spared * exposure * fit$z)
    )
  }
}

# See predict-standardise.R.
standardise_cure <- function(data, outcome, worlds, share, times, taus, incidence, latency,
                             observed = data, ...) {
  lapply(worlds, function(world) {
    fit <- cure_for_prediction(data, outcome, incidence, latency, world, observed)
    failures <- cure_failures(fit)
    plan <- nodes_of_measures(times, taus, function(tau) {
      edges <- c(0, fit$moments[fit$moments < tau], tau)
      list(time = edges[-1] - diff(edges) / 2, width = diff(edges))
    })
    found <- summed_over_nodes(function(time) {
      own <- failures(time)
      list(value = own$failed, gradient = colSums(share * cbind(own$by_hazard, own$gradient)))
    }, plan$nodes, plan$mix, nrow(world))
    passed <- findInterval(plan$nodes, fit$moments) + 1
    by_hazard <- sums_by_unit(found$gradients[, 1] * plan$mix, passed, length(fit$moments) + 1)
    hazard <- fit$information$hazard_uncertainty(by_hazard[-1, , drop = FALSE])
    gradient <- crossprod(plan$mix, found$gradients[, -1, drop = FALSE]) + hazard$slopes
    loadings <- rbind(hazard$loadings, coefficient_loadings(gradient, fit$covariance))
    list(list(values = found$values, loadings = loadings, end = max(outcome$time)))
  })
}

cure_risks <- function(data, ...) {
  pmax(predict_cure_survival(data, ..., new = data)$estimate, -1e300)
}

# The fit, with the new rows' columns `x` and `z` on its scale.
cure_for_prediction <- function(data, outcome, incidence, latency, new, observed) {
  fit <- remembered(builtin_cure_fit, data, outcome, incidence, latency, observed)
  of_new_rows <- function(formula, part) {
    all <- model_columns(bind_formula(formula, observed), rbind(data, new[names(data)]))$x
    own <- fit$parts[[part]]
    if (!identical(as.character(colnames(all)), as.character(own$name))) {
      refuse("A new row has a level that the model has not seen, in the ", part, ".")
    }
    x <- all[-seq_len(nrow(data)), own$estimable, drop = FALSE]
    unname((x - down_columns(own$centre, x)) / down_columns(own$spread, x))
  }
  x <- cbind(1, of_new_rows(incidence, "incidence"))
  c(list(x = x, z = of_new_rows(latency, "latency")), fit)
}

builtin_cure_fit <- function(data, outcome, ...) {
  columns <- cure_columns(data, outcome, ...)
  fit <- estimate_cure(columns$problem)
  state <- profile_hazard(columns$problem, fit$estimate)
  list(
    estimate = fit$estimate, covariance = fit$covariance, problem = columns$problem,
    moments = sort(outcome$time, decreasing = TRUE)[columns$problem$sets$at_risk],
    parts = columns$parts, state = state, information = observed_model(columns$problem, state)
  )
}
