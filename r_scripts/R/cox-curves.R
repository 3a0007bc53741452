# A Cox model's cumulative hazard for a new row, step by step, with what its variance needs. The
# numbers are survfit()'s, which can't give them with tt(), a frailty or for several causes.

# What predictions need of a fit: see cox_baseline(). survfit()'s formula counts a weight as that
# many patients, so with weights the errors are by the influence of each unit.
cox_curves <- function(data, outcome, formula, ties = "efron", observed = data, id = NULL,
                       tt = NULL) {
  if (has_sampling_weights(outcome)) {
    data$.unit <- sampling_units(data, formula, id)
    return(cox_with_influence(data, outcome, formula, ties, observed, id, tt))
  }
  model <- cox_baseline(data, outcome, formula, ties, observed, id, tt)
  model[c("columns_of", "steps", "ends", "periods", "covariance")]
}

# Gives a function from a row of `new` to its path. A path has the `time` of each step, its
# `hazard`, and the `end` of its stratum's follow-up. Its `error(slopes)` is that of
# sum(slopes * hazard), for each column of `slopes`: a `variance`, and the `influence` of each unit,
# which causes share.
paths_of_rows <- function(model, new) {
  steps <- model$steps
  columns <- columns_on_demand(model, new)
  function(row) {
    stratum <- columns$stratum[row]
    own <- which(steps$stratum == stratum)
    period <- period_of(model, steps$time[own])
    patient <- columns$of_rows(row)
    list(
      time = steps$time[own], end = model$ends[[stratum]], has_strata = length(model$ends) > 1,
      hazard = patient$risk[period] * steps$hazard[own],
      error = function(slopes) {
        path_error(model, own, patient$risk[period] * slopes, patient$x[period, , drop = FALSE])
      }
    )
  }
}

count_periods <- function(model) max(length(model$periods), 1)

period_of <- function(model, times) {
  pmin(findInterval(times, model$periods, left.open = TRUE) + 1, count_periods(model))
}

# The places of some `rows`, where a `count` of them is repeated for each period.
cells_in_periods <- function(rows, count, periods) c(outer(rows, count * (periods - 1), `+`))

# The `stratum` of each row of `new`, and a function for the `x` and `risk` `of_rows`, which run
# through those rows in each period. With a smooth tt() the memory can't hold those of all at once.
columns_on_demand <- function(model, new) {
  if (is.null(new$.unit)) new$.unit <- 1
  periods <- count_periods(model)
  if (periods > most_periods && periods * nrow(new) > most_cells) {
    return(list(
      stratum = model$columns_of(new, model$periods[1])$stratum,
      of_rows = function(rows) model$columns_of(new[rows, , drop = FALSE])
    ))
  }
  columns <- model$columns_of(new)
  list(stratum = columns$stratum[seq_len(nrow(new))], of_rows = function(rows) {
    cells <- cells_in_periods(rows, nrow(new), seq_len(periods))
    list(x = columns$x[cells, , drop = FALSE], risk = columns$risk[cells])
  })
}

# The `fit` to the `fitted` rows, and its baseline hazard's `steps`. `columns_of(new)` gives the
# `x`, `risk` and `stratum` of new rows. With tt() it gives them in each of the `periods` in turn,
# which are known by their last event times.
cox_baseline <- function(data, outcome, formula, ties = "efron", observed = data, id = NULL,
                         tt = NULL) {
  formula <- cox_formula(formula, observed)
  outcome <- merge_near_ties(outcome)
  fitted <- list(data = data, outcome = outcome)
  periods <- if (!is.null(tt)) periods_of_effect(outcome, tt)
  if (is_fitted_by_step(formula, periods, tt)) {
    return(smooth_baseline(formula, data, outcome, ties, id, tt, periods))
  }
  if (!is.null(tt)) {
    fitted <- split_at_periods(formula, data, outcome, tt, periods)
    formula <- with_time_column(formula, tt)
    if (is.null(id)) id <- ".row"
    data <- fitted$data[fitted$is_last, ]
  }
  fit <- call_coxph(formula, fitted$data, fitted$outcome, ties, id, x = TRUE)
  kept <- !is.na(fit$coefficients) & !is_frailty(fit$term)
  own <- cox_columns_of(fit, fitted$data, nrow(fitted$data))
  origin <- list(x = colMeans(own$x), offset = mean(own$offset))
  period <- if (!is.null(tt)) match(fitted$data$.t, periods)
  if (!is.null(tt)) {
    levels <- centred_columns(own$x) %*% fit$coefficients[kept]
    origin$shifts <- means_by_period(levels, period, periods)
  }
  risk <- relative_risks(own, fit$coefficients[kept], origin, period) * exp(log_frailties(fit))
  sets <- event_risk_sets(fitted$outcome, own$stratum, ties)
  steps <- baseline_steps(sets, own$x, risk)
  fitted <- c(fitted, list(
    stratum = own$stratum, sets = sets, scores = function() score_residuals(sets, own$x, risk),
    exposure = exposure_of_rows(sets, risk, steps$hazard)
  ))
  list(
    fit = fit, kept = kept, fitted = fitted, periods = periods, steps = steps,
    ends = c(tapply(fitted$outcome$time, own$stratum, max)),
    covariance = as.matrix(fit$var)[kept, kept, drop = FALSE],
    columns_of = column_maker(fit, kept, origin, data, periods)
  )
}

# Gives a function of some values of the steps: their sums for each row, by its expected events.
exposure_of_rows <- function(sets, risk, hazard) {
  list(sets, risk, hazard) # evaluated now, which releases the caller's frame
  function(values) sets$weight * risk * sums_while_at_risk(sets, hazard, values)
}

