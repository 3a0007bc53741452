# Accelerated failure time models, by survreg(). The arguments are otherwise fit_cox()'s.

fit_parametric <- function(data, outcome, formula, distribution, observed = data) {
  troubles <- character()
  fit <- withCallingHandlers(
    call_survreg(data, outcome, formula, distribution, observed),
    warning = function(warning) {
      if (grepl("converge|iterations", conditionMessage(warning))) {
        troubles <<- "The parametric fit did not converge."
        invokeRestart("muffleWarning")
      }
    }
  )
  scales <- if (distribution != "exponential") log(fit$scale)
  names <- rep("Log(scale)", length(scales))
  if (length(scales) > 1) names <- paste(names, names(scales))
  x <- stats::model.matrix(fit)
  # survreg() is silent when a level has no events, and its time ratio runs off to infinity.
  variance <- diag(as.matrix(if (is.null(fit$naive.var)) fit$var else fit$naive.var))
  is_infinite <- sqrt(variance[seq_len(ncol(x))]) * apply(x, 2, stats::sd) > 20 * max(fit$scale)
  if (any(is_infinite)) {
    troubles <- paste("The coefficient of", toString(colnames(x)[is_infinite]), "may be infinite.")
  }
  for (trouble in troubles) note(trouble, " Don't rely on its estimates.")
  effects <- Filter(function(label) !startsWith(label, "strata("), attr(fit$terms, "term.labels"))
  terms <- c("(Intercept)", effects)[match(attr(x, "assign"), unique(c(0, attr(x, "assign"))))]
  list(
    engine = "survival",
    part = rep(c("time", "scale"), c(ncol(x), length(scales))),
    name = c(names(fit$coefficients), names),
    term = c(terms, rep("Log(scale)", length(scales))),
    estimate = unname(c(fit$coefficients, scales)),
    covariance = unname(as.matrix(fit$var)),
    converged = length(troubles) == 0,
    df_complete = max(sum(outcome$event) - ncol(x) - length(scales), 1)
  )
}

call_survreg <- function(data, outcome, formula, distribution, observed = data) {
  data <- droplevels(data)
  formula <- bind_formula(formula, observed)
  arguments <- list(with_response(formula, outcome), quote(data), dist = distribution, x = TRUE)
  if (!is.null(outcome$weight)) arguments <- c(arguments, weight_arguments(formula, outcome, NULL))
  do.call(survival::survreg, c(arguments, model = TRUE))
}
