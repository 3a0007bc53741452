# The Cox mixture cure model: logistic regression for being uncured (the incidence), and a Cox
# model for the time to the event among the uncured (the latency).

# `incidence` and `latency` are one-sided formulas; the rest is as for fit_cox(). smcure has no
# analytic covariance, so with it that is NA: see bootstrap_cure().
fit_cure <- function(data, outcome, incidence, latency, engine = "builtin", observed = data) {
  columns <- cure_columns(data, outcome, incidence, latency, observed)
  problem <- columns$problem
  builtin <- estimate_cure(problem)
  note_short_plateau(columns)
  note_late_start(outcome)
  note_few_clusters(problem$sets$unit)
  kept <- columns$estimable
  infinite <- is_unbounded(builtin$covariance, columns$unscale)
  note_cure_divergence(columns$part[kept][infinite], columns$name[kept][infinite])
  fit <- run_cure_engine(engine, problem, with_robust_covariance(builtin, problem))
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

# The estimates from resampled rows or clusters, one row each: NA where the fit is not finite.
# Events are not resampled apart from the rest, which would hide the intercept's variance.
bootstrap_cure <- function(data, outcome, incidence, latency, resamples, engine = "builtin",
                           observed = data) {
  columns <- cure_columns(data, outcome, incidence, latency, observed)
  estimates <- matrix(NA_real_, resamples, length(columns$name))
  unit <- columns$problem$sets$unit
  clusters <- if (anyDuplicated(unit)) split(seq_along(unit), unit) else seq_len(nrow(outcome))
  for (resample in seq_len(resamples)) {
    rows <- unlist(clusters[sample.int(length(clusters), replace = TRUE)], use.names = FALSE)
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

note_short_plateau <- function(columns) {
  sets <- columns$problem$sets
  counts <- c(rowsum(0 + sets$on_plateau, sets$stratum))
  sizes <- tabulate(sets$stratum)
  where <- function(is_chosen) {
    if (length(counts) > 1) paste(" in", columns$name_strata(which(is_chosen)))
  }
  advice <- "so cure can't be told from a late event. Check the follow-up with follow_up."
  if (any(counts == 0)) {
    note(
      "The survival curve has no plateau", where(counts == 0),
      ": nobody was followed past the last event, ", advice
    )
  }
  if (any(is_short <- counts > 0 & (counts < 5 | counts < 0.01 * sizes))) {
    note(
      "The survival curve has almost no plateau", where(is_short), ": only ", sum(counts[is_short]),
      " of ", sum(sizes[is_short]), " rows were followed past the last event, ", advice
    )
  }
  if (length(counts) > 1 && any(is_small <- tabulate(sets$stratum[sets$event]) < 10)) {
    note(
      "There are under 10 events", where(is_small), ". The last of so few comes early, so too ",
      "many are taken as cured. Merge small strata, or make the column a covariate."
    )
  }
}

# Nothing shows the events before the first entry.
note_late_start <- function(outcome) {
  first <- if (!is.null(outcome$start)) min(outcome$start)
  if (isTRUE(first > 0.1 * stats::median(outcome$time[outcome$event == 1]))) {
    note(
      "Nobody was followed before the time ", signif(first, 3), ", so the chance of cure is that ",
      "of a patient who is still free of the event then."
    )
  }
}
