# A Cox model with a smooth tt(). Every patient at risk has new columns at each event time, so the
# time grows with their product. The risk sets are visited one by one, so the memory does not.

# As call_coxph(). The fit keeps its `likelihood`: see cox-solver.R.
fit_smooth_effects <- function(formula, data, outcome, ties, id, tt) {
  data <- droplevels(data)
  outcome <- merge_near_ties(outcome)
  as_one <- "0 * x + 1"
  fit <- with_names_as_written(cox_design(with_time_column(formula, as_one), data), formula, as_one)
  likelihood <- smooth_likelihood(
    event_risk_sets(outcome, strata_of_rows(formula, data), ties),
    columns_at_time(fit, formula, data, tt), centred_offsets(formula, data)
  )
  is_robust <- has_robust_variance(formula, data, outcome, id)
  fit <- with_estimates(fit, if (is_robust) sampling_units(data, formula, id), likelihood)
  c(fit[setdiff(names(fit), "x")], list(likelihood = likelihood))
}

# Gives a function of some rows and a time: their columns `x`, less a `centre`. In the `design`,
# each tt() is 1. So a column is the design's, times the value of each tt() in its term.
columns_at_time <- function(design, formula, data, tt) {
  calls <- unique(calls_to("tt", formula))
  inside <- lapply(calls, function(call) eval(call[[2]], data, environment(formula)))
  if (any(vapply(inside, NCOL, 0) > 1)) {
    refuse("A smooth tt() takes one column. Give each column a tt() of its own, or use steps.")
  }
  variables <- lapply(design$term, function(term) {
    vapply(formula_variables(read_formula(paste("~", term))), deparse1, "")
  })
  columns <- lapply(calls, function(call) {
    which(vapply(variables, is.element, logical(1), el = deparse1(call)))
  })
  changing <- unique(unlist(columns))
  fixed <- unname(design$x)
  centre <- replace(colMeans(fixed), changing, 0)
  fixed <- fixed - down_columns(centre, fixed)
  value_at <- time_function(tt)
  needs_each_time <- grepl("ifelse", tt, fixed = TRUE) # which takes its length from the test
  function(rows, time) {
    x <- fixed[rows, , drop = FALSE]
    if (needs_each_time) time <- rep(time, length(rows))
    for (k in seq_along(calls)) {
      x[, columns[[k]]] <- x[, columns[[k]]] * value_at(inside[[k]][rows], time)
    }
    for (column in changing) {
      values <- x[, column]
      centre[column] <- sum(values) / length(values)
      x[, column] <- values - centre[column]
    }
    list(x = x, centre = centre)
  }
}

# Gives a function of a step and the coefficients. It gives the `rows` at risk, with their columns
# as `columns_at` does and their weighted `risk`, and the places of the `events` among them. For
# each of those it has the `total` of the risks that are left, their `means`, and the hazard's
# `jump`. `expected` are each row's events.
risk_set_visitor <- function(sets, columns_at, offset) {
  tied <- sets$tied
  last_tied <- cumsum(tied$counts)
  place <- match(tied$row, sets$row)
  # The rows are in the falling order of their exits, and a first run of them has yet to enter.
  skipped <- findInterval(-seq_along(sets$time), -cummin(sets$entry))
  function(step, beta) {
    own <- last_tied[step] - tied$counts[step] + seq_len(tied$counts[step])
    places <- (skipped[step] + 1):sets$not_gone[step]
    events <- place[own] - skipped[step]
    if (!is.null(sets$by_entry)) {
      has_entered <- sets$entry[places] < step
      events <- cumsum(has_entered)[events]
      places <- places[has_entered]
    }
    rows <- sets$row[places]
    columns <- columns_at(rows, sets$time[step])
    x <- columns$x
    log_risk <- c(x %*% beta) + offset[rows]
    risk <- sets$weight[rows] * exp(log_risk)
    if (!is.null(sets$watched)) risk <- risk * c(1, sets$watched[step])[sets$is_lingering[rows] + 1]
    gone <- tied$gone[own]
    total <- sum(risk) - gone * sum(risk[events])
    of_events <- risk[events] %*% x[events, , drop = FALSE]
    sums <- rep(risk %*% x, each = length(own)) - gone %*% of_events
    jump <- tied$weight[own] / total
    expected <- risk * sum(jump)
    expected[events] <- risk[events] * sum((1 - gone) * jump)
    list(
      rows = rows, x = x, centre = columns$centre, log_risk = log_risk, risk = risk,
      events = events, weight = tied$weight[own], gone = gone, total = total, means = sums / total,
      jump = jump, expected = expected
    )
  }
}

