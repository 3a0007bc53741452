# The Cox mixture cure model: logistic regression for being uncured (the incidence), and a Cox
# model for the time to the event among the uncured (the latency).

# `incidence` and `latency` are one-sided formulas; the rest is as for fit_cox(). smcure has no
# analytic covariance, so with it that is NA: see bootstrap_cure().
fit_cure <- function(data, outcome, incidence, latency, engine = "builtin", observed = data) {
  columns <- cure_columns(data, outcome, incidence, latency, observed)
  problem <- columns$problem
  builtin <- estimate_cure(problem)
  note_short_plateau(problem$sets)
  kept <- columns$estimable
  infinite <- is_unbounded(builtin$covariance, columns$unscale)
  note_cure_divergence(columns$part[kept][infinite], columns$name[kept][infinite])
  fit <- run_cure_engine(engine, problem, builtin)
  if (!fit$converged && !any(infinite)) {
    note_not_converged("The cure model's fit did not converge.")
  }

  covariance <- matrix(NA_real_, length(kept), length(kept))
  if (!is.null(fit$covariance)) {
    covariance[kept, kept] <- columns$unscale %*% tcrossprod(fit$covariance, columns$unscale)
  }
  list(
    engine = engine,
    part = columns$part,
    name = columns$name,
    term = columns$term,
    estimate = on_data_scale(fit$estimate, columns),
    covariance = (covariance + t(covariance)) / 2,
    converged = fit$converged && !any(infinite),
    df_complete = max(sum(outcome$event) - sum(kept), 1)
  )
}

# The estimates from resampled rows, one row each: NA where the fit failed or is not finite.
# Events are not resampled apart from the rest, which would hide the intercept's variance.
bootstrap_cure <- function(data, outcome, incidence, latency, resamples, engine = "builtin",
                           observed = data) {
  columns <- cure_columns(data, outcome, incidence, latency, observed)
  estimates <- matrix(NA_real_, resamples, length(columns$name))
  for (resample in seq_len(resamples)) {
    rows <- sample.int(nrow(outcome), replace = TRUE)
    estimate <- refit_cure(engine, with_rows(columns$problem, rows))
    if (!is.null(estimate)) estimates[resample, ] <- on_data_scale(estimate, columns)
  }
  estimates
}

refit_cure <- function(engine, problem) {
  builtin <- finite_fit(problem)
  if (is.null(builtin)) {
    return(NULL)
  }
  tryCatch(
    {
      fit <- run_cure_engine(engine, problem, builtin, precise = FALSE)
      if (fit$converged) fit$estimate
    },
    simpleError = function(error) note(engine, " stopped on a resample: ", conditionMessage(error))
  )
}

# The fit, or NULL where there is none that is finite.
finite_fit <- function(problem) {
  fit <- if (!is.null(problem)) estimate_cure(problem)
  if (isTRUE(fit$converged) && !any(is_unbounded(fit$covariance))) fit
}

on_data_scale <- function(estimate, columns) {
  replace(rep(NA_real_, length(columns$name)), columns$estimable, columns$unscale %*% estimate)
}

# A standard error of 100 for one standard deviation of a column means that the likelihood is flat.
is_unbounded <- function(covariance, unscale = diag(nrow(covariance))) {
  unbounded <- diag(covariance) > 1e4
  unbounded[1] <- unbounded[1] && c(unscale[1, ] %*% covariance %*% unscale[1, ]) > 1e4
  unbounded
}

note_cure_divergence <- function(parts, names) {
  causes <- c(
    incidence = "nobody, or everybody, in a group appears to be cured",
    latency = "all the events of one group come first or a group has none"
  )
  for (part in unique(parts)) {
    note_infinite(
      "The ", part, " coefficient of ", toString(names[parts == part]), " may be infinite ",
      "(separation), as when ", causes[[part]], "."
    )
  }
}

note_short_plateau <- function(sets) {
  count <- sum(sets$on_plateau)
  advice <- "so cure can't be told from a late event. Check the follow-up with follow_up."
  if (count == 0) {
    note("The survival curve has no plateau: nobody was followed past the last event, ", advice)
  } else if (count < 5 || count < 0.01 * length(sets$event)) {
    note(
      "The survival curve has almost no plateau: only ", count, " of ", length(sets$event),
      " rows were followed past the last event, ", advice
    )
  }
}

# See check-misfit.R. The hazard is estimated too, so a row's score has its pull on that.
cure_influence <- function(data, outcome, incidence, latency, engine = "builtin", observed = data) {
  columns <- cure_columns(data, outcome, incidence, latency, observed)
  problem <- columns$problem
  fit <- estimate_cure(problem)
  local <- observed_model(problem, fit$state)
  if (is.null(local)) refuse("The cure model's likelihood is too flat.")
  place <- order(problem$sets$order)
  passed <- problem$sets$event_times_passed[place] + 1
  hazard <- cumsum(c(0, fit$state$jumps))
  hazard_slopes <- rbind(0, local$hazard_slopes())
  score <- function(new, rows) {
    both <- rbind(data, new)
    of_part <- function(formula, part) {
      x <- model_columns(bind_formula(formula, observed), both)$x
      x <- x[-seq_len(nrow(data)), part$estimable, drop = FALSE]
      (x - down_columns(part$centre, x)) / down_columns(part$spread, x)
    }
    x <- cbind(1, of_part(incidence, columns$parts$incidence))
    z <- of_part(latency, columns$parts$latency)
    log_odds <- c(x %*% fit$estimate[problem$incidence])
    risk <- bounded_exp(c(z %*% fit$estimate[problem$latency]))
    exposure <- hazard[passed[rows]] * risk
    event <- outcome$event[rows]
    uncured <- pmax(event, expit(log_odds - exposure) * !problem$sets$on_plateau[place[rows]])
    cbind(x * (uncured - expit(log_odds)), z * (event - uncured * exposure)) -
      uncured * risk * hazard_slopes[passed[rows], , drop = FALSE]
  }
  kept <- columns$estimable
  list(
    part = columns$part[kept], name = columns$name[kept], changes = changes_in(score),
    covariance = tcrossprod(fit$covariance, columns$unscale)
  )
}
