# Predictions of a Cox model, and its checks. The arguments are fit_cox()'s.

coxph_for_prediction <- function(data, outcome, formula, ties = "efron", observed = data,
                                 id = NULL) {
  model <- with_response(bind_formula(formula, observed), outcome)
  fit <- call_coxph(model, data, ties, id, model = TRUE, x = TRUE)
  # New rows may lack the reference level, and the fit knows the order already.
  assign("relevel", function(x, ref) factor(x), envir = environment(model))
  fit
}

# The logarithm of the cumulative hazard, which is survival's complementary log-log, and its
# variance. Each has a row for each of `new` and a column for each time.
predict_cox <- function(data, outcome, formula, new, times, ...) {
  fit <- coxph_for_prediction(data, outcome, formula, ...)
  plain <- with_plain_columns(fit, rbind(data, new[names(data)]))
  new <- plain$new
  batches <- split(seq_len(nrow(new)), ceiling(seq_len(nrow(new)) / 100)) # a curve can be long
  rows <- do.call(rbind, lapply(batches, function(batch) {
    curves <- survival::survfit(plain$fit, newdata = new[batch, , drop = FALSE])
    lengths <- if (is.null(curves$strata)) length(curves$time) else curves$strata
    curve <- rep(seq_along(batch), rep_len(lengths, length(batch)))
    time <- rep_len(curves$time, length(curve))
    t(vapply(split(seq_along(curve), curve), function(own) {
      refuse_beyond(times, max(time[own]), if (!is.null(curves$strata)) " in a row's stratum")
      steps <- findInterval(times, time[own]) + 1
      c(c(0, curves$cumhaz[own])[steps], c(0, curves$std.err[own])[steps])
    }, numeric(2 * length(times))))
  }))
  hazard <- rows[, seq_along(times), drop = FALSE]
  list(estimate = log(hazard), variance = (rows[, -seq_along(times), drop = FALSE] / hazard)^2)
}

# survfit() mistakes the stratum of an expression such as strata(factor(centre)), and refuses an
# interaction that lacks a main effect. So it gets the same `fit` in terms of its model matrix, and
# likewise the `new` rows, which follow the fitted ones in `rows`.
with_plain_columns <- function(fit, rows) {
  is_new <- seq_len(nrow(rows)) > fit$n
  evaluate <- function(call) eval(call, rows, environment(fit$terms))
  strata <- unique(calls_to("strata", fit$formula))
  parts <- unlist(lapply(strata, function(call) as.list(call)[-1]))
  stratum <- group_numbers(lapply(parts, evaluate), nrow(rows))
  if (max(stratum) > max(stratum[!is_new])) {
    terms <- toString(vapply(strata, deparse1, ""))
    refuse("A new row has a level that the model has not seen, in ", terms, ".")
  }
  offsets <- lapply(calls_to("offset", fit$formula), evaluate)
  plain <- data.frame(stratum = factor(sprintf("s%07d", stratum)), shift = Reduce(`+`, offsets, 0))
  kept <- !is.na(fit$coefficients)
  plain$x <- unname(refusing_new_levels(stats::model.matrix(fit, rows))[, kept, drop = FALSE])
  terms <- c("x", if (length(offsets) > 0) "offset(shift)", if (max(stratum) > 1) "strata(stratum)")
  formula <- stats::reformulate(terms, ".outcome", env = environment(fit$terms))
  same <- call_coxph(
    formula, plain[!is_new, ], fit$method, NULL,
    init = unname(fit$coefficients[kept]), iter.max = 0, model = TRUE
  )
  same$var <- fit$var[kept, kept, drop = FALSE]
  list(fit = same, new = plain[is_new, ])
}

refusing_new_levels <- function(expression) {
  withCallingHandlers(expression, simpleError = function(error) {
    if (grepl("new level|strata", conditionMessage(error))) {
      refuse("A new row has a level that the model has not seen: ", conditionMessage(error), ".")
    }
  })
}

refuse_beyond <- function(times, end, where = NULL) {
  if (any(times > end)) {
    refuse(
      "The time ", format(max(times)), " is beyond the follow-up, which ends at ", format(end),
      where, ". Choose earlier times."
    )
  }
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

cox_concordance <- function(...) {
  found <- coxph_for_prediction(...)$concordance
  list(estimate = found[["concordance"]], variance = found[["std"]]^2)
}

proportional_hazards <- function(...) {
  table <- survival::cox.zph(coxph_for_prediction(...))$table
  list(term = rownames(table), statistic = unname(table[, "chisq"]), df = unname(table[, "df"]))
}
