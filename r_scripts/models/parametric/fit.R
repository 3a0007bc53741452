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
  c(parametric_names(fit), list(
    engine = "survival",
    term = c(terms, rep("Log(scale)", length(scales))),
    estimate = unname(c(fit$coefficients, scales)),
    covariance = unname(as.matrix(fit$var)),
    converged = length(troubles) == 0,
    df_complete = max(sum(outcome$event) - ncol(x) - length(scales), 1)
  ))
}

parametric_names <- function(fit) {
  scales <- rep("Log(scale)", nrow(as.matrix(fit$var)) - length(fit$coefficients))
  if (length(scales) > 1) scales <- paste(scales, names(fit$scale))
  list(
    part = rep(c("time", "scale"), c(length(fit$coefficients), length(scales))),
    name = c(names(fit$coefficients), scales)
  )
}

# See diagnostics/misfit.R.
parametric_influence <- function(data, outcome, formula, distribution, observed = data) {
  fit <- call_survreg(data, outcome, formula, distribution, observed)
  score <- function(new, rows) {
    own <- parametric_rows(fit, data, new)
    z <- (log(outcome$time[rows]) - own$location) / own$scale
    errors <- error_of(distribution)(z)
    event <- outcome$event[rows]
    slope <- ifelse(event == 1, errors$density$slope, errors$survival$slope)
    weight <- weights_of_rows(outcome)[rows]
    -weight * cbind(own$x * slope / own$scale, own$of_scale * (z * slope + event))
  }
  covariance <- as.matrix(if (is.null(fit$naive.var)) fit$var else fit$naive.var)
  c(parametric_names(fit), list(changes = changes_in(score), covariance = covariance))
}

call_survreg <- function(data, outcome, formula, distribution, observed = data) {
  data <- droplevels(data)
  formula <- bind_formula(formula, observed)
  arguments <- list(with_response(formula, outcome), quote(data), dist = distribution, x = TRUE)
  if (!is.null(outcome$weight)) arguments <- c(arguments, weight_arguments(formula, outcome, NULL))
  do.call(survival::survreg, c(arguments, model = TRUE))
}
