# Predictions of a Cox model, and its checks. The arguments are fit_cox()'s.

coxph_for_prediction <- function(...) remembered(coxph_with_its_data, ...)

coxph_with_its_data <- function(data, outcome, formula, ties = "efron", observed = data,
                                id = NULL, tt = NULL) {
  formula <- cox_formula(formula, observed)
  if (!is.null(tt)) {
    return(coxph_on_split_rows(formula, data, outcome, ties, id, tt))
  }
  call_coxph(formula, data, outcome, ties, id, model = TRUE, x = TRUE)
}

predict_cox <- function(data, outcome, formula, new, times, ...) {
  log_cumulative_hazard(list(remembered(cox_curves, data, outcome, formula, ...)), new, times)
}

# The logarithm of the cumulative hazard, which is survival's complementary log-log, and its
# variance. Each has a row for each of `new` and a column for each time. The `curves` are summed.
log_cumulative_hazard <- function(curves, new, times) {
  is_smooth <- max(vapply(curves, count_periods, 0)) > most_periods
  hazards <- if (is_smooth) hazards_by_row else hazards_by_stratum
  totals <- hazards(curves, new, times)
  hazard <- totals[, seq_along(times), drop = FALSE]
  list(estimate = log(hazard), variance = totals[, -seq_along(times), drop = FALSE] / hazard^2)
}

# For each row of `new`: its cumulative hazards at the `times`, and then their variances.
hazards_by_row <- function(curves, new, times) {
  paths <- lapply(curves, paths_of_rows, new)
  t(vapply(seq_len(nrow(new)), function(row) {
    causes <- lapply(paths, function(path_of) {
      path <- path_of(row)
      refuse_beyond_path(times, path)
      is_passed <- outer(path$time, times, `<=`)
      c(list(hazard = c(path$hazard %*% is_passed)), path$error(is_passed))
    })
    c(Reduce(`+`, lapply(causes, `[[`, "hazard")), total_variance(causes))
  }, c(times, times)))
}

# The same, where a row has only a few risks. Its hazard is then a sum of the baseline's totals in
# those periods, whose errors all the rows of a stratum share.
hazards_by_stratum <- function(curves, new, times) {
  columns <- lapply(curves, columns_on_demand, new)
  stratum <- columns[[1]]$stratum
  ends <- curves[[1]]$ends
  for (own in unique(stratum)) {
    refuse_beyond_path(times, list(end = ends[[own]], has_strata = length(ends) > 1))
  }
  steps <- lapply(curves, function(model) {
    split(seq_along(model$steps$time), factor(model$steps$stratum, seq_along(ends)))
  })
  totals <- matrix(0, nrow(new), 2 * length(times))
  for (rows in split(seq_along(stratum), stratum)) {
    patients <- lapply(columns, function(own) own$of_rows(rows))
    own <- lapply(steps, `[[`, stratum[rows[1]])
    for (k in seq_along(times)) {
      causes <- Map(hazard_by_time, curves, own, patients, times[k])
      joined <- function(part) do.call(cbind, lapply(causes, `[[`, part))
      variance <- rowSums(joined("variance"))
      if (!is.null(causes[[1]]$influence)) {
        variance <- variance + quadratic_forms(joined("multiples"), crossprod(joined("influence")))
      }
      totals[rows, k + c(0, length(times))] <- c(rowSums(joined("hazard")), variance)
    }
  }
  totals
}

# The `hazard` of some `patients` by a `time`, in the stratum that has the `own` steps. With weights
# its error has, beside the `variance`, a patient's `multiples` of the columns of an `influence`.
hazard_by_time <- function(model, own, patients, time) {
  steps <- model$steps
  own <- own[steps$time[own] <= time]
  periods <- count_periods(model)
  is_within <- outer(period_of(model, steps$time[own]), seq_len(periods), `==`)
  risk <- matrix(patients$risk, ncol = periods)
  baseline <- c(steps$hazard[own] %*% is_within)
  expected <- crossprod(is_within * steps$hazard[own], steps$mean[own, , drop = FALSE])
  by_period <- c(risk) * down_columns(baseline, risk) * patients$x
  gradient <- unname(rowsum(by_period, c(row(risk)))) - risk %*% expected
  found <- list(hazard = risk %*% baseline, variance = numeric(nrow(risk)))
  if (is.null(model$influence)) found$variance <- quadratic_forms(gradient, model$covariance)
  if (is.null(model$units)) {
    found$variance <- found$variance + risk^2 %*% c(steps$variance[own] %*% is_within)
    return(found)
  }
  slopes <- matrix(0, length(steps$time), periods)
  slopes[own, ] <- is_within
  c(found, list(
    influence = cbind(baseline_influence(model, slopes), model$influence),
    multiples = cbind(risk, if (!is.null(model$influence)) gradient)
  ))
}

quadratic_forms <- function(rows, matrix) rowSums((rows %*% matrix) * rows)

# For each row and time, a number that rises with the risk of an event by then.
cox_risks <- function(data, outcome, formula, times, ...) {
  fit <- coxph_for_prediction(data, outcome, formula, ...)
  log_risk <- fit$linear.predictors
  stratum <- if (is.null(fit$strata)) rep(1, nrow(data)) else as.integer(fit$strata)
  hazard <- cumulative_hazard(outcome, exp(log_risk), stratum)[, "exit"]
  vapply(times, function(time) {
    log_risk + log(stats::ave(hazard * (outcome$time <= time), stratum, FUN = max) + 1e-300)
  }, log_risk)
}

