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
    covariance <- model_covariance(model$fit)[model$kept, model$kept, drop = FALSE]
    by_row <- model$fitted$scores() %*% covariance
    model$influence <- sums_by_unit(by_row, model$fitted$unit, model$units)
  }
  model$fit <- model$fitted$data <- model$fitted$scores <- NULL
  model
}

average_over_patients <- function(world, models, share, times, taus, is_count = FALSE) {
  average <- if (is_count) mean_count_of_block else average_of_block
  causes <- seq_along(models)
  measures <- length(c(times, taus))
  columns <- lapply(models, columns_on_demand, world)
  # By cause: the `risk` of some patients in each period, and their `shares` times 1 and x.
  patients_at <- function(rows) {
    Map(function(model, columns) {
      own <- columns$of_rows(rows)
      frailty <- if (is.null(model$frailty)) 1 else model$frailty[world$.unit[rows]]
      list(risk = own$risk * frailty, shares = share[rows] * cbind(1, own$x))
    }, models, columns)
  }
  stratum <- columns[[1]]$stratum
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
    followed <- stand_ins(patients_at, patients, models, length(grid$moments))
    values <- rep(list(zeros(followed$count, measures)), length(causes))
    across <- max(length(grid$moments), vapply(models, count_periods, 0))
    for (rows in blocks_of(seq_len(followed$count), across)) {
      block <- Map(at_each_moment, models, followed$at(rows), list(grid$moments))
      found <- average(block, grid, times, taus)
      for (cause in causes) {
        values[[cause]][rows, ] <- found[[cause]]$values
        curves[[cause]] <- with_derivatives(curves[[cause]], found[[cause]]$by_hazard, grid)
      }
    }
    values <- followed$spread(do.call(cbind, values))
    for (cause in causes) {
      curves[[cause]]$values[patients, ] <- values[, (cause - 1) * measures + seq_len(measures)]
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

# Those whose curves are followed through so many `moments`: the nodes of an interpolation if they
# are few enough, or else the `patients` themselves. Gives their `count`, a function `at` as
# patients_at() is, and one to `spread` their values to the patients.
stand_ins <- function(patients_at, patients, models, moments) {
  periods <- vapply(models, count_periods, 0)
  if (max(periods) <= most_periods) {
    own <- patients_at(patients)
    scores <- matrix(log(unlist(lapply(own, `[[`, "risk"))), length(patients))
    interpolation <- interpolation_in(scores, min(length(patients), moments))
  }
  if (max(periods) > most_periods || is.null(interpolation)) {
    at <- function(rows) patients_at(patients[rows])
    return(list(count = length(patients), at = at, spread = identity))
  }
  count <- nrow(interpolation$nodes)
  nodes <- Map(function(own, periods, before) {
    shares <- interpolation$gather(matrix(own$shares, length(patients)))
    list(
      risk = exp(c(interpolation$nodes[, before + seq_len(periods)])),
      shares = matrix(shares, count * periods)
    )
  }, own, periods, cumsum(periods) - periods)
  at <- function(rows) {
    Map(function(own, periods) {
      cells <- cells_in_periods(rows, count, seq_len(periods))
      list(risk = own$risk[cells], shares = own$shares[cells, , drop = FALSE])
    }, nodes, periods)
  }
  list(count = count, at = at, spread = interpolation$spread)
}

with_derivatives <- function(curve, by_hazard, grid) {
  for (other in seq_along(curve$slopes)) {
    own <- grid$steps[[other]]
    curve$slopes[[other]][own, ] <- curve$slopes[[other]][own, ] +
      by_hazard[[other]]$slopes[grid$places[[other]], ]
    curve$gradient[[other]] <- curve$gradient[[other]] + by_hazard[[other]]$gradient
  }
  curve
}

# The `moments` at which to follow the patients, and each cause's baseline `jumps` there. Its own
# `steps` have `places` among them. One hazard can be summed between the times, within a period.
moments_of_stratum <- function(models, stratum, times, taus) {
  steps <- lapply(models, function(model) {
    which(model$steps$stratum == stratum & model$steps$time <= max(times, taus))
  })
  own <- Map(function(model, steps) model$steps$time[steps], models, steps)
  can_sum <- length(models) == 1 && is.null(taus)
  ends <- models[[1]]$periods
  moments <- sort(unique(if (can_sum) c(times, ends[ends < max(times)]) else unlist(own)))
  places <- lapply(own, function(time) findInterval(time, moments, left.open = TRUE) + 1)
  jumps <- Map(function(model, steps, places) {
    c(sums_by_unit(cbind(model$steps$hazard[steps]), places, length(moments)))
  }, models, steps, places)
  list(moments = moments, steps = steps, places = places, jumps = jumps)
}

# With tt(), `risk` and `shares` run through the `count` of patients at each moment in turn.
at_each_moment <- function(model, own, moments) {
  count <- length(own$risk) / count_periods(model)
  if (count_periods(model) == 1) {
    return(c(own, count = count))
  }
  # At another cause's moment this one has no jump, so any period serves.
  cells <- cells_in_periods(seq_len(count), count, period_of(model, moments))
  list(risk = own$risk[cells], shares = own$shares[cells, , drop = FALSE], count = count)
}

hazards_of_block <- function(own, jumps) {
  matrix(own$risk * rep.int(jumps, rep.int(own$count, length(jumps))), own$count)
}

# As aalen_johansen(), for many patients at once: they are the rows, and the moments the columns.
average_of_block <- function(block, grid, times, taus) {
  hazards <- Map(hazards_of_block, block, grid$jumps)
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
        own_after <- (other == cause) * after
        derivatives_of_block(block[[other]], grid$jumps[[other]], own_after, gains, counted)
      })
    )
  })
}

