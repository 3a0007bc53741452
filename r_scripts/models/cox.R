# The Cox model.

# `outcome` has the columns time, event (0/1) and, with delayed entry, start. `formula` is
# one-sided. Spline knots come from `observed`, so that all imputations share one basis.
fit_cox <- function(data, outcome, formula, ties = "efron", observed = data) {
  formula <- with_response(bind_formula(formula, observed), outcome)
  data <- droplevels(data)
  troubles <- character()
  fit <- withCallingHandlers(
    survival::coxph(formula, data = data, ties = ties, na.action = stats::na.fail),
    warning = function(warning) {
      if (grepl("infinite|converge|iterations", conditionMessage(warning))) {
        troubles <<- c(troubles, conditionMessage(warning))
        invokeRestart("muffleWarning")
      }
    }
  )
  estimate <- stats::coef(fit)
  for (trouble in troubles) note_divergence(trouble, names(estimate))

  term <- character(length(estimate))
  for (label in names(fit$assign)) term[fit$assign[[label]]] <- label
  estimable <- !is.na(estimate)
  list(
    engine = "survival",
    part = rep("hazard", length(estimate)),
    name = names(estimate),
    term = term,
    estimate = unname(estimate),
    covariance = unname(as.matrix(fit$var)), # the robust one, with cluster()
    converged = length(troubles) == 0,
    df_complete = max(fit$nevent - sum(estimable), 1)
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
