# Standardised curves of one Cox model, or of one for each cause: see predict-standardise.R.

# If `is_count`, events recur and the curve is their mean number.
standardise_cox <- function(data, outcome, worlds, share, times, taus, is_count = FALSE, ...) {
  model <- remembered(cox_with_influence, data, outcome, ...)
  lapply(worlds, average_over_patients, list(model), share, times, taus, is_count)
}

# cox_baseline(), with each unit's influence on the coefficients unless they are penalised.
cox_with_influence <- function(data, ...) {
  model <- cox_baseline(data, ...)
  model$units <- max(data$.unit)
  model$fitted$unit <- model$fitted$data$.unit
  if (inherits(model$fit, "coxph.penal")) {
    frailty <- rep_len(exp(log_frailties(model$fit)), length(model$fitted$unit))
    model$frailty <- frailty[match(seq_len(model$units), model$fitted$unit)]
  } else if (any(model$kept)) {
    by_row <- cbind(stats::residuals(model$fit, "dfbeta", weighted = TRUE))
    by_row <- by_row[, model$kept, drop = FALSE]
    model$influence <- sums_by_unit(by_row, model$fitted$unit, model$units)
  }
  model$fit <- model$fitted$data <- NULL
  model
}

most_cells <- 2e6 # of patients by moments, at once

average_over_patients <- function(world, models, share, times, taus, is_count = FALSE) {
  average <- if (is_count) mean_count_of_block else average_of_block
  causes <- seq_along(models)
  measures <- length(c(times, taus))
  columns <- lapply(models, function(model) {
    own <- model$columns_of(world)
    if (!is.null(model$frailty)) own$risk <- own$risk * model$frailty[world$.unit]
    own
  })
  stratum <- columns[[1]]$stratum[seq_len(nrow(world))]
  zeros <- function(rows, across) matrix(0, rows, across)
  # By cause of the curve: its `values`; and by cause of the hazard, the derivatives of their mean.
  curves <- rep(list(list(
    values = zeros(nrow(world), measures),
    slopes = lapply(models, function(model) zeros(length(model$steps$time), measures)),
    gradient = lapply(models, function(model) zeros(measures, ncol(model$covariance)))
  )), length(causes))
  for (patients in split(seq_along(stratum), stratum)) {
    grid <- moments_of_stratum(models, stratum[patients[1]], times, taus)
    if (length(grid$moments) == 0) next
    for (rows in split(patients, (seq_along(patients) * length(grid$moments)) %/% most_cells)) {
      block <- Map(block_of_patients, models, columns, list(rows), nrow(world), list(grid$moments))
      found <- average(block, grid, share[rows], times, taus)
      for (cause in causes) {
        curves[[cause]] <- with_block(curves[[cause]], found[[cause]], rows, grid)
      }
    }
  }
  lapply(curves, function(curve) {
    errors <- Map(error_of_average, models, curve$slopes, curve$gradient)
    list(
      values = curve$values, end = min(models[[1]]$ends[unique(stratum)]),
      influence = Reduce(`+`, lapply(errors, `[[`, "influence")),
      loadings = do.call(rbind, lapply(errors, `[[`, "loadings"))
    )
  })
}

with_block <- function(curve, found, rows, grid) {
  curve$values[rows, ] <- found$values
  for (other in seq_along(curve$slopes)) {
    own <- grid$steps[[other]]
    curve$slopes[[other]][own, ] <- curve$slopes[[other]][own, ] +
      found$by_hazard[[other]]$slopes[grid$places[[other]], ]
    curve$gradient[[other]] <- curve$gradient[[other]] + found$by_hazard[[other]]$gradient
  }
  curve
}

# The `moments` at which to follow the patients, and each cause's baseline `jumps` there. Its own
# `steps` have `places` among them. One hazard of constant risks can be summed between the times.
moments_of_stratum <- function(models, stratum, times, taus) {
  steps <- lapply(models, function(model) {
    which(model$steps$stratum == stratum & model$steps$time <= max(times, taus))
  })
  own <- Map(function(model, steps) model$steps$time[steps], models, steps)
  can_sum <- length(models) == 1 && is.null(c(taus, models[[1]]$moments))
  moments <- sort(unique(if (can_sum) times else unlist(own)))
  places <- lapply(own, function(time) findInterval(time, moments, left.open = TRUE) + 1)
  jumps <- Map(function(model, steps, places) {
    c(sums_by_unit(cbind(model$steps$hazard[steps]), places, length(moments)))
  }, models, steps, places)
  list(moments = moments, steps = steps, places = places, jumps = jumps)
}

