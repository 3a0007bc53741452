# What missingness depends on.

# The logistic regression of `missing` (0/1) on every column of `data`, which has no holes.
# A `status` is "ok", "separated" (the estimate is infinite), "aliased", or "undetermined" (other
# terms separate the rows so well that nothing is left to estimate it from).
missingness_regression <- function(missing, data) {
  columns <- model_columns(terms_formula(lapply(names(data), as.name), baseenv()), data)
  kept <- independent_columns(columns$x)
  spreads <- apply(columns$x, 2, stats::sd)
  x <- cbind(1, standardise(columns$x[, kept, drop = FALSE]))
  # Its warnings are of separation, which the status reports.
  run <- function(...) suppressWarnings(stats::glm.fit(x, missing, family = stats::binomial(), ...))
  errors_of <- function(fit) {
    errors <- rep(Inf, ncol(x))
    estimable <- fit$qr$pivot[seq_len(fit$rank)]
    replace(errors, estimable, sqrt(diag(chol2inv(fit$qr$qr, fit$rank))))
  }
  fit <- run(control = list(epsilon = 1e-10, maxit = 100))
  # At a finite maximum further steps change nothing. On the way to infinity the errors grow.
  start <- replace(fit$coefficients, is.na(fit$coefficients), 0)
  further <- run(start = start, control = list(epsilon = 1e-300, maxit = 4))
  is_separated <- errors_of(further) > pmin(1.5 * errors_of(fit), 1000)

  per_unit <- function(values) {
    replace(rep(NA_real_, length(kept)), kept, replace(values, is_separated, NA)[-1]) / spreads
  }
  status <- replace(ifelse(kept, "ok", "aliased"), which(kept)[is_separated[-1]], "separated")
  idle <- idle_terms(unique(columns$term[status == "separated"]), function(terms) {
    others <- x[, c(TRUE, !columns$term[kept] %in% terms), drop = FALSE]
    control <- list(epsilon = 1e-10, maxit = 100)
    without <- suppressWarnings(
      stats::glm.fit(others, missing, family = fit$family, control = control)
    )
    without$deviance < fit$deviance + 1e-3
  })
  list(
    name = colnames(columns$x),
    term = columns$term,
    estimate = unname(per_unit(fit$coefficients)),
    std_error = unname(per_unit(errors_of(further))),
    status = replace(status, status == "separated" & columns$term %in% idle, "undetermined"),
    p_value = stats::pchisq(fit$null.deviance - fit$deviance, sum(kept), lower.tail = FALSE)
  )
}

# Of the terms with infinite estimates, those that the separation `can_spare`.
idle_terms <- function(terms, can_spare) {
  alone <- Find(function(term) length(terms) == 1 || can_spare(setdiff(terms, term)), terms)
  if (!is.null(alone)) {
    return(setdiff(terms, alone))
  }
  Reduce(function(idle, term) c(idle, if (can_spare(c(idle, term))) term), terms, character())
}

# Little (1988): the distance of each pattern's means from those that are likeliest under MCAR.
# `y` is a matrix of numbers with column names. Gives NULL if there is nothing to test.
little_test <- function(y) {
  y <- scale(y[rowSums(!is.na(y)) > 0, , drop = FALSE])
  y <- without_determined_columns(y)
  y <- y[rowSums(!is.na(y)) > 0, , drop = FALSE]
  patterns <- rows_by_pattern(is.na(y))
  df <- sum(!is.na(y[vapply(patterns, `[`, numeric(1), 1), ])) - ncol(y)
  if (df <= 0) {
    return(NULL)
  }
  normal <- normal_by_em(y, patterns)
  if (is.null(normal)) {
    note("Little's test could not be run: the rows are too few to estimate the covariances.")
    return(NULL)
  }
  statistic <- sum(vapply(patterns, function(rows) {
    seen <- !is.na(y[rows[1], ])
    gap <- colMeans(y[rows, seen, drop = FALSE]) - normal$mean[seen]
    length(rows) * sum(gap * solve(normal$covariance[seen, seen], gap))
  }, numeric(1)))
  c(statistic = statistic, df = df, p_value = stats::pchisq(statistic, df, lower.tail = FALSE))
}

# Such as a total beside its parts. The least complete of them goes.
without_determined_columns <- function(y) {
  y <- y[, order(colSums(is.na(y))), drop = FALSE]
  complete <- y[stats::complete.cases(y), , drop = FALSE]
  kept <- if (nrow(complete) > ncol(y) + 1) independent_columns(complete) else TRUE
  if (!all(kept)) {
    note(
      "Left out of Little's test, as in the complete rows the other columns determine them: ",
      toString(colnames(y)[!kept]), "."
    )
  }
  y[, kept, drop = FALSE]
}

# The maximum likelihood mean and covariance of standardised columns, or NULL if that is singular.
normal_by_em <- function(y, patterns, iterations = 2000) {
  mean <- numeric(ncol(y))
  covariance <- diag(ncol(y))
  for (iteration in seq_len(iterations)) {
    if (rcond(covariance) < 1e-8) {
      return(NULL)
    }
    precision <- solve(covariance)
    residuals <- y - down_columns(mean, y)
    unexplained <- 0 * covariance
    for (rows in patterns) {
      holes <- is.na(y[rows[1], ])
      if (!any(holes)) next
      conditional <- solve(precision[holes, holes, drop = FALSE])
      slopes <- -precision[!holes, holes, drop = FALSE] %*% conditional
      residuals[rows, holes] <- residuals[rows, !holes, drop = FALSE] %*% slopes
      unexplained[holes, holes] <- unexplained[holes, holes] + length(rows) * conditional
    }
    step <- colMeans(residuals)
    updated <- (crossprod(residuals) + unexplained) / nrow(y) - tcrossprod(step)
    # Relative to the precision, so that a covariance that is collapsing does not pass as settled.
    change <- max(abs(step), abs(precision %*% (updated - covariance)))
    mean <- mean + step
    covariance <- updated
    if (change < 1e-6) {
      return(list(mean = mean, covariance = covariance))
    }
  }
  NULL
}