# Beside what cox-solver.R asks for, it has its `sets` and their `visit`, the `baseline` steps of a
# patient whose log risk is each step's `level`, and the `exposure` that exposure_of_rows() gives.
smooth_likelihood <- function(sets, columns_at, offset) {
  visit <- risk_set_visitor(sets, columns_at, offset)
  steps <- seq_along(sets$time)
  derivatives <- function(beta) {
    value <- score <- squares <- of_means <- 0
    for (step in steps) {
      at <- visit(step, beta)
      weight <- sets$weight[at$rows[at$events]]
      value <- value + sum(weight * at$log_risk[at$events] - at$weight * log(at$total))
      score <- score + weight %*% at$x[at$events, , drop = FALSE] - at$weight %*% at$means
      squares <- squares + crossprod(at$x * sqrt(at$expected))
      of_means <- of_means + crossprod(at$means, at$weight * at$means)
    }
    list(
      value = value, score = c(score), information = squares - of_means, squares = diag(squares),
      events = sum(sets$events)
    )
  }
  scores <- function(beta) {
    total <- matrix(0, length(offset), length(beta))
    for (step in steps) {
      at <- visit(step, beta)
      own <- at$risk %o% c(at$jump %*% at$means) - at$expected * at$x
      x <- at$x[at$events, , drop = FALSE]
      own[at$events, ] <- own[at$events, ] -
        at$risk[at$events] %o% c((at$gone * at$jump) %*% at$means) +
        sets$weight[at$rows[at$events]] * (x - down_columns(colMeans(at$means), x))
      total[at$rows, ] <- total[at$rows, ] + own
    }
    total
  }
  baseline <- function(beta) {
    each <- vapply(steps, function(step) {
      at <- visit(step, beta)
      means <- c(at$jump %*% at$means) / sum(at$jump) + at$centre
      c(sum(at$jump), sum(at$jump / at$total), sum(at$centre * beta), means)
    }, numeric(3 + length(beta)))
    list(
      time = sets$time, stratum = sets$stratum, hazard = each[1, ], variance = each[2, ],
      level = each[3, ], mean = t(each[-(1:3), , drop = FALSE])
    )
  }
  exposure <- function(beta, values) {
    total <- matrix(0, length(offset), ncol(values))
    for (step in which(rowSums(values != 0) > 0)) {
      at <- visit(step, beta)
      total[at$rows, ] <- total[at$rows, ] + (at$risk * sum(at$jump)) %o% values[step, ]
    }
    total
  }
  list(
    sets = sets, visit = visit, derivatives = derivatives, scores = scores, baseline = baseline,
    exposure = exposure
  )
}

# As concordance_of(), where each pair is ordered by its risks at the time of its first event.
smooth_concordance <- function(fit, unit) {
  sets <- fit$likelihood$sets
  beta <- known_coefficients(fit)
  # For each row, the weight of its pairs, and of those in the right order less those in the wrong.
  pairs <- lead <- numeric(length(unit))
  for (step in seq_along(sets$time)) {
    at <- fit$likelihood$visit(step, beta)
    others <- at$rows[-at$events]
    for (event in at$events) {
      row <- at$rows[event]
      weight <- sets$weight[row] * sets$weight[others]
      gap <- at$log_risk[event] - at$log_risk[-at$events]
      signed <- weight * ((gap > 1e-12) - (gap < -1e-12))
      pairs[c(row, others)] <- pairs[c(row, others)] + c(sum(weight), weight)
      lead[c(row, others)] <- lead[c(row, others)] + c(sum(signed), signed)
    }
  }
  somers_d <- sum(lead) / sum(pairs)
  influence <- rowsum(lead - somers_d * pairs, unit) / sum(pairs)
  list(estimate = (1 + somers_d) / 2, variance = sum(influence^2))
}
