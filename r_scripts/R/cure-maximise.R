# Maximising a cure model's likelihood: EM steps first, then Newton's, and EM's where those fail.

# `direction(score, curvature, coefficients)` gives the step that is best for a local model, and
# `penalty(coefficients)` is subtracted from the log-likelihood. Returns the last state.
maximise_cure <- function(problem, state = initial_cure_state(problem), direction = newton_step,
                          penalty = function(coefficients) 0, em_steps = 2, tolerance = 1e-6) {
  for (iteration in seq_len(500)) {
    moved <- if (iteration > em_steps) {
      climb(problem, state, observed_model(problem, state), direction, penalty)
    }
    if (is.null(moved)) {
      moved <- climb(problem, state, expected_model(problem, state), direction, penalty)
    }
    if (is.null(moved)) break
    state <- moved
    if (state$gain < tolerance) {
      return(c(state, converged = TRUE))
    }
  }
  c(state, converged = FALSE)
}

# One step, halved until it is no descent. Its `gain` is what the local model had promised.
climb <- function(problem, state, model, direction, penalty) {
  if (is.null(model) || !all(is.finite(model$information))) {
    return(NULL)
  }
  start <- state$coefficients
  step <- direction(model$score, positive_curvature(model$information), start)
  gain <- model$hazard_gain + sum(model$score * step) + penalty(start) - penalty(start + step)
  rounding <- 1e-13 * (1 + abs(state$log_likelihood))
  floor <- state$log_likelihood - penalty(start) - rounding
  for (fraction in min(1, 3 / max(abs(step))) / 2^(0:10)) {
    moved <- cure_state(problem, start + fraction * step, model$jumps(step, fraction))
    if (isTRUE(moved$log_likelihood - penalty(moved$coefficients) >= floor)) {
      return(c(moved, gain = gain))
    }
  }
  NULL
}

# The information's eigenvectors, and its eigenvalues made positive so that steps go uphill.
positive_curvature <- function(information) {
  parts <- eigen(information, symmetric = TRUE)
  least <- 1e-14 * max(abs(parts$values), 1)
  list(
    vectors = parts$vectors,
    values = pmax.int(abs(parts$values), least),
    is_concave = all(parts$values > -1e6 * least)
  )
}

newton_step <- function(score, curvature, coefficients) {
  c(curvature$vectors %*% (crossprod(curvature$vectors, score) / curvature$values))
}

# The estimate, and its covariance from the observed information. That gives one more step for
# nothing, which takes the estimate to machine precision.
estimate_cure <- function(problem) {
  state <- maximise_cure(problem)
  local <- observed_model(problem, state)
  model <- if (is.null(local)) expected_model(problem, state) else local # only without convergence
  curvature <- positive_curvature(model$information)
  converged <- state$converged && curvature$is_concave && is.finite(model$hazard_gain)
  list(
    estimate = state$coefficients + if (converged) newton_step(model$score, curvature) else 0,
    covariance = curvature$vectors %*% (t(curvature$vectors) / curvature$values),
    converged = converged, state = state, local = local
  )
}

# The state in which the hazard is the best one for these coefficients. `jumps` is a first guess.
profile_hazard <- function(problem, coefficients, jumps = NULL) {
  if (is.null(jumps)) jumps <- initial_cure_state(problem, coefficients)$jumps
  stay <- function(score, curvature, coefficients) 0 * score
  maximise_cure(problem, cure_state(problem, coefficients, jumps), stay, em_steps = 0)
}
