# The Cox model.

# `outcome` has the columns time, event (0/1) and, with delayed entry, start. `formula` is
# one-sided. Spline knots come from `observed`, so that all imputations share one basis. `id` names
# the column of patients, where they have several rows.
fit_cox <- function(data, outcome, formula, ties = "efron", observed = data, id = NULL) {
  formula <- bind_formula(formula, observed)
  troubles <- character()
  fit <- withCallingHandlers(
    run_coxph(formula, data, outcome, ties, id),
    warning = function(warning) {
      if (grepl("infinite|converge|iterations", conditionMessage(warning))) {
        troubles <<- c(troubles, conditionMessage(warning))
        invokeRestart("muffleWarning")
      }
    },
    simpleError = function(error) refuse_overflow(conditionMessage(error), formula)
  )
  estimate <- fit$coefficients
  for (trouble in troubles) note_divergence(trouble, names(estimate))

  estimable <- !is.na(estimate)
  list(
    engine = "survival",
    part = rep("hazard", length(estimate)),
    name = names(estimate),
    term = fit$term,
    estimate = unname(estimate),
    covariance = unname(as.matrix(fit$var)), # the robust one, with cluster()
    converged = length(troubles) == 0,
    df_complete = max(sum(outcome$event) - sum(estimable), 1)
  )
}

# A fit, with each coefficient's `term`.
run_coxph <- function(formula, data, outcome, ties, id = NULL) {
  has_specials <- any(c("strata", "cluster", "offset") %in% all.names(formula))
  if (is.null(outcome$start) && is.null(id) && !has_specials) {
    columns <- model_columns(formula, data)
    return(c(run_coxph_fit(columns$x, outcome, ties), list(term = columns$term)))
  }
  fit <- call_coxph(with_response(formula, outcome), data, ties, id, na.action = stats::na.fail)
  fit$term <- character(length(fit$coefficients))
  for (label in names(fit$assign)) fit$term[fit$assign[[label]]] <- label
  fit
}

call_coxph <- function(formula, data, ties, id, ...) {
  data <- droplevels(data)
  arguments <- list(formula, data = quote(data), ties = ties, ...)
  if (!is.null(id)) arguments$id <- as.name(id)
  do.call(survival::coxph, arguments)
}

# coxph()'s own solver. Nine tenths of coxph()'s time goes to the model frame and the concordance.
run_coxph_fit <- function(x, outcome, ties = "efron") {
  if (!all(is.finite(x))) stop("a covariate of the Cox model is missing or infinite")
  outcome <- merge_near_ties(outcome)
  survival::coxph.fit(
    x, cbind(outcome$time, outcome$event),
    strata = NULL, control = survival::coxph.control(), method = ties, resid = FALSE
  )
}

# The outcome goes in the formula's environment, where it can't collide with a column.
with_response <- function(formula, outcome) {
  functions <- environment(formula)
  columns <- outcome[intersect(c("start", "time", "event"), names(outcome))]
  functions$.outcome <- do.call(survival::Surv, unname(as.list(columns)))
  stats::as.formula(call("~", quote(.outcome), formula[[2]]), env = functions)
}

note_divergence <- function(warning_text, names) {
  positions <- as.integer(regmatches(warning_text, gregexpr("[0-9]+", warning_text))[[1]])
  if (length(positions) == 0) {
    note("The Cox fit did not converge (", trimws(warning_text), "). Don't rely on its estimates.")
  } else {
    note(
      "The coefficient of ", toString(names[positions]), " may be infinite, as when all the ",
      "events of one group come first or a group has none. Don't rely on its estimate."
    )
  }
}

refuse_overflow <- function(error_text, formula) {
  if (grepl("finite risk score", error_text)) {
    offsets <- toString(vapply(calls_to("offset", formula), deparse1, ""))
    refuse(offsets, " is too large for a logarithm of a hazard ratio. Check its scale.")
  }
  if (grepl("coxph.wtest|overflow", error_text)) {
    refuse(
      "A coefficient of ", deparse1(formula[[2]]), " is infinite, as when a term puts the events ",
      "in order. Use fewer terms."
    )
  }
}
