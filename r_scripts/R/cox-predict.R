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
  own <- seq_along(times)
  paths <- lapply(curves, function(curve) curve$paths(new))
  totals <- t(vapply(seq_len(nrow(new)), function(row) {
    causes <- lapply(paths, function(of_cause) {
      path <- of_cause[[row]]
      refuse_beyond_path(times, path)
      is_passed <- outer(path$time, times, `<=`)
      c(list(hazard = c(path$hazard %*% is_passed)), path$error(is_passed))
    })
    c(Reduce(`+`, lapply(causes, `[[`, "hazard")), total_variance(causes))
  }, c(times, times)))
  hazard <- totals[, own, drop = FALSE]
  list(estimate = log(hazard), variance = totals[, -own, drop = FALSE] / hazard^2)
}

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

cox_concordance <- function(data, outcome, formula, ..., id = NULL, tt = NULL) {
  fit <- coxph_for_prediction(data, outcome, formula, ..., id = id, tt = tt)
  if (!is.null(tt)) {
    return(concordance_of(fit$y, -fit$linear.predictors, fit$strata, fit$weights, fit$unit))
  }
  if (is.null(c(id, outcome$weight))) {
    return(list(estimate = fit$concordance[["concordance"]], variance = fit$concordance[["std"]]^2))
  }
  unit <- sampling_units(data, formula, id)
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
  fit <- coxph_with_its_data(data, outcome, formula, ties, observed, id)
  fit <- with_fixed_frailties(fit, data, outcome, formula, ties, observed, id)
  if (length(fit$coefficients) == 0) refuse("A model of strata alone has no hazard ratio to test.")
  found <- if (has_sampling_weights(outcome)) {
    robust_proportionality(fit, outcome, sampling_units(data, formula, id))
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
  grid <- seq(min(place), max(place), length.out = 40)
  flexibility <- min(4, length(unique(place)))
  basis <- if (flexibility > 2) {
    splines::ns(c(grid, place), df = flexibility, intercept = TRUE)
  } else {
    cbind(1, c(grid, place))[, seq_len(flexibility), drop = FALSE]
  }
  on_grid <- basis[seq_along(grid), , drop = FALSE]
  is_known <- !is.na(residual)
  root <- if (is.null(test$weight)) 1 else sqrt(test$weight[by_time][is_known])
  x <- root * basis[-seq_along(grid), , drop = FALSE][is_known, , drop = FALSE]
  y <- root * residual[is_known]
  fit <- qr(x)
  inverse <- chol2inv(qr.R(fit))
  covariance <- if (is.null(test$weight)) {
    test$var[term, term] * inverse
  } else {
    crossprod((qr.resid(fit, y) * x) %*% inverse)
  }
  list(
    time = test$time[by_time], place = place, residual = residual, grid = grid,
    level = sum(root * y) / sum(root^2 + 0 * y), estimate = c(on_grid %*% qr.coef(fit, y)),
    variance = rowSums((on_grid %*% covariance) * on_grid)
  )
}
