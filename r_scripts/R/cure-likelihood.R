# The observed-data likelihood of the Cox mixture cure model, and two local models of it.
#
# Its parameters are the `coefficients` (incidence, then latency) and the `jumps` of the baseline
# hazard. A local model gives the `score` and `information` of the coefficients with the hazard
# eliminated, and `jumps(step, fraction)`: the hazard that goes with a step in them.

# `x` (with its intercept) and `z` are the columns of the incidence and of the latency, with their
# rows in the order of `sets`.
sorted_problem <- function(x, z, sets) {
  latency <- ncol(x) + seq_len(ncol(z))
  list(sets = sets, x = x, z = z, incidence = seq_len(ncol(x)), latency = latency)
}

# Some rows of a problem, perhaps repeated. NULL if they have no event.
with_rows <- function(problem, rows) {
  event <- problem$sets$event[rows]
  if (!any(event)) {
    return(NULL)
  }
  sets <- risk_sets(list(time = problem$sets$rank[rows], event = event))
  rows <- rows[sets$order]
  sorted_problem(problem$x[rows, , drop = FALSE], problem$z[rows, , drop = FALSE], sets)
}

with_coefficients <- function(problem, kept) {
  sorted_problem(
    problem$x[, kept[problem$incidence], drop = FALSE],
    problem$z[, kept[problem$latency], drop = FALSE],
    problem$sets
  )
}

cure_state <- function(problem, coefficients, jumps) {
  sets <- problem$sets
  log_odds <- c(problem$x %*% coefficients[problem$incidence])
  log_risk <- c(problem$z %*% coefficients[problem$latency])
  risk <- bounded_exp(log_risk)
  exposure <- hazard_at_exit(sets, jumps) * risk
  posterior_log_odds <- log_odds - exposure
  list(
    coefficients = coefficients,
    jumps = jumps,
    log_odds = log_odds,
    risk = risk,
    exposure = exposure,
    uncured = uncured_probability(sets, log_odds, exposure),
    log_likelihood = sum((posterior_log_odds + log_risk)[sets$event]) +
      sum(sets$deaths * log(jumps)) +
      sum(log1p_exp(posterior_log_odds[sets$unknown])) - sum(log1p_exp(log_odds))
  )
}

# By default no covariate has an effect.
initial_cure_state <- function(problem, coefficients = NULL) {
  sets <- problem$sets
  uncured <- replace(as.numeric(sets$event), sets$unknown, 0.5)
  if (is.null(coefficients)) {
    coefficients <- numeric(ncol(problem$x) + ncol(problem$z))
    coefficients[1] <- stats::qlogis((sum(uncured) + 0.5) / (length(uncured) + 1))
  }
  risk <- bounded_exp(c(problem$z %*% coefficients[problem$latency]))
  cure_state(problem, coefficients, breslow_jumps(sets, uncured * risk))
}

# Newton's model. In the cumulative hazards H1..HK the observed information is tridiagonal, so
# its Schur complement costs O(n p^2). NULL where the likelihood is not concave in the hazard.
observed_model <- function(problem, state) {
  sets <- problem$sets
  x <- problem$x
  z <- problem$z
  prior <- expit(state$log_odds)
  uncured <- state$uncured
  doubt <- uncured * (1 - uncured)
  latency_weight <- uncured - doubt * state$exposure
  between <- crossprod(x, doubt * state$exposure * z)
  information <- rbind(
    cbind(crossprod(x, (prior * (1 - prior) - doubt) * x), between),
    cbind(t(between), crossprod(z, latency_weight * state$exposure * z))
  )
  score <- c(crossprod(x, uncured - prior), crossprod(z, sets$event - uncured * state$exposure))

  totals <- risk_set_totals(
    sets, state$risk * cbind(uncured, doubt * state$risk, doubt * x, latency_weight * z)
  )
  totals[, 1] <- sets$deaths / state$jumps - totals[, 1]
  by_interval <- totals - rbind(totals[-1, , drop = FALSE], 0)
  root <- factor_tridiagonal(sets$deaths / state$jumps^2, -by_interval[, 2])
  if (is.null(root)) {
    return(NULL)
  }
  # The hazard's score, then its information with each coefficient.
  half_solved <- root$forward(by_interval[, -2, drop = FALSE])
  eliminated <- crossprod(half_solved)
  list(
    score = score - eliminated[-1, 1],
    information = information - eliminated[-1, -1, drop = FALSE],
    hazard_gain = eliminated[1, 1],
    # Of sums of the cumulative hazards, by each column of `weights`: the loadings of their error
    # given the coefficients, and how they move with those.
    hazard_uncertainty = function(weights) {
      own <- root$forward(weights)
      list(loadings = own, slopes = -crossprod(own, half_solved)[, -1, drop = FALSE])
    },
    # How the cumulative hazard at each event time moves with each coefficient.
    hazard_slopes = function() {
      -matrix(apply(half_solved[, -1, drop = FALSE], 2, root$back), nrow(half_solved))
    },
    jumps = function(step, fraction) {
      change <- fraction * root$back(c(half_solved %*% c(1, -step)))
      # On the log scale, where a jump stays positive.
      state$jumps * bounded_exp((change - c(0, change[-length(change)])) / state$jumps)
    }
  )
}

# EM's model, which is concave everywhere: the complete-data likelihood, at P(uncured).
expected_model <- function(problem, state) {
  beta <- state$coefficients[problem$latency]
  incidence <- logistic_derivatives(problem$x, state$uncured, state$coefficients[problem$incidence])
  latency <- cox_derivatives(problem$sets, problem$z, state$uncured, beta)
  information <- diag(length(state$coefficients))
  information[problem$incidence, problem$incidence] <- incidence$information
  information[problem$latency, problem$latency] <- latency$information
  list(
    score = c(incidence$score, latency$score),
    information = information,
    hazard_gain = Inf, # unknown, so that only Newton's model can declare convergence
    jumps = function(step, fraction) {
      risk <- bounded_exp(c(problem$z %*% (beta + fraction * step[problem$latency])))
      breslow_jumps(problem$sets, state$uncured * risk)
    }
  )
}
