# The Bayesian linear regression of a covariate on the others, with or without a random intercept.

# It is fitted to `units`, and predicts them all from the predictors `z`. `ridge` is the prior
# precision of a coefficient, relative to the residual's. Gives `draw(y, previous)` and `mean(fit)`.
covariate_regression <- function(z, units, group, ridge) {
  if (!is.null(group)) {
    return(grouped_regression(z$all()[, -1, drop = FALSE], units, group, ridge))
  }
  root <- penalised_root(z$gram(), ridge)
  list(
    draw = function(y, previous) draw_ridge_regression(z$cross(y), y, root),
    mean = function(fit) c(z$times(fit$coefficients))
  )
}

penalised_root <- function(gram, ridge) {
  chol.default(gram + diag(c(1e-8, rep.int(ridge, ncol(gram) - 1L)), ncol(gram)))
}

draw_ridge_regression <- function(products, y, root) {
  projected <- backsolve(root, products, transpose = TRUE)
  squares <- max(sum(y * y) - sum(projected * projected), 1e-12)
  spread <- sqrt(squares / stats::rchisq(1, max(length(y) - ncol(root), 3)))
  coefficients <- backsolve(root, projected + spread * stats::rnorm(ncol(root)))
  list(coefficients = coefficients, spread = spread)
}

# With enough groups their means are predictors too, as slopes within and between groups can differ.
grouped_regression <- function(z, units, group, ridge) {
  count <- max(group)
  z <- cbind(1, z, if (count >= 10 * ncol(z) && ncol(z) > 0) group_means(z, group))
  fitted <- z[units, , drop = FALSE]
  member <- group[units]
  sizes <- tabulate(member, count)
  means_of <- function(x) {
    x <- as.matrix(x)
    rowsum(rbind(x, matrix(0, count, ncol(x))), c(member, seq_len(count))) / pmax.int(sizes, 1)
  }
  z_means <- means_of(fitted)
  draw <- function(y, previous) {
    y_means <- c(means_of(y))
    # The last fit is only a guide, as the scale of y may have moved.
    guide <- if (is.null(previous)) fitted else cbind(1, fitted %*% previous$coefficients)
    residual <- stats::.lm.fit(guide, y)$residuals
    ratio <- draw_variance_ratio(sum(residual^2), c(means_of(residual)), sizes)
    # Taking this share of each group's mean away makes the errors independent.
    removed <- (1 - 1 / sqrt(1 + ratio * sizes))[member]
    whitened <- fitted - removed * z_means[member, , drop = FALSE]
    root <- penalised_root(crossprod(whitened), ridge)
    within <- y - removed * y_means[member]
    fit <- draw_ridge_regression(crossprod(whitened, within), within, root)
    variance <- ratio / (1 + ratio * sizes)
    fit$intercepts <- variance * sizes * (y_means - c(z_means %*% fit$coefficients)) +
      fit$spread * sqrt(variance) * stats::rnorm(count)
    fit
  }
  list(draw = draw, mean = function(fit) c(z %*% fit$coefficients) + fit$intercepts[group])
}

# The intercepts' variance over the residual's, with both integrated out. The prior is uniform on
# the square root of the intraclass correlation, and the grid is fine near its peak.
draw_variance_ratio <- function(squares, means, sizes) {
  distinct <- sort(unique(sizes))
  groups <- tabulate(match(sizes, distinct))
  between <- c(rowsum((sizes * means)^2, sizes))
  log_posterior <- function(log_ratio) {
    ratio <- exp(log_ratio)
    inflation <- 1 + outer(ratio, distinct)
    remaining <- pmax.int(squares - c((ratio / inflation) %*% between), 1e-12 * squares)
    log_ratio / 2 - 1.5 * log1p(ratio) - c(log(inflation) %*% groups) / 2 -
      sum(sizes) / 2 * log(remaining)
  }
  coarse <- seq(-10, 8, by = 0.25)
  values <- log_posterior(coarse)
  ends <- range(coarse[values > max(values) - 10]) + c(-0.25, 0.25)
  fine <- seq(ends[1], ends[2], length.out = 100)
  values <- log_posterior(fine)
  exp(sample(fine, 1, prob = exp(values - max(values))))
}
