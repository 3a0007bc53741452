#' Fit a mixture cure model
#'
#' Some patients are cured, and never have the event. A logistic model gives the chance of being
#' uncured (the *incidence*), and a Cox model the time to the event among the uncured (the
#' *latency*). The standard errors are analytic. It works inside `with()` of some imputations, and
#' `mice::pool()` takes the fits.
#'
#' @param formula The outcome and the latency's terms, such as `Surv(time, status) ~ rx + nodes`.
#'   It may have a time of entry, `strata()` for the latency's baseline, and `cluster()`.
#' @param data A data frame. By default the variables come from the formula's environment, as they
#'   do inside `with()`. Incomplete rows are dropped, with a warning.
#' @param incidence The incidence's terms, such as `~ rx + differ`, or `~ 1` for none. By default
#'   they are the latency's, with any strata as factors.
#' @param weights A column of sampling or treatment weights. The variance is then robust.
#'
#' @section Method:
#' A patient with the covariates \eqn{x} in the incidence and \eqn{z} in the latency survives to the
#' time \eqn{t} with the probability
#' \deqn{S(t) = 1 - \pi + \pi \exp\{ -H_0(t) e^{\beta' z} \}, \qquad
#'   \pi = \frac{1}{1 + e^{-\alpha' x}}.}{S(t) = 1 - pi + pi exp(-H0(t) exp(beta'z)), where
#'   pi = 1 / (1 + exp(-alpha'x)).}
#' The cumulative hazard \eqn{H_0} has a step at each event time, and tied events are handled by
#' Breslow's rule. Whoever is followed past the last event is taken as cured, so the follow-up must
#' be long enough for the survival curve to level off. The likelihood is maximised by EM and
#' Newton's method, and the covariance comes from the observed information of \eqn{\alpha},
#' \eqn{\beta} and the steps together.
#'
#' @return An object of the class `survimp_cure`, for `print()`, `summary()`, `coef()`, `vcov()`,
#'   `confint()` and `nobs()`. A coefficient is named as in `incidence:rx`.
#' @references Sy JP, Taylor JMG (2000). Estimation in a Cox proportional hazards cure model.
#'   *Biometrics* 56:227-236.
#' @examples
#' library(survival)
#' recurrence <- subset(colon, etype == 1)
#' cure_model(Surv(time, status) ~ rx, recurrence, incidence = ~ rx + sex)
#'
#' imputed <- impute_survival(Surv(time, status) ~ nodes, recurrence, m = 2, family = "cure")
#' if (requireNamespace("mice", quietly = TRUE)) {
#'   summary(mice::pool(with(imputed, cure_model(Surv(time, status) ~ nodes))))
#' }
#' @export
cure_model <- function(formula, data = NULL, incidence = NULL, weights = NULL) {
  env <- parent.frame()
  weights <- substitute(weights)
  spec <- model_spec(formula, "cure", NULL, weights, NULL, list(incidence = incidence), env)
  if (is.null(data)) {
    terms <- if (!is.null(incidence)) all.vars(right_side(incidence, "incidence", env))
    names <- unique(c(all.vars(spec$formula), terms, all.vars(weights)))
    data <- variables_as_frame(names, environment(spec$formula))
  }
  call <- match.call()
  with_codebook(data, function(book) {
    model <- read_model(spec, book)
    fits <- fits_to_sets(model, list(book$data), book, drops_rows = TRUE)
    fit <- fits[[1]]
    table <- by_rubins_rules(fits, model$family)
    table$term <- decoded(table$term, book)
    names <- paste0(table$part, ":", table$term)
    kept <- !is.na(fit$estimate)
    is_used <- stats::complete.cases(book$data[place_of(model$covariates)], model$outcome)
    structure(class = "survimp_cure", list(
      call = call, coefficients = stats::setNames(table$estimate, names),
      var = structure(fit$covariance[kept, kept, drop = FALSE], dimnames = list(names, names)),
      table = table[setdiff(names(table), c("df", "fmi"))], converged = fit$converged,
      n = sum(is_used), nevent = sum(model$outcome$event[is_used]), df.residual = fit$df_complete
    ))
  })
}

# Those that have a value for each row, which are the longest.
variables_as_frame <- function(names, env) {
  found <- Filter(is.atomic, mget(names, env, ifnotfound = list(list()), inherits = TRUE))
  if (length(found) == 0) refuse("Give the data, as in cure_model(formula, data).")
  rows <- vapply(found, NROW, numeric(1))
  structure(found[rows == max(rows)], row.names = seq_len(max(rows)), class = "data.frame")
}

#' @export
print.survimp_cure <- function(x, digits = 3, ...) {
  cat("Mixture cure model of", x$n, "patients with", x$nevent, "events\n")
  titles <- c(
    incidence = "Incidence: ratios of the odds of being uncured",
    latency = "Latency: hazard ratios among the uncured"
  )
  for (part in unique(x$table$part)) {
    cat("\n", titles[[part]], "\n", sep = "")
    shown <- c("term", "estimate", "std_error", "ratio", "ratio_low", "ratio_high", "p_value")
    print(x$table[x$table$part == part, shown], digits = digits, row.names = FALSE)
  }
  invisible(x)
}

#' @export
summary.survimp_cure <- function(object, ...) object$table

#' @importFrom stats vcov
#' @export
vcov.survimp_cure <- function(object, ...) object$var

#' @importFrom stats nobs
#' @export
nobs.survimp_cure <- function(object, ...) object$n

# These two are what mice::pool() asks of a fit.

#' @exportS3Method generics::tidy
tidy.survimp_cure <- function(x, ...) { # nolint: object_name_linter.
  columns <- c(estimate = "estimate", std.error = "std_error", p.value = "p_value")
  data.frame(term = names(x$coefficients), stats::setNames(x$table[columns], names(columns)))
}

#' @exportS3Method generics::glance
glance.survimp_cure <- function(x, ...) { # nolint: object_name_linter.
  data.frame(nobs = x$n, nevent = x$nevent, df.residual = x$df.residual)
}
