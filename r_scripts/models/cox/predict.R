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
  table <- survival::cox.zph(with_fixed_frailties(coxph_with_its_data(...), ...))$table
  list(term = rownames(table), statistic = unname(table[, "chisq"]), df = unname(table[, "df"]))
}
