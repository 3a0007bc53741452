# Draws within bounds. Clipping or redrawing a normal draw would move its mean away from the bound.
# So each is taken to the same quantile of a bounded distribution with the same mean and variance.

bounded_draws <- function(model, state, working, bounds) {
  for (target in model$design$targets[intersect(names(bounds), names(working))]) {
    if (is.factor(target$values)) next # which takes only observed values
    holes <- target$missing
    normal <- conditional_normal(model, state, target$name)
    limits <- target$to_working(bounds[[target$name]])
    tally(
      sum(normal$mean[holes] <= limits[1] | normal$mean[holes] >= limits[2]),
      "Values of ", target$name, " that the model expected beyond a bound were set to that bound."
    )
    working[[target$name]][holes] <- same_quantile_within(
      limits, working[[target$name]][holes], normal$mean[holes], normal$spread[holes],
      target$values[!holes]
    )
  }
  working
}

# The distribution of each row's value, given the parameters and what is observed.
conditional_normal <- function(model, state, name) {
  own <- model$levels$rows
  if (name %in% names(own$y)) {
    level <- own
    values <- state$start.imp
    mean <- own$x %*% state$beta.start + random_parts(model, state)
    covariance <- state$l1cov.start
  } else { # given its cluster's random effects too
    level <- model$levels$clusters
    effects <- state$u.start[, seq_len(ncol(model$z) * sum(own$widths)), drop = FALSE]
    values <- cbind(effects, state$l2.start.imp[!duplicated(level$rows), , drop = FALSE])
    mean <- cbind(0 * effects, level$x %*% state$l2.beta.start)
    covariance <- state$l2cov.start
  }
  before <- ncol(values) - sum(level$widths)
  missing <- vapply(level$y, is.na, logical(nrow(values)))[, rep(seq_along(level$y), level$widths)]
  missing <- cbind(matrix(FALSE, nrow(values), before), missing)
  column <- before + level$first[[name]]
  normal <- list(mean = mean[, column], spread = rep(sqrt(covariance[column, column]), nrow(mean)))
  for (rows in rows_by_pattern(missing)) {
    seen <- !missing[rows[1], ]
    if (seen[column] || !any(seen)) next
    slopes <- solve(covariance[seen, seen], covariance[seen, column])
    normal$mean[rows] <- mean[rows, column] + (values - mean)[rows, seen, drop = FALSE] %*% slopes
    normal$spread[rows] <- sqrt(covariance[column, column] - sum(slopes * covariance[seen, column]))
  }
  lapply(normal, `[`, level$rows)
}

random_parts <- function(model, state) {
  if (is.null(model$clusters)) {
    return(0)
  }
  vapply(seq_len(ncol(state$beta.start)), function(column) {
    own_effects <- (column - 1) * ncol(model$z) + seq_len(ncol(model$z))
    rowSums(model$z * state$u.start[model$clusters, own_effects])
  }, numeric(nrow(model$z)))
}

# A beta distribution, or with one bound a gamma. Close to a bound the variance could be kept only
# by rare and extreme draws, so it is limited to what the `observed` values have for their mean.
same_quantile_within <- function(limits, draws, mean, spread, observed) {
  is_near <- abs(limits) < 1e4 # standard deviations
  if (!any(is_near)) {
    return(draws)
  }
  if (!is_near[1]) {
    return(-same_quantile_within(-rev(limits), -draws, -mean, spread, -observed))
  }
  room <- function(x) (x - limits[1]) * if (is_near[2]) limits[2] - x else 1
  bounded <- pmin(pmax(mean, limits[1]), limits[2])
  inside <- room(bounded) > 1e-3 * room(mean(observed))
  quantile <- stats::pnorm(pmin(pmax((draws - mean) / spread, -7), 7))[inside]
  above <- mean[inside] - limits[1]
  least <- room(mean(observed)) / stats::var(observed)
  precision <- pmax(room(mean[inside]) / spread[inside]^2, least)
  bounded[inside] <- limits[1] + if (is_near[2]) {
    share <- above / diff(limits)
    size <- pmax(precision - 1, 0.5)
    diff(limits) * beta_quantile(quantile, share * size, (1 - share) * size)
  } else {
    stats::qgamma(quantile, above * precision, precision)
  }
  bounded
}

# qbeta() is imprecise near 1, so it works from the end that the mass is at.
beta_quantile <- function(quantile, a, b) {
  is_high <- a > b
  near_end <- stats::qbeta(ifelse(is_high, 1 - quantile, quantile), pmin(a, b), pmax(a, b))
  ifelse(is_high, 1 - near_end, near_end)
}