# The same, with no split rows.
smooth_baseline <- function(formula, data, outcome, ties, id, tt, periods) {
  found <- fit_smooth_effects(formula, data, outcome, ties, id, tt)
  beta <- known_coefficients(found)
  kept <- !is.na(found$coefficients)
  data$.row <- seq_len(nrow(data))
  data$.t <- periods[pmax(findInterval(outcome$time, periods), 1)]
  fit <- cox_design(with_time_column(formula, tt), data)
  fit$coefficients[] <- found$coefficients
  fit[c("var", "naive.var")] <- list(found$var, model_covariance(found))
  own <- cox_columns_of(fit, data, nrow(data))
  centre <- colMeans(fit$x)
  likelihood <- found$likelihood
  steps <- likelihood$baseline(beta)
  steps$mean <- steps$mean[, kept, drop = FALSE]
  levels <- steps$level - sum(centre * beta)
  period <- period_of(list(periods = periods), steps$time)
  shifts <- means_by_period(levels, period, periods)
  steps$hazard <- steps$hazard * exp(shifts[period] - levels)
  steps$variance <- steps$variance * exp(2 * (shifts[period] - levels))
  origin <- list(x = unname(centre[kept]), offset = mean(own$offset), shifts = shifts)
  list(
    fit = fit, kept = kept, periods = periods, steps = steps,
    fitted = list(
      data = data, outcome = outcome, stratum = own$stratum, sets = likelihood$sets,
      scores = function() likelihood$scores(beta)[, kept, drop = FALSE],
      exposure = function(values) likelihood$exposure(beta, values)
    ),
    ends = c(tapply(outcome$time, own$stratum, max)),
    covariance = fit$var[kept, kept, drop = FALSE],
    columns_of = column_maker(fit, kept, origin, data, periods)
  )
}

means_by_period <- function(x, period, periods) {
  c(tapply(x, factor(period, seq_along(periods)), mean, default = 0), use.names = FALSE)
}

# With tt() each `period` has a level of its own, as a column such as a year times log(t) moves all
# the risks by more than a double can hold.
relative_risks <- function(columns, beta, origin, period = NULL) {
  centred <- columns$x - down_columns(origin$x, columns$x)
  shift <- if (is.null(origin$shifts)) 0 else origin$shifts[period]
  exp(c(centred %*% beta) + columns$offset - origin$offset - shift)
}

# A function of its own, so that it keeps nothing of the size of the split rows.
column_maker <- function(fit, kept, origin, data, periods) {
  fit[c("x", "y", "residuals", "linear.predictors", "weights", "strata")] <- NULL
  list(kept, origin, data, periods) # evaluated now, which releases the caller's frame
  function(new, moments = periods) {
    if (!is.null(moments)) {
      times <- rep(moments, each = nrow(new))
      new <- list2DF(lapply(new, rep, length(moments)))
      new[c(".row", ".t")] <- list(1, times)
    }
    both <- rbind(data, new[names(data)], make.row.names = FALSE)
    columns <- cox_columns_of(fit, both, nrow(data))
    rows <- -seq_len(nrow(data))
    of_new <- list(x = columns$x[rows, , drop = FALSE], offset = columns$offset[rows])
    list(
      x = of_new$x, stratum = columns$stratum[rows],
      risk = relative_risks(of_new, fit$coefficients[kept], origin, match(new$.t, periods))
    )
  }
}

# The model matrix, stratum and offset of some `rows`, which start with a count of `fitted` ones.
cox_columns_of <- function(fit, rows, fitted) {
  evaluate <- function(call) eval(call, rows, environment(fit$terms))
  stratum <- strata_of_rows(fit$terms, rows, fitted)
  x <- refusing_new_levels(stats::model.matrix(fit, rows))
  of_frailty <- unlist(fit$assign[is_frailty(names(fit$assign))])
  x <- x[, setdiff(seq_len(ncol(x)), of_frailty), drop = FALSE]
  is_estimated <- !is.na(fit$coefficients[!is_frailty(fit$term)])
  offset <- Reduce(`+`, lapply(calls_to("offset", fit$terms), evaluate), numeric(nrow(rows)))
  list(x = unname(x[, is_estimated, drop = FALSE]), stratum = stratum, offset = offset)
}

# `slopes` are in the baseline's jumps at its `own` steps, where the new row has the columns `x`.
path_error <- function(model, own, slopes, x) {
  steps <- model$steps
  if (is.null(model$units)) {
    gradient <- crossprod(slopes * steps$hazard[own], x - steps$mean[own, , drop = FALSE])
    of_coefficients <- rowSums((gradient %*% model$covariance) * gradient)
    return(list(variance = colSums(slopes^2 * steps$variance[own]) + of_coefficients))
  }
  all_slopes <- matrix(0, length(steps$time), ncol(slopes))
  all_slopes[own, ] <- slopes
  error <- error_of_average(model, all_slopes, crossprod(slopes * steps$hazard[own], x))
  variance <- if (is.null(error$loadings)) 0 else colSums(error$loadings^2)
  list(variance = variance, influence = error$influence)
}

total_variance <- function(errors) {
  total <- function(part) Reduce(`+`, lapply(errors, `[[`, part))
  total("variance") + if (is.null(errors[[1]]$influence)) 0 else colSums(total("influence")^2)
}

refuse_beyond_path <- function(times, path) {
  refuse_beyond(times, path$end, if (path$has_strata) " in a row's stratum")
}
