# Predictions of a Cox model, and its checks. The arguments are fit_cox()'s.

coxph_for_prediction <- function(...) remembered(coxph_with_its_data, ...)

coxph_with_its_data <- function(data, outcome, formula, ties = "efron", observed = data,
                                id = NULL, tt = NULL) {
  is_kept <- is.null(tt) # with tt() they would have a row for each patient and event
  formula <- cox_formula(formula, observed)
  call_coxph(formula, data, outcome, ties, id, tt, model = is_kept, x = is_kept)
}

predict_cox <- function(data, outcome, formula, new, times, ...) {
  log_cumulative_hazard(list(remembered(cox_curves, data, outcome, formula, ...)), new, times)
}

# The logarithm of the cumulative hazard, which is survival's complementary log-log, and its
# variance. Each has a row for each of `new` and a column for each time. The `curves` are summed.
log_cumulative_hazard <- function(curves, new, times) {
  own <- seq_along(times)
  totals <- Reduce(`+`, lapply(curves, function(curve) {
    t(vapply(curve$paths(new), function(path) {
      refuse_beyond_path(times, path)
      is_passed <- outer(path$time, times, `<=`)
      c(path$hazard %*% is_passed, path_variance(path, is_passed, curve$covariance))
    }, c(times, times)))
  }))
  hazard <- totals[, own, drop = FALSE]
  list(estimate = log(hazard), variance = totals[, -own, drop = FALSE] / hazard^2)
}

# For each row and time, a number that rises with the risk of an event by then.
cox_risks <- function(data, outcome, formula, times, tt = NULL, ...) {
  if (!is.null(tt)) refuse("The AUC can't take tt(), as the risks change order. Use concordance().")
  fit <- coxph_for_prediction(data, outcome, formula, ...)
  log_risk <- fit$linear.predictors
  stratum <- if (is.null(fit$strata)) rep(1, nrow(data)) else as.integer(fit$strata)
  hazard <- cumulative_hazard(outcome, exp(log_risk), stratum)[, "exit"]
  vapply(times, function(time) {
    log_risk + log(stats::ave(hazard * (outcome$time <= time), stratum, FUN = max) + 1e-300)
  }, log_risk)
}

cox_concordance <- function(...) {
  found <- coxph_for_prediction(...)$concordance
  list(estimate = found[["concordance"]], variance = found[["std"]]^2)
}

proportional_hazards <- function(...) remembered(hazard_proportionality, ...)

hazard_proportionality <- function(..., tt = NULL) {
  if (!is.null(tt)) {
    refuse("With tt() the hazards are not proportional by design. Test that term with test().")
  }
  fit <- with_fixed_frailties(coxph_with_its_data(...), ...)
  if (length(fit$coefficients) == 0) refuse("A model of strata alone has no hazard ratio to test.")
  found <- survival::cox.zph(fit)
  table <- found$table
  list(
    term = rownames(table), statistic = unname(table[, "chisq"]), df = unname(table[, "df"]),
    trend = c(lapply(seq_len(ncol(found$y)), residual_trend, found), list(NULL))
  )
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
  fit <- qr(basis[-seq_along(grid), , drop = FALSE][is_known, , drop = FALSE])
  list(
    time = test$time[by_time], place = place, residual = residual, grid = grid,
    estimate = c(on_grid %*% qr.coef(fit, residual[is_known])),
    variance = test$var[term, term] * rowSums((on_grid %*% chol2inv(qr.R(fit))) * on_grid)
  )
}
