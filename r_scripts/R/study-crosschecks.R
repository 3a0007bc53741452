# The R side of the cross-checks, on plain matrices that Python can be given too.

# A Cox model's columns, and the times with near ties merged as coxph() merges them.
cox_columns <- function(data, outcome, formula, ties = "efron", observed = data) {
  fit <- coxph_for_prediction(data, outcome, formula, ties, observed)
  stratum <- if (is.null(fit$strata)) rep(1L, nrow(data)) else as.integer(fit$strata)
  columns <- list(x = matrix(fit$x, nrow(data)), name = colnames(fit$x), stratum = stratum)
  c(columns, merge_near_ties(outcome))
}

hazard_of_rows <- function(outcome, log_risk, stratum) {
  cumulative_hazard(outcome, exp(log_risk), stratum)[, "exit"]
}

kaplan_meier <- function(outcome) {
  outcome <- merge_near_ties(outcome)
  curve <- survival::survfit(with_response(read_formula(~1), outcome), timefix = FALSE)
  curve$surv[findInterval(outcome$time, curve$time)]
}

# A number, or the probability of a 1. Without `settings` the learner is tuned as the paper does.
learner_predictions <- function(learner, x, y, new_x = x, settings = NULL) {
  if (all(y %in% 0:1)) y <- factor(y)
  model <- learner_named(learner)
  if (is.null(settings)) settings <- model$tune(x, y, logical(ncol(x)), single = TRUE)
  predicted <- fit_and_predict(model, settings, x, y, new_x)
  if (is.factor(y)) predicted[, 2] else predicted
}

# A row for each coefficient. `estimates` and `variances` have one for each imputation.
pooled_by_mice <- function(estimates, variances, df_complete) {
  t(vapply(seq_len(ncol(estimates)), function(column) {
    pooled <- mice::pool.scalar(estimates[, column], variances[, column], df_complete + 1, k = 1)
    c(pooled$qbar, sqrt(pooled$t), pooled$df, pooled$fmi)
  }, numeric(4)))
}
