# What a family needs beside its coefficients to predict without its data. The arguments are those
# of its fit.
#
# A baseline has its steps' `time` and cumulative `hazard`, for a patient whose columns are at the
# `origin`, and the `end` of its follow-up. Its log at each time of the `grid` has `slopes` in the
# coefficients, and given those a `variance`. A function gives a list by cause, of lists by stratum.

# A slope is a mean of the covariates of those at risk. Between two times of the grid, and after the
# last, there are enough events that no patient's values can be read from it.
coarse_steps <- function(outcome, times, fewest = 10, most = 12) {
  events <- sort(outcome$time[outcome$event == 1])
  count <- min(length(events) %/% fewest - 1, most)
  places <- if (count > 0) round(length(events) * seq_len(count) / (count + 1)) else 1
  unique(findInterval(events[places], times))
}

cox_baselines <- function(data, outcome, formula, ties = "efron", observed = data, id = NULL,
                          tt = NULL) {
  is_weighted <- has_sampling_weights(outcome)
  if (is_weighted) data$.unit <- sampling_units(data, formula, id)
  fit <- if (is_weighted) cox_with_influence else cox_baseline
  model <- fit(data, outcome, formula, ties, observed, id, tt)
  by_stratum <- function(values, stratum) split(values, factor(stratum, seq_along(model$ends)))
  list(unname(Map(
    stratum_baseline, by_stratum(seq_along(model$steps$time), model$steps$stratum),
    by_stratum(model$fitted$outcome[c("time", "event")], model$fitted$stratum), model$ends,
    MoreArgs = list(model = model, patient = mean_patient(model))
  )))
}

# Her columns `x` and her `risk`. With tt() they have a row for each of the model's periods.
mean_patient <- function(model) {
  kept <- environment(model$columns_of)
  x <- rbind(kept$origin$x)
  if (!is.null(model$periods)) {
    names <- setdiff(intersect(all.vars(kept$fit$terms), names(kept$data)), ".t")
    rows <- do.call(order, unname(kept$data[names]))
    rows <- rows[!duplicated(group_numbers(kept$data[names], nrow(kept$data))[rows])]
    some <- kept$data[rows[unique(round(seq(1, length(rows), length.out = 200)))], ]
    x <- do.call(rbind, lapply(blocks_of(model$periods, nrow(some)), function(periods) {
      rowsum(model$columns_of(some, periods)$x, rep(seq_along(periods), each = nrow(some)))
    }))
    x <- unname(x) / nrow(some)
  }
  mean <- list(x = x, offset = kept$origin$offset)
  beta <- kept$fit$coefficients[kept$kept]
  c(mean, list(risk = relative_risks(mean, beta, kept$origin, seq_along(model$periods))))
}

# Of the stratum that has the `own` steps and this `outcome`.
stratum_baseline <- function(own, outcome, end, model, patient) {
  time <- model$steps$time[own]
  row <- period_of(model, time)
  steps <- model$steps$hazard[own] * patient$risk[row]
  found <- list(
    time = time, hazard = cumsum(steps), offset = patient$offset, end = end,
    origin = patient$x[if (length(own) == 0 || is.null(model$periods)) 1 else row, , drop = FALSE]
  )
  if (length(own) == 0) {
    return(found)
  }
  grid <- coarse_steps(outcome, time)
  shares <- outer(seq_along(own), grid, `<=`) / rep(found$hazard[grid], each = length(own))
  x <- patient$x[row, , drop = FALSE]
  slopes <- crossprod(shares * steps, x - model$steps$mean[own, , drop = FALSE])
  errors <- vapply(seq_along(grid), function(k) {
    at_mean <- x - down_columns(slopes[k, ], x)
    error <- path_error(model, own, shares[, k, drop = FALSE] * patient$risk[row], at_mean)
    given_coefficients(error, model)
  }, numeric(1 + ncol(x)))
  errors <- matrix(errors, ncol = length(grid))
  slopes <- (slopes + t(errors[-1, , drop = FALSE])) * (nrow(outcome) >= 10)
  c(found, list(grid = time[grid], slopes = slopes, variance = errors[1, ]))
}

# An error's variance given the coefficients, and then its slopes in them. By the influence of the
# units, it can lean on them although the model says that it does not.
given_coefficients <- function(error, model) {
  if (is.null(model$influence)) {
    return(c(total_variance(list(error)), numeric(ncol(model$covariance))))
  }
  fit <- stats::lm.fit(model$influence, c(error$influence))
  c(sum(fit$residuals^2), replace(fit$coefficients, is.na(fit$coefficients), 0))
}

cause_baselines <- function(data, outcome, causes, ...) {
  lapply(seq_along(causes), function(cause) cox_baselines(data, of_cause(outcome, cause), ...)[[1]])
}

fine_gray_baselines <- function(data, outcome, cause, ...) {
  as_weighted_cox(cox_baselines, data, outcome, ...)
}

# Of the latency. Its slopes are in the coefficients of both parts.
cure_baselines <- function(data, outcome, incidence, latency, observed = data, ...) {
  fit <- builtin_cure_fit(data, outcome, incidence, latency, observed)
  if (is.null(fit$local)) refuse("The cure model did not converge, so it can't predict.")
  sets <- fit$problem$sets
  list(lapply(seq_len(max(sets$stratum)), function(stratum) {
    steps <- which(sets$step_stratum == stratum)
    time <- fit$moments[steps]
    hazard <- cumsum(fit$state$jumps[steps])
    grid <- coarse_steps(outcome[sets$order[sets$stratum == stratum], ], time)
    error <- hazard_uncertainty(fit, outer(seq_along(fit$moments), steps[grid], `==`) + 0)
    list(
      time = time, hazard = hazard, origin = rbind(fit$parts$latency$centre), offset = 0,
      end = max(outcome$time), grid = time[grid],
      slopes = error$slopes %*% solve(fit$unscale, tol = 0) / hazard[grid],
      variance = colSums(error$loadings^2) / hazard[grid]^2
    )
  }))
}

# A parametric model has no baseline. This is the place of each stratum's scale among the scales.
parametric_scales <- function(data, outcome, formula, distribution, observed = data) {
  if (!"strata" %in% all.names(read_formula(formula))) {
    return(1)
  }
  fit <- call_survreg(data, outcome, formula, distribution, observed)
  scale_of_rows(fit)[!duplicated(strata_of_rows(fit$terms, data))]
}
