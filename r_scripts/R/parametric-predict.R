# Predictions of a parametric model. The arguments are fit_parametric()'s.

# As predict_cox(), by the delta method. The times may lie beyond the follow-up.
predict_parametric <- function(data, outcome, formula, distribution, new, times, observed = data) {
  fit <- remembered(call_survreg, data, outcome, formula, distribution, observed)
  at <- parametric_hazards(fit, data, new, distribution)
  both <- vapply(times, function(time) {
    own <- at(time)
    gradient <- own$gradient / own$hazard
    c(log(own$hazard), rowSums((gradient %*% fit$var) * gradient))
  }, numeric(2 * nrow(new)))
  own <- seq_len(nrow(new))
  list(estimate = both[own, , drop = FALSE], variance = both[-own, , drop = FALSE])
}

# A function of the time, which gives each new row's cumulative `hazard` and its `gradient`.
parametric_hazards <- function(fit, data, new, distribution) {
  own <- parametric_rows(fit, data, new)
  function(time) {
    z <- (log(time) - own$location) / own$scale
    tail <- error_of(distribution)(z)$survival
    list(hazard = -tail$value, gradient = cbind(own$x / own$scale, own$of_scale * z) * tail$slope)
  }
}

# Each new row's columns `x`, its `location` and `scale`, and which scale it is `of_scale`.
parametric_rows <- function(fit, data, new) {
  rows <- rbind(data, new[names(data)])
  is_new <- seq_len(nrow(rows)) > nrow(data)
  stratum <- strata_of_rows(fit$terms, rows, nrow(data))
  which_scale <- scale_of_rows(fit)[match(stratum[is_new], stratum)]
  # With strata() and an interaction or an offset, survival's own frame mixes up the columns.
  terms <- stats::delete.response(fit$terms)
  frame <- refusing_new_levels(stats::model.frame(terms, rows, xlev = fit$xlevels))
  x <- stats::model.matrix(fit, frame)[is_new, , drop = FALSE]
  offsets <- lapply(calls_to("offset", fit$terms), eval, rows, environment(fit$terms))
  location <- c(x %*% replace(fit$coefficients, is.na(fit$coefficients), 0)) +
    Reduce(`+`, offsets, numeric(nrow(rows)))[is_new]
  list(
    x = x, location = location, scale = unname(fit$scale)[which_scale],
    of_scale = outer(which_scale, seq_len(nrow(fit$var) - ncol(x)), `==`)
  )
}

# See predict-standardise.R.
standardise_parametric <- function(data, outcome, worlds, share, times, taus, formula, distribution,
                                   observed = data) {
  fit <- remembered(call_survreg, data, outcome, formula, distribution, observed)
  by_row <- parametric_scores(fit, data, data, outcome, distribution) %*% model_covariance(fit)
  influence <- sums_by_unit(by_row, data$.unit, max(data$.unit))
  # Simpson's rule in the cube root of the time, in which a steep start is smooth.
  roots <- seq(0, 1, length.out = 201)
  simpson <- c(1, rep(c(4, 2), 99), 4, 1) / 600
  plan <- nodes_of_measures(times, taus, function(tau) {
    list(time = tau * roots^3, width = simpson * 3 * tau * roots^2)
  })
  lapply(worlds, function(world) {
    hazards <- parametric_hazards(fit, data, world, distribution)
    found <- summed_over_nodes(function(time) {
      own <- hazards(max(time, 1e-300))
      gradient <- colSums(share * exp(-own$hazard) * own$gradient)
      list(value = (time > 0) * -expm1(-own$hazard), gradient = (time > 0) * gradient)
    }, plan$nodes, plan$mix, nrow(world))
    gradient <- crossprod(found$gradients, plan$mix)
    list(list(values = found$values, influence = influence %*% gradient, end = Inf))
  })
}

# Which of the fit's scales each fitted row has.
scale_of_rows <- function(fit) {
  strata <- fit$model[startsWith(names(fit$model), "strata(")]
  if (length(fit$scale) == 1) {
    return(rep(1, nrow(strata)))
  }
  as.integer(if (length(strata) == 1) strata[[1]] else survival::strata(strata))
}

parametric_risks <- function(data, ...) {
  pmax(predict_parametric(data, ..., new = data)$estimate, -1e300)
}

parametric_concordance <- function(...) {
  fit <- remembered(call_survreg, ...)
  fit$y[, 1] <- fit$y[, 1] * clock_for_survival(list(time = fit$y[, 1]))
  found <- survival::concordance(fit)
  list(estimate = found$concordance, variance = c(found$var))
}