mean_count_of_block <- function(block, grid, times, taus) {
  hazards <- hazards_of_block(block[[1]], grid$jumps[[1]])
  counted <- measure_weights(grid$moments, times, taus)
  found <- derivatives_of_block(block[[1]], grid$jumps[[1]], 1 + 0 * hazards, 0 * hazards, counted)
  list(list(values = hazards %*% counted, by_hazard = list(found)))
}

# A rise in a patient's hazard adds those who are left `after` it, and takes from all later `gains`.
# The `slopes` are in the baseline's jumps, and the `gradient` is in the coefficients.
derivatives_of_block <- function(own, ...) {
  derivatives <- if (length(own$risk) == own$count) with_constant_risks else with_changing_risks
  derivatives(own, ...)
}

with_constant_risks <- function(own, jumps, after, gains, counted) {
  weighted <- own$risk * own$shares
  added <- crossprod(after, weighted)
  taken <- crossprod(gains, weighted)
  by_coefficient <- jumps * added - (cumsum(jumps) - jumps) * taken
  list(
    slopes = added[, 1] * counted - sums_below(taken[, 1] * counted),
    gradient = crossprod(counted, by_coefficient[, -1, drop = FALSE])
  )
}

with_changing_risks <- function(own, jumps, after, gains, counted) {
  each <- lapply(seq_len(ncol(counted)), function(measure) {
    weights <- down_columns(counted[, measure], gains)
    so_far <- row_cumsums(gains * weights)
    change <- own$risk * (after * weights + so_far - so_far[, ncol(so_far)])
    gradient <- crossprod(own$shares, c(change) * down_columns(jumps, change))
    list(colSums(change * own$shares[, 1]), gradient[-1])
  })
  list(
    slopes = do.call(cbind, lapply(each, `[[`, 1)), gradient = do.call(rbind, lapply(each, `[[`, 2))
  )
}

row_cumsums <- function(x) {
  if (nrow(x) < ncol(x)) {
    return(t(column_cumsums(t(x))))
  }
  for (column in seq_len(ncol(x))[-1]) x[, column] <- x[, column] + x[, column - 1]
  x
}

error_of_average <- function(model, slopes, gradient) {
  gradient <- gradient - crossprod(slopes * model$steps$hazard, model$steps$mean)
  influence <- baseline_influence(model, slopes)
  if (is.null(model$influence)) {
    loadings <- if (ncol(gradient) > 0) coefficient_loadings(gradient, model$covariance)
    return(list(influence = influence, loadings = loadings))
  }
  list(influence = influence + tcrossprod(model$influence, gradient))
}

# Each unit's influence on the sums of `slopes` times the baseline's jumps, given the coefficients.
baseline_influence <- function(model, slopes) {
  fitted <- model$fitted
  sets <- fitted$sets
  per_event <- slopes * model$steps$hazard / sets$events
  observed <- sets$weight * sets$is_event * per_event[pmax(sets$rows$exit, 1), , drop = FALSE]
  sums_by_unit(observed - fitted$exposure(per_event), fitted$unit, model$units)
}
