# Predictions of a Cox model, and its checks. The arguments are fit_cox()'s.

coxph_for_prediction <- function(...) remembered(coxph_with_its_data, ...)

coxph_with_its_data <- function(data, outcome, formula, ties = "efron", observed = data,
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
  plain <- remembered(plain_coxph, data, outcome, formula, ...)
  new <- plain$columns_of(rbind(data, new[names(data)]))[-seq_len(nrow(data)), ]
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
# interaction that lacks a main effect. So it gets the same `fit` in terms of its model matrix.
plain_coxph <- function(data, ...) {
  fit <- coxph_with_its_data(data, ...)
  kept <- !is.na(fit$coefficients)
  plain <- plain_columns(fit, data)
  terms <- c("x", "offset(shift)"[any(plain$shift != 0)], "strata(group)"[nlevels(plain$group) > 1])
  same <- call_coxph(
    stats::reformulate(terms, ".outcome", env = environment(fit$terms)), plain, fit$method, NULL,
    init = unname(fit$coefficients[kept]), iter.max = 0, model = TRUE
  )
  same$var <- fit$var[kept, kept, drop = FALSE]
  list(fit = same, columns_of = function(rows) plain_columns(fit, rows))
}

# `rows` start with the fitted ones.
plain_columns <- function(fit, rows) {
  evaluate <- function(call) eval(call, rows, environment(fit$terms))
  strata <- unique(calls_to("strata", fit$formula))
  parts <- unlist(lapply(strata, function(call) as.list(call)[-1]))
  stratum <- group_numbers(lapply(parts, evaluate), nrow(rows))
  if (max(stratum) > max(stratum[seq_len(fit$n)])) {
    terms <- toString(vapply(strata, deparse1, ""))
    refuse("A new row has a level that the model has not seen, in ", terms, ".")
  }
  offsets <- lapply(calls_to("offset", fit$formula), evaluate)
  plain <- data.frame(group = factor(sprintf("s%07d", stratum)), shift = Reduce(`+`, offsets, 0))
  x <- refusing_new_levels(stats::model.matrix(fit, rows))
  plain$x <- unname(x[, !is.na(fit$coefficients), drop = FALSE])
  plain
}

refusing_new_levels <- function(expression) {
  withCallingHandlers(expression, simpleError = function(error) {
    if (grepl("new level|strata", conditionMessage(error))) {
      refuse("A new row has a level that the model has not seen: ", conditionMessage(error), ".")
    }
  })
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
