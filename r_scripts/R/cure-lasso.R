# The lasso-penalised cure model. The columns of one term, such as a factor's levels, are penalised
# as a group, so that they enter together and the reference level does not matter.

# `groups` numbers each coefficient's term, with 0 for the intercept. Gives the problem with each
# group's columns whitened, so that the terms of both parts compete on the scale of a score test.
lasso_problem <- function(problem, groups) {
  null_fit <- maximise_cure(with_coefficients(problem, groups == 0))
  null_coefficients <- replace(numeric(length(groups)), 1, null_fit$coefficients)
  null_model <- function() {
    expected_model(problem, cure_state(problem, null_coefficients, null_fit$jumps))
  }
  information <- null_model()$information
  information[problem$incidence, problem$incidence] <- logistic_derivatives(
    problem$x, 0, null_coefficients[problem$incidence],
    problem$sets$weight * is_first_row(problem$sets)
  )$information
  information <- information / sum(problem$sets$deaths)
  columns <- cbind(problem$x, problem$z)
  for (own in split(seq_along(groups), groups)[-1]) {
    columns[, own] <- columns[, own] %*% solve(chol(4 * information[own, own]))
  }
  problem$x <- columns[, problem$incidence, drop = FALSE]
  problem$z <- columns[, problem$latency, drop = FALSE]
  membership <- outer(seq_len(max(groups)), groups, `==`) + 0
  weights <- sqrt(rowSums(membership))
  entry <- group_lengths(membership, null_model()$score) / weights
  c(problem, list(membership = membership, weights = weights, largest_lambda = max(entry)))
}

group_lengths <- function(membership, coefficients) {
  sqrt(c(membership %*% coefficients^2))
}

# The `coefficients` and `log_likelihood` for each lambda, from the largest, until a fit fails.
lasso_path <- function(problem, lambdas, tolerance = 1e-6) {
  path <- list()
  state <- maximise_cure(problem, direction = lasso_step(problem, Inf))
  for (lambda in lambdas) {
    penalty <- function(coefficients) {
      lambda * sum(problem$weights * group_lengths(problem$membership, coefficients))
    }
    state <- maximise_cure(
      problem, cure_state(problem, state$coefficients, state$jumps), lasso_step(problem, lambda),
      penalty,
      em_steps = 0, tolerance = tolerance
    )
    if (!state$converged) {
      note("The lasso did not converge at its smallest penalties, which were left out.")
      break
    }
    path <- c(path, list(state[c("coefficients", "log_likelihood")]))
  }
  path
}

# The step that is best for a quadratic model less the penalty, by accelerated proximal gradients.
lasso_step <- function(problem, lambda) {
  function(score, curvature, coefficients) {
    information <- curvature$vectors %*% (t(curvature$vectors) * curvature$values)
    rate <- 1 / max(curvature$values)
    thresholds <- rate * lambda * problem$weights
    current <- ahead <- coefficients
    run <- 0
    for (iteration in seq_len(2000)) {
      moved <- ahead + rate * (score - c(information %*% (ahead - coefficients)))
      shrinkage <- pmin.int(thresholds / group_lengths(problem$membership, moved), 1)
      moved <- moved * (1 - c(shrinkage %*% problem$membership))
      if (max(abs(moved - ahead)) < 1e-7) break
      run <- if (sum((ahead - moved) * (moved - current)) > 0) 0 else run + 1
      ahead <- moved + run / (run + 3) * (moved - current)
      current <- moved
    }
    moved - coefficients
  }
}