# With tt(), `risk` and `x` run through the patients at each moment in turn.
block_of_patients <- function(model, columns, rows, patients, moments) {
  if (!is.null(model$moments)) {
    # At another cause's moment this one has no jump, so any period serves.
    period <- pmax(findInterval(moments, model$moments), 1) - 1
    rows <- c(outer(rows, patients * period, `+`))
  }
  list(risk = columns$risk[rows], x = columns$x[rows, , drop = FALSE])
}

# As aalen_johansen(), for many patients at once: they are the rows, and the moments the columns.
average_of_block <- function(block, grid, share, times, taus) {
  hazards <- Map(function(own, jumps) {
    matrix(own$risk * rep(jumps, each = length(share)), length(share))
  }, block, grid$jumps)
  total <- Reduce(`+`, hazards)
  after <- exp(-row_cumsums(total))
  fall <- cbind(1, after[, -ncol(after), drop = FALSE]) - after
  counted <- measure_weights(grid$moments, times, taus)
  lapply(seq_along(block), function(cause) {
    gains <- if (length(block) == 1) fall else fall * hazards[[cause]] / pmax(total, 1e-300)
    reached <- cbind(0, row_cumsums(gains))[, findInterval(times, grid$moments) + 1, drop = FALSE]
    list(
      values = cbind(reached, gains %*% counted[, length(times) + seq_along(taus), drop = FALSE]),
      by_hazard = lapply(seq_along(block), function(other) {
        is_constant <- length(block[[other]]$risk) == length(share)
        derivatives <- if (is_constant) with_constant_risks else with_changing_risks
        own_after <- (other == cause) * after
        derivatives(block[[other]], share, grid$jumps[[other]], own_after, gains, counted)
      })
    )
  })
}

mean_count_of_block <- function(block, grid, share, times, taus) {
  columns <- block[[1]]
  jumps <- grid$jumps[[1]]
  hazards <- matrix(columns$risk * rep(jumps, each = length(share)), length(share))
  counted <- measure_weights(grid$moments, times, taus)
  is_constant <- length(columns$risk) == length(share)
  derivatives <- if (is_constant) with_constant_risks else with_changing_risks
  found <- derivatives(columns, share, jumps, 1 + 0 * hazards, 0 * hazards, counted)
  list(list(values = hazards %*% counted, by_hazard = list(found)))
}

# A rise in a patient's hazard adds those who are left `after` it, and takes from all later `gains`.
# The `slopes` are in the baseline's jumps, and the `gradient` is in the coefficients.
with_constant_risks <- function(columns, share, jumps, after, gains, counted) {
  weighted <- share * columns$risk * cbind(1, columns$x)
  added <- crossprod(after, weighted)
  taken <- crossprod(gains, weighted)
  by_coefficient <- jumps * added - (cumsum(jumps) - jumps) * taken
  list(
    slopes = added[, 1] * counted - sums_below(taken[, 1] * counted),
    gradient = crossprod(counted, by_coefficient[, -1, drop = FALSE])
  )
}

with_changing_risks <- function(columns, share, jumps, after, gains, counted) {
  each <- lapply(seq_len(ncol(counted)), function(measure) {
    weights <- down_columns(counted[, measure], gains)
    so_far <- row_cumsums(gains * weights)
    change <- share * columns$risk * (after * weights + so_far - so_far[, ncol(so_far)])
    list(colSums(change), c(crossprod(columns$x, c(change) * down_columns(jumps, change))))
  })
  list(
    slopes = do.call(cbind, lapply(each, `[[`, 1)), gradient = do.call(rbind, lapply(each, `[[`, 2))
  )
}

row_cumsums <- function(x) {
  for (column in seq_len(ncol(x))[-1]) x[, column] <- x[, column] + x[, column - 1]
  x
}

error_of_average <- function(model, slopes, gradient) {
  steps <- model$steps
  fitted <- model$fitted
  gradient <- gradient - crossprod(slopes * steps$hazard, steps$mean)
  by_row <- matrix(0, length(fitted$unit), ncol(slopes))
  for (own in split(seq_along(steps$time), steps$stratum)) {
    rows <- fitted$stratum == steps$stratum[own[1]]
    outcome <- fitted$outcome[rows, ]
    is_event <- outcome$event == 1
    events <- c(rowsum(weights_of_rows(outcome)[is_event], outcome$time[is_event]))
    per_event <- slopes[own, , drop = FALSE] * steps$hazard[own] / events
    by_row[rows, ] <- hazard_influence(
      outcome, is_event, fitted$risk[rows], steps$time[own], per_event,
      per_event * steps$hazard[own]
    )
  }
  influence <- sums_by_unit(by_row, fitted$unit, model$units)
  if (is.null(model$influence)) {
    loadings <- if (ncol(gradient) > 0) coefficient_loadings(gradient, model$covariance)
    return(list(influence = influence, loadings = loadings))
  }
  list(influence = influence + tcrossprod(model$influence, gradient))
}
