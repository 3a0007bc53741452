# The observed-data likelihood of the Cox mixture cure model, and two local models of it.
#
# Its parameters are the `coefficients` (incidence, then latency) and the `jumps` of the baseline
# hazard. A local model gives the `score` and `information` of the coefficients with the hazard
# eliminated, and `jumps(step, fraction)`: the hazard that goes with a step in them.
#
# A row's likelihood is that of its outcome, over that of being free of the event at its entry. Both
# have the same form, so each sum is one over the exits less one over the entries.

# `x` (with its intercept) and `z` are the columns of the incidence and of the latency, with their
# rows in the order of `sets`.
sorted_problem <- function(x, z, sets) {
  latency <- ncol(x) + seq_len(ncol(z))
  list(sets = sets, x = x, z = z, incidence = seq_len(ncol(x)), latency = latency)
}

# Some rows of a problem, perhaps repeated. NULL if they have no event.
with_rows <- function(problem, rows) {
  sets <- problem$sets
  if (!any(sets$event[rows])) {
    return(NULL)
  }
  sets <- risk_sets_again(sets, rows)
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

# It has each row's `exposure` and chance of being `uncured` at its exit, and those at its `entry`.
cure_state <- function(problem, coefficients, jumps) {
  sets <- problem$sets
  log_odds <- c(problem$x %*% coefficients[problem$incidence])
  log_risk <- c(problem$z %*% coefficients[problem$latency])
  risk <- bounded_exp(log_risk)
  at_end <- function(end) {
    exposure <- hazard_at(end, sets, jumps) * risk
    each <- sets$event * 0
    each[end$event] <- (log_odds - exposure + log_risk)[end$event]
    each[end$unknown] <- log1p_exp((log_odds - exposure)[end$unknown])
    list(exposure = exposure, uncured = uncured_probability(end, log_odds, exposure), each = each)
  }
  exit <- at_end(sets)
  entry <- if (is.null(sets$entry)) {
    list(exposure = 0, uncured = expit(log_odds), each = log1p_exp(log_odds))
  } else {
    at_end(sets$entry)
  }
  list(
    coefficients = coefficients, jumps = jumps, log_odds = log_odds, risk = risk,
    exposure = exit$exposure, uncured = exit$uncured, entry = entry,
    log_likelihood = sum(sets$weight * (exit$each - entry$each)) + sum(sets$deaths * log(jumps))
  )
}

# By default no covariate has an effect.
initial_cure_state <- function(problem, coefficients = NULL) {
  sets <- problem$sets
  uncured <- replace(as.numeric(sets$event), sets$unknown, 0.5)
  if (is.null(coefficients)) {
    coefficients <- numeric(ncol(problem$x) + ncol(problem$z))
    share <- (sum(sets$weight * uncured) + 0.5) / (sum(sets$weight + 0 * uncured) + 1)
    coefficients[1] <- stats::qlogis(share)
  }
  risk <- bounded_exp(c(problem$z %*% coefficients[problem$latency]))
  cure_state(problem, coefficients, breslow_jumps(sets, uncured * risk))
}

# `term(end, uncured, exposure)` at the exits, less the same at the entries if any is delayed.
exits_less_entries <- function(sets, state, term) {
  at_exit <- term(sets, state$uncured, state$exposure)
  if (is.null(sets$entry)) {
    return(at_exit)
  }
  at_exit - term(sets$entry, state$entry$uncured, state$entry$exposure)
}

# Each row's weighted residuals in the two parts. Times its columns, they are its scores.
cure_residuals <- function(sets, state) {
  expected <- state$uncured * state$exposure - state$entry$uncured * state$entry$exposure
  list(
    incidence = sets$weight * (state$uncured - state$entry$uncured),
    latency = sets$weight * (sets$event - expected)
  )
}

cure_score <- function(problem, state) {
  residuals <- cure_residuals(problem$sets, state)
  c(crossprod(problem$x, residuals$incidence), crossprod(problem$z, residuals$latency))
}

# Newton's model. In the cumulative hazards H1..HK the observed information is tridiagonal, so
# its Schur complement costs O(n p^2). NULL where the likelihood is not concave in the hazard.
observed_model <- function(problem, state) {
  sets <- problem$sets
  x <- problem$x
  z <- problem$z
  doubt_of <- function(uncured) uncured * (1 - uncured)
  by_both <- function(term) sets$weight * exits_less_entries(sets, state, term)
  of_both <- by_both(function(end, uncured, exposure) doubt_of(uncured) * exposure)
  between <- crossprod(x, of_both * z)
  of_latency <- by_both(function(end, uncured, exposure) {
    (uncured - doubt_of(uncured) * exposure) * exposure
  })
  of_incidence <- sets$weight * (doubt_of(state$entry$uncured) - doubt_of(state$uncured))
  information <- rbind(
    cbind(crossprod(x, of_incidence * x), between),
    cbind(t(between), crossprod(z, of_latency * z))
  )

  totals <- exits_less_entries(sets, state, function(end, uncured, exposure) {
    doubt <- doubt_of(uncured)
    by_row <- cbind(uncured, doubt * state$risk, doubt * x, (uncured - doubt * exposure) * z)
    totals_not_ended(end, sets$weight * state$risk * by_row)
  })
  totals[, 1] <- sets$deaths / state$jumps - totals[, 1]
  by_interval <- less_neighbour(sets, totals)
  root <- factor_in_blocks(sets$deaths / state$jumps^2, -by_interval[, 2], sets$steps_by_stratum)
  if (is.null(root)) {
    return(NULL)
  }
  # The hazard's score, then its information with each coefficient.
  half_solved <- root$forward(by_interval[, -2, drop = FALSE])
  eliminated <- crossprod(half_solved)
  list(
    score = cure_score(problem, state) - eliminated[-1, 1],
    information = information - eliminated[-1, -1, drop = FALSE],
    hazard_gain = eliminated[1, 1],
    root = root, half_solved = half_solved[, -1, drop = FALSE],
    jumps = function(step, fraction) {
      change <- fraction * root$back(half_solved %*% c(1, -step))
      # On the log scale, where a jump stays positive.
      state$jumps * bounded_exp(c(less_neighbour(sets, change, by = -1)) / state$jumps)
    }
  )
}

# EM's model, which is concave everywhere: the complete-data likelihood, at P(uncured).
expected_model <- function(problem, state) {
  sets <- problem$sets
  alpha <- state$coefficients[problem$incidence]
  beta <- state$coefficients[problem$latency]
  incidence <- logistic_derivatives(problem$x, state$uncured, alpha, sets$weight)
  latency <- cox_derivatives(sets, problem$z, state$uncured, beta)
  information <- diag(length(state$coefficients))
  information[problem$incidence, problem$incidence] <- incidence$information
  information[problem$latency, problem$latency] <- latency$information
  model <- list(
    score = c(incidence$score, latency$score),
    information = information,
    hazard_gain = Inf, # unknown, so that only Newton's model can declare convergence
    jumps = function(step, fraction) {
      risk <- bounded_exp(c(problem$z %*% (beta + fraction * step[problem$latency])))
      breslow_jumps(sets, state$uncured * risk)
    }
  )
  if (is.null(sets$entry)) model else with_steps_uphill(model, problem, state)
}

# With delayed entry EM's step need not climb. The true score does, and so does a hazard that is
# multiplied by the ratio of the positive to the negative part of its own score.
with_steps_uphill <- function(model, problem, state) {
  sets <- problem$sets
  risk <- sets$weight * state$risk
  gains <- sets$deaths / state$jumps + total_not_ended(sets$entry, risk * state$entry$uncured)
  growth <- gains / total_not_ended(sets, risk * state$uncured)
  model$score <- cure_score(problem, state)
  model$jumps <- function(step, fraction) state$jumps * growth^fraction
  model
}