cox_concordance <- function(data, outcome, formula, ties = "efron", observed = data, id = NULL,
                            tt = NULL) {
  bound <- cox_formula(formula, observed)
  if (!is.null(tt) && is_fitted_by_step(bound, periods_of_effect(outcome, tt), tt)) {
    fit <- fit_smooth_effects(bound, data, outcome, ties, id, tt)
    return(smooth_concordance(fit, sampling_units(data, formula, id)))
  }
  fit <- coxph_for_prediction(data, outcome, formula, ties, observed, id, tt)
  if (!is.null(tt)) {
    return(concordance_of(fit$y, -fit$linear.predictors, fit$strata, fit$weights, fit$unit))
  }
  is_grouped <- !is.null(c(id, outcome$weight)) || "cluster" %in% all.names(bound)
  unit <- if (is_grouped) sampling_units(data, formula, id)
  concordance_of(fit$y, -fit$linear.predictors, fit$strata, outcome$weight, unit)
}

# A higher `score` predicts a later event. The variance is by the influence of each `unit`.
concordance_of <- function(y, score, strata, weights, unit) {
  arguments <- list(y, score, strata = strata, weights = weights, cluster = unit, timefix = FALSE)
  found <- do.call(survival::concordancefit, Filter(Negate(is.null), arguments))
  list(estimate = found$concordance, variance = c(found$var))
}

proportional_hazards <- function(...) remembered(hazard_proportionality, ...)

hazard_proportionality <- function(data, outcome, formula, ties = "efron", observed = data,
                                   id = NULL, tt = NULL) {
  if (!is.null(tt)) {
    refuse("With tt() the hazards are not proportional by design. Test that term with test().")
  }
  unit <- sampling_units(data, formula, id)
  are_events_related <- anyDuplicated(unit[outcome$event == 1]) > 0 &&
    !is_frailty_of(unit, read_formula(formula), data)
  fit <- coxph_with_its_data(data, outcome, formula, ties, observed, id)
  fit <- with_fixed_frailties(fit, data, outcome, formula, ties, observed, id)
  if (length(fit$coefficients) == 0) refuse("A model of strata alone has no hazard ratio to test.")
  found <- if (has_sampling_weights(outcome) || are_events_related) {
    robust_proportionality(fit, outcome, unit, ties)
  } else if (!is.null(outcome$is_lingering)) {
    lingering_proportionality(fit, outcome, ties)
  } else {
    zph_in_any_units(fit)
  }
  table <- found$table
  list(
    term = rownames(table), statistic = unname(table[, "chisq"]), df = unname(table[, "df"]),
    trend = c(lapply(seq_len(ncol(found$y)), residual_trend, found), list(NULL))
  )
}

# cox.zph() fails if the columns differ much in size. A power of two changes no digit.
zph_in_any_units <- function(fit) {
  columns <- unlist(fit$assign[setdiff(names(fit$assign), names(which(fit$pterms > 0)))])
  unit <- rep(1, ncol(fit$x))
  unit[columns] <- 2^round(log2(apply(fit$x[, columns, drop = FALSE], 2, stats::sd) + 1e-300))
  fit$x[] <- fit$x / down_columns(unit, fit$x)
  fit$coefficients <- fit$coefficients * unit
  found <- survival::cox.zph(fit)
  # A term of several columns is shown by its part of the linear predictor, which has no unit.
  unit <- vapply(fit$assign, function(own) if (length(own) == 1) unit[own] else 1, 0)
  unit <- unname(unit[as_first_named(colnames(found$y))])
  found$y <- found$y / down_columns(unit, found$y)
  found$var <- found$var / tcrossprod(unit)
  found
}

# A term's scaled Schoenfeld residuals, which estimate its coefficient at each event's `time`, and
# the smooth curve that plot.cox.zph() draws through them. `place` is on the test's scale of time.
residual_trend <- function(term, test) {
  by_time <- order(test$time)
  place <- test$x[by_time]
  residual <- unname(test$y[by_time, term])
  smooth <- trend_basis(place)
  is_known <- !is.na(residual)
  root <- if (is.null(test$weight)) 1 else sqrt(test$weight[by_time][is_known])
  x <- root * smooth$at_events[is_known, , drop = FALSE]
  y <- root * residual[is_known]
  fit <- qr(x)
  inverse <- chol2inv(qr.R(fit))
  covariance <- if (is.null(test$weight)) {
    test$var[term, term] * inverse
  } else if (is.null(test$trend_spread)) {
    crossprod((qr.resid(fit, y) * x) %*% inverse)
  } else {
    inverse %*% test$trend_spread[[term]] %*% inverse
  }
  list(
    time = test$time[by_time], place = place, residual = residual, grid = smooth$grid,
    level = sum(root * y) / sum(root^2 + 0 * y), estimate = c(smooth$on_grid %*% qr.coef(fit, y)),
    variance = rowSums((smooth$on_grid %*% covariance) * smooth$on_grid)
  )
}

trend_basis <- function(place) {
  grid <- seq(min(place), max(place), length.out = 40)
  flexibility <- min(4, length(unique(place)))
  basis <- if (flexibility > 2) {
    knots_of <- function(x) stats::quantile(x, seq(0, 1, length.out = flexibility), names = FALSE)
    knots <- knots_of(c(grid, place))
    if (anyDuplicated(knots)) knots <- knots_of(unique(place)) # many events at one time
    splines::ns(c(grid, place), knots = knots[-c(1, flexibility)], intercept = TRUE)
  } else {
    cbind(1, c(grid, place))[, seq_len(flexibility), drop = FALSE]
  }
  list(
    grid = grid, on_grid = basis[seq_along(grid), , drop = FALSE],
    at_events = basis[-seq_along(grid), , drop = FALSE]
  )
}
