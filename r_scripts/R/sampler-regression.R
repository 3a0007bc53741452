# The Bayesian linear regression of a covariate on the others, with or without a random intercept.

# It is fitted to `units`, and predicts them all from the predictors `z`. Gives `draw(y, previous)`
# and `mean(fit)`. A unit's errors have the standard deviation `spread` times its `scale`, whose
# logarithm is linear in the target's `spread_columns`.
covariate_regression <- function(z, units, target) {
  model <- if (is.null(target$group)) {
    plain_regression(z)
  } else {
    grouped_regression(z$all()[, -1, drop = FALSE], units, target$group)
  }
  columns <- target$spread_columns
  scale_of <- function(fit) {
    if (is.null(fit$scaling)) {
      return(1)
    }
    relative_spread(fit$scaling$intercept + c(columns %*% fit$scaling$slopes))
  }
  draw <- function(y, previous) {
    precision <- if (!is.null(previous$scaling)) scale_of(previous)[units]^-2
    slopes <- if (!is.null(previous)) previous$coefficients[-1] / previous$spread
    draw_priors <- function() c(1e-8, draw_ridges(slopes, model$width - 1L))
    fit <- model$draw(y, precision, draw_priors, previous)
    if (!is.null(columns)) {
      errors <- (y - model$mean(fit)[units]) / fit$spread
      fit$scaling <- scaling_of(columns[units, , drop = FALSE], errors, previous$scaling)
    }
    fit
  }
  list(draw = draw, mean = model$mean, scale = scale_of)
}

relative_spread <- function(logarithm) exp(pmin.int(pmax.int(logarithm, -1.3), 1.3))

# The `intercept` and `slopes` of the errors' log standard deviation, which is 0 on average.
scaling_of <- function(columns, errors, previous, estimate = draw_coefficients) {
  centre <- colMeans(columns)
  columns <- columns - down_columns(centre, columns)
  start <- if (is.null(previous)) numeric(ncol(columns)) else previous$slopes
  slopes <- estimate(start, function(slopes) {
    squares <- errors^2 * exp(-2 * c(columns %*% slopes))
    list(
      value = -sum(squares) / 2, score = c(crossprod(columns, squares)),
      information = weighted_crossprod(columns, 1 + squares)
    )
  }, 1 / 0.5^2)
  list(slopes = slopes, intercept = -sum(centre * slopes))
}

# Its `draw` takes each unit's `precision` or NULL, and a function that draws the prior precision
# of each coefficient relative to the errors'.
plain_regression <- function(z) {
  delayedAssign("unweighted", z$gram())
  draw <- function(y, precision, draw_priors, previous) {
    ridges <- draw_priors()
    if (is.null(precision)) {
      return(draw_ridge_regression(z$cross(y), y, unweighted, ridges))
    }
    gram <- z$weighted_gram(precision)
    draw_ridge_regression(z$cross(precision * y), sqrt(precision) * y, gram, ridges)
  }
  list(width = z$width, draw = draw, mean = function(fit) c(z$times(fit$coefficients)))
}

draw_ridge_regression <- function(products, y, gram, ridges) {
  root <- chol.default(gram + diag(ridges, ncol(gram)))
  projected <- backsolve(root, c(products), transpose = TRUE)
  squares <- max(sum(y * y) - sum(projected * projected), 1e-12)
  spread <- sqrt(squares / stats::rchisq(1, max(length(y) - 1, 3)))
  coefficients <- backsolve(root, projected + spread * stats::rnorm(ncol(root)))
  list(coefficients = coefficients, spread = spread)
}

# With enough groups their means are predictors too, as slopes within and between groups can differ.
grouped_regression <- function(z, units, group) {
  count <- max(group)
  z <- cbind(1, z, if (count >= 10 * ncol(z) && ncol(z) > 0) group_means(z, group))
  fitted <- z[units, , drop = FALSE]
  member <- group[units]
  sums_of <- function(x) rowsum(rbind(x, matrix(0, count, ncol(x))), c(member, seq_len(count)))
  draw <- function(y, precision, draw_priors, previous) {
    if (is.null(precision)) precision <- rep.int(1, length(y))
    root <- sqrt(precision)
    # The last fit is only a guide, as the scale of y may have moved.
    guide <- if (is.null(previous)) fitted else cbind(1, fitted %*% previous$coefficients)
    residual <- stats::.lm.fit(root * guide, root * y)$residuals
    sums <- sums_of(cbind(precision, root * residual, precision * y, precision * fitted))
    sizes <- sums[, 1]
    means <- sums[, -1] / pmax.int(sizes, 1e-12)
    z_means <- means[, -(1:2), drop = FALSE]
    ratio <- draw_variance_ratio(residual, means[, 1], sizes)
    # Taking this share of each group's mean away makes the errors independent.
    removed <- (1 - 1 / sqrt(1 + ratio * sizes))[member]
    whitened <- root * (fitted - removed * z_means[member, , drop = FALSE])
    within <- root * (y - removed * means[member, 2])
    gram <- cross_products(whitened)
    ridges <- draw_priors()
    fit <- draw_ridge_regression(cross_products(whitened, within), within, gram, ridges)
    variance <- ratio / (1 + ratio * sizes)
    fit$intercepts <- variance * sizes * (means[, 2] - c(z_means %*% fit$coefficients)) +
      fit$spread * sqrt(variance) * stats::rnorm(count)
    fit
  }
  mean <- function(fit) c(z %*% fit$coefficients) + fit$intercepts[group]
  list(width = ncol(z), draw = draw, mean = mean)
}

# The intercepts' variance over the residual's, with both integrated out. The prior is uniform on
# the square root of the intraclass correlation, and the grid is fine near its peak.
draw_variance_ratio <- function(residuals, means, sizes) {
  squares <- sum(residuals^2)
  distinct <- sort(unique(sizes))
  kind <- match(sizes, distinct)
  groups <- tabulate(kind)
  between <- c(rowsum((sizes * means)^2, kind))
  log_posterior <- function(log_ratio) {
    ratio <- exp(log_ratio)
    inflation <- 1 + outer(ratio, distinct)
    remaining <- pmax.int(squares - c((ratio / inflation) %*% between), 1e-12 * squares)
    log_ratio / 2 - 1.5 * log1p(ratio) - c(log(inflation) %*% groups) / 2 -
      length(residuals) / 2 * log(remaining)
  }
  coarse <- seq(-10, 8, by = 0.25)
  values <- log_posterior(coarse)
  ends <- range(coarse[values > max(values) - 10]) + c(-0.25, 0.25)
  fine <- seq(ends[1], ends[2], length.out = 100)
  values <- log_posterior(fine)
  exp(sample(fine, 1, prob = exp(values - max(values))))
}
