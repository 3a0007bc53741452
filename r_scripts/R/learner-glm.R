# Linear, logistic, proportional-odds or multinomial regression, by the kind of target.

glm_learner <- function() {
  list(tune = function(x, y, protected, single) list(), fit = fit_glm)
}

fit_glm <- function(x, y, settings) {
  kept <- independent_columns(x)
  x <- x[, kept, drop = FALSE]
  predict_kept <- if (!is.factor(y)) {
    fit_linear(x, y)
  } else if (nlevels(y) == 2) {
    fit_logistic(x, y)
  } else if (is.ordered(y)) {
    fit_proportional_odds(x, y)
  } else {
    fit_multinomial(x, y)
  }
  function(new_x) predict_kept(new_x[, kept, drop = FALSE])
}

linear_score <- function(new_x, coefficients) {
  drop(cbind(1, new_x) %*% replace(coefficients, is.na(coefficients), 0))
}

fit_linear <- function(x, y) {
  coefficients <- stats::lm.fit(cbind(1, x), y)$coefficients
  function(new_x) linear_score(new_x, coefficients)
}

fit_logistic <- function(x, y) {
  fit <- stats::glm.fit(cbind(1, x), as.integer(y) - 1, family = stats::binomial())
  function(new_x) two_classes(stats::plogis(linear_score(new_x, fit$coefficients)))
}

two_classes <- function(second) {
  cbind(1 - second, second)
}

fit_proportional_odds <- function(x, y) {
  loadNamespace("MASS")
  fit <- tryCatch(MASS::polr(y ~ x), error = function(error) NULL)
  if (is.null(fit)) {
    warning("proportional odds could not be fitted, so multinomial regression was used")
    return(fit_multinomial(x, y))
  }
  function(new_x) {
    at_most <- stats::plogis(outer(-drop(new_x %*% fit$coefficients), fit$zeta, `+`))
    cbind(at_most, 1) - cbind(0, at_most)
  }
}

fit_multinomial <- function(x, y) {
  fit <- nnet::multinom(y ~ x, trace = FALSE, maxit = 200, MaxNWts = 1e5)
  function(new_x) {
    scores <- cbind(0, cbind(1, new_x) %*% t(stats::coef(fit)))
    odds <- exp(scores - apply(scores, 1, max))
    odds / rowSums(odds)
  }
}
