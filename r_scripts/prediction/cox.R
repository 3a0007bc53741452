# Predictions of a Cox model, and its checks. The arguments are fit_cox()'s.

coxph_for_prediction <- function(data, outcome, formula, ties = "efron", observed = data,
                                 id = NULL, rewrite = identity) {
  model <- with_response(rewrite(bind_formula(formula, observed)), outcome)
  fit <- call_coxph(model, data, ties, id, model = TRUE, x = TRUE)
  # New rows may lack the reference level, and the fit knows the order already.
  assign("relevel", function(x, ref) factor(x), envir = environment(model))
  fit
}

# The logarithm of the cumulative hazard, which is survival's complementary log-log, and its
# variance. Each has a row for each of `new` and a column for each time.
predict_cox <- function(data, outcome, formula, new, times, observed = data, ...) {
  strata <- strata_as_columns(bind_formula(formula, observed), data, new)
  new <- strata$new
  fit <- coxph_for_prediction(strata$data, outcome, formula, observed = observed, ..., rewrite = strata$rewrite)
  batches <- split(seq_len(nrow(new)), ceiling(seq_len(nrow(new)) / 100)) # a curve can be long
  rows <- do.call(rbind, lapply(batches, function(batch) {
    curves <- refusing_new_levels(survival::survfit(fit, newdata = new[batch, , drop = FALSE]))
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

# survfit() finds a new row's stratum by its label, and mistakes that of an expression such as
# strata(factor(centre)). So each strata() term becomes a column with plain labels.
strata_as_columns <- function(formula, data, new) {
  calls <- unique(calls_to("strata", formula))
  names <- sprintf("stratum%d", seq_along(calls))
  both <- rbind(data, new[names(data)])
  is_new <- seq_len(nrow(both)) > nrow(data)
  for (k in seq_along(calls)) {
    parts <- lapply(as.list(calls[[k]])[-1], eval, both, environment(formula))
    number <- group_numbers(parts, nrow(both))
    if (max(number) > max(number[!is_new])) {
      refuse("A new row has a level that the model has not seen, in ", deparse1(calls[[k]]), ".")
    }
    labels <- factor(sprintf("s%07d", number))
    data[[names[k]]] <- labels[!is_new]
    new[[names[k]]] <- labels[is_new]
  }
  rewrite <- function(node) {
    place <- Position(function(own) identical(own, node), calls)
    if (!is.na(place)) {
      return(call("strata", as.name(names[place])))
    }
    if (is.call(node)) for (k in seq_along(node)[-1]) node[[k]] <- rewrite(node[[k]])
    node
  }
  list(data = data, new = new, rewrite = rewrite)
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
