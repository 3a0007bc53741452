# Draws of a regression's parameters from their posterior.

# From the normal approximation. `derivatives(coefficients)` gives the log-likelihood's `value`,
# `score` and `information`. A normal prior with a standard deviation of 5 is too weak to matter,
# except under separation, where a draw around the maximum likelihood would wreck the chain.
# The draw has its `mode` as an attribute, which is the best start for the next.
draw_coefficients <- function(start, derivatives, ...) {
  if (length(start) == 0) {
    return(start)
  }
  fit <- posterior_mode(start, derivatives, ...)
  draw <- fit$mode + c(fit$covariance %*% crossprod(fit$root, stats::rnorm(length(start))))
  `attr<-`(draw, "mode", fit$mode)
}

# The `mode`, the `covariance`, and the `root` of its inverse. The search ends at a step whose
# squared length in standard errors is below `tolerance`, and no step has a `reach` above 5.
posterior_mode <- function(start, derivatives, precision = 1 / 25, tolerance = 1, reach = abs) {
  prior <- if (is.matrix(precision)) precision else diag(precision, length(start))
  mode <- if (is.null(attr(start, "mode"))) start else attr(start, "mode")
  step <- 0
  best <- -Inf
  for (iteration in seq_len(200)) {
    local <- derivatives(mode + step)
    pull <- c(prior %*% (mode + step))
    value <- local$value - sum(pull * (mode + step)) / 2
    if (!is.finite(value) || value < best) {
      step <- step / 2
      next
    }
    best <- value
    mode <- mode + step
    root <- chol.default(local$information + prior)
    covariance <- chol2inv(root)
    score <- local$score - pull
    step <- c(covariance %*% score)
    # So short a step misses by less than the normal approximation does.
    if (sum(step * score) < tolerance) {
      return(list(mode = mode + step, covariance = covariance, root = root))
    }
    step <- step / max(1, reach(step) / 5)
  }
  stop("a regression of the imputation did not converge")
}

# As draw_coefficients(), where `information` is a function. In a large model it takes most of the
# time and hardly moves, so it is computed for draws 1, 2, 4, 8, ..., and when the search is slow.
draw_with_kept_information <- function(start, derivatives, rows, ...) {
  number <- sum(attr(start, "number"), 1)
  is_kept <- rows * length(start)^2 > 5e6
  keeper <- information_keeper(
    derivatives, is_kept, if (log2(number) %% 1 > 0) attr(start, "information")
  )
  draw <- draw_coefficients(start, keeper, ...)
  attr(draw, "number") <- number
  `attr<-`(draw, "information", environment(keeper)$information)
}

mode_with_kept_information <- function(start, derivatives, ...) {
  posterior_mode(start, information_keeper(derivatives, length(start) > 40), ...)
}

information_keeper <- function(derivatives, is_kept, information = NULL) {
  steps <- 0
  function(coefficients) {
    local <- derivatives(coefficients)
    steps <<- steps + 1
    if (is.finite(local$value) && (!is_kept || is.null(information) || steps > 4)) {
      information <<- local$information()
    }
    list(value = local$value, score = local$score, information = information)
  }
}

# The mean of each row and the standard deviation, under Jeffreys's prior.
draw_normal_model <- function(x, y) {
  fit <- stats::.lm.fit(x, y)
  kept <- seq_len(fit$rank)
  # The floor is for a target that other columns determine exactly.
  spread <- max(sqrt(sum(fit$residuals^2) / stats::rchisq(1, max(length(y) - fit$rank, 1))), 1e-8)
  noise <- backsolve(fit$qr, stats::rnorm(fit$rank), k = fit$rank)
  coefficients <- fit$coefficients[kept] + spread * noise
  list(mean = c(x[, fit$pivot[kept], drop = FALSE] %*% coefficients), spread = spread)
}

# The log-odds of each row for each level against the first, by multinomial regression.
draw_category_model <- function(x, y) {
  later_levels <- indicators(y)[, -1, drop = FALSE]
  derivatives <- if (nlevels(y) == 2) logistic_derivatives else multinomial_derivatives
  coefficients <- draw_coefficients(numeric(ncol(x) * ncol(later_levels)), function(coefficients) {
    derivatives(x, drop(later_levels), coefficients)
  })
  cbind(0, x %*% matrix(coefficients, ncol(x)))
}

multinomial_derivatives <- function(x, later_levels, coefficients) {
  log_odds <- x %*% matrix(coefficients, ncol(x))
  odds <- bounded_exp(log_odds)
  total <- 1 + rowSums(odds)
  list(
    value = sum(later_levels * log_odds) - sum(log(total)),
    score = c(crossprod(x, later_levels - odds / total)),
    information = multinomial_information(x, odds / total)
  )
}

# `chances` has a column for each level but the first.
multinomial_information <- function(x, chances) {
  weighted <- row_products(x, chances)
  level <- rep(seq_len(ncol(chances)), each = ncol(x))
  within_level <- cross_products(x, weighted)[rep(seq_len(ncol(x)), ncol(chances)), , drop = FALSE]
  within_level * outer(level, level, `==`) - cross_products(weighted)
}
