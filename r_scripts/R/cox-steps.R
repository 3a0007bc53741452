# Sums over the risk sets of a Cox model's events, in time that is linear in the rows.
#
# The weight of a row that `is_lingering` is multiplied, at each step, by that step's `watched`: see
# fine-gray-rows.R. So a sum over such rows, or over a row's steps, is a cumulative sum like any.

# stratified_risk_sets(), with the `time` and `stratum` of each step. Its `tied` events are in the
# order of their steps. By Efron's rule they leave the risk set a share at a time, which has `gone`.
event_risk_sets <- function(outcome, stratum, ties) {
  is_event <- outcome$event == 1
  sets <- stratified_risk_sets(
    time_ranks(outcome), is_event, logical(length(is_event)), stratum, weights_of_rows(outcome)
  )
  events <- which(is_event)[order(sets$rows$exit[is_event])]
  step <- sets$rows$exit[events]
  counts <- tabulate(step)
  first <- events[!duplicated(step)]
  sets <- c(sets, list(time = outcome$time[first], stratum = stratum[first], tied = list(
    row = events, step = step, counts = counts, weight = (sets$events / counts)[step],
    gone = (ties == "efron") * (sequence(counts) - 1) / counts[step]
  )))
  if (!any(outcome$is_lingering[sets$row])) {
    return(sets)
  }
  c(sets, list(
    is_lingering = outcome$is_lingering, watched = outcome$watched[first],
    followed = sets_of_rows(sets, !outcome$is_lingering),
    lingering = sets_of_rows(sets, outcome$is_lingering)
  ))
}

# `x` has a row for each of the `tied` events. Without ties, that is one a step already.
sums_by_step <- function(x, tied) {
  if (length(tied$counts) == nrow(x)) x else unname(rowsum(x, tied$step))
}

# What totals_by_column() needs to sum over some of the rows.
sets_of_rows <- function(sets, is_chosen) {
  kept <- is_chosen[sets$row]
  at_or_above <- function(ends) rev(cumsum(rev(tabulate(ends[kept], length(sets$events)))))
  list(
    row = sets$row[kept], by_entry = order(-sets$entry[kept]),
    not_gone = at_or_above(sets$exit), not_entered = at_or_above(sets$entry)
  )
}

# As risk_set_summer(), whose one running total would lose a column in tiny units after a large one.
totals_by_column <- function(sets, x, risk) {
  totals <- matrix(0, length(sets$not_gone), ncol(x))
  for (column in seq_len(ncol(x))) {
    weighted <- risk * x[sets$row, column]
    by_exit <- c(0, cumsum(weighted))
    by_entry <- if (is.null(sets$by_entry)) by_exit else c(0, cumsum(weighted[sets$by_entry]))
    totals[, column] <- by_exit[sets$not_gone + 1L] - by_entry[sets$not_entered + 1L]
  }
  totals
}

# For each of the tied events, the totals of risk * x among those who are left. x starts with 1.
totals_at_events <- function(sets, x, risk) {
  risk <- sets$weight * risk
  totals_of <- function(own) {
    summed_by_magnitude(risk[own$row], function(risk) totals_by_column(own, x, risk))
  }
  totals <- if (is.null(sets$watched)) {
    totals_of(sets)
  } else {
    totals_of(sets$followed) + sets$watched * totals_of(sets$lingering)
  }
  tied <- sets$tied
  totals <- totals[tied$step, , drop = FALSE]
  if (!any(tied$gone > 0)) {
    return(totals)
  }
  of_events <- sums_by_step(risk[tied$row] * x[tied$row, , drop = FALSE], tied)
  totals - tied$gone * of_events[tied$step, , drop = FALSE]
}

# For each row, the sums of `hazard` times `values` over the steps at which it is at risk.
sums_while_at_risk <- function(sets, hazard, values, watched = sets$watched) {
  sums_of <- function(rows, hazard) {
    summed_by_magnitude(hazard, function(hazard) {
      sums <- rbind(0, column_cumsums(hazard * cbind(1, values)))
      sums[sets$rows$exit[rows] + 1, , drop = FALSE] -
        sums[sets$rows$entry[rows] + 1, , drop = FALSE]
    })[, -1, drop = FALSE]
  }
  sums <- sums_of(TRUE, hazard)
  if (!is.null(sets$watched)) {
    sums[sets$is_lingering, ] <- sums_of(sets$is_lingering, watched * hazard)
  }
  sums
}

# The log partial likelihood and its derivatives, as cox-solver.R asks for them. Each step's part
# of the information is multiplied by its `scale`.
derivatives_of_sets <- function(sets, x, risk, scale = rep(1, length(sets$time))) {
  tied <- sets$tied
  left <- totals_at_events(sets, cbind(1, x), risk)
  if (!isTRUE(all(left[, 1] > 0 & left[, 1] < Inf))) {
    return(list(value = -Inf, score = rep(NaN, ncol(x)), information = diag(NaN, ncol(x))))
  }
  means <- left[, -1, drop = FALSE] / left[, 1]
  jumps <- sums_by_step(tied$weight / left[, 1] * cbind(1, tied$gone), tied)
  exposure <- c(sums_while_at_risk(sets, jumps[, 1], scale))
  exposure[tied$row] <- exposure[tied$row] - (scale * jumps[, 2])[tied$step]
  squares <- crossprod(x, sets$weight * risk * exposure * x)
  weight <- sets$weight[tied$row]
  list(
    value = sum(weight * log(risk[tied$row]) - tied$weight * log(left[, 1])),
    score = c(weight %*% x[tied$row, , drop = FALSE] - tied$weight %*% means),
    information = squares - crossprod(means, scale[tied$step] * tied$weight * means),
    squares = diag(squares), events = sum(weight)
  )
}

# For each event time in each stratum: the hazard at a risk of 1, its variance, and the `mean` of x
# among those at risk. `of_ties` adds the plain `middle` of the tied events' means, and the hazard
# and its product with x that a tied event is `spared`.
baseline_steps <- function(sets, x, risk, of_ties = FALSE) {
  centre <- colMeans(x)
  left <- totals_at_events(sets, cbind(1, x - down_columns(centre, x)), risk)
  tied <- sets$tied
  share <- tied$weight / left[, 1]
  sums <- sums_by_step(cbind(share / left[, 1], share * left / left[, 1]), tied)
  means <- sums[, -(1:2), drop = FALSE] / sums[, 2]
  list(
    time = sets$time, stratum = sets$stratum, hazard = sums[, 2], variance = sums[, 1],
    mean = means + down_columns(centre, means),
    tied = if (of_ties) {
      each <- left / left[, 1] + down_columns(c(0, centre), left)
      list(
        middle = sums_by_step(each, tied) / tied$counts,
        spared = sums_by_step(tied$gone * share * each, tied)
      )
    }
  )
}

# survival's weighted score residuals, which take it a time that grows with the square of the rows.
score_residuals <- function(sets, x, risk) {
  x <- centred_columns(x)
  steps <- baseline_steps(sets, x, risk, of_ties = TRUE)
  last <- pmax(sets$rows$exit, 1)
  lived <- sums_while_at_risk(sets, steps$hazard, cbind(1, steps$mean)) -
    sets$is_event * steps$tied$spared[last, , drop = FALSE]
  observed <- sets$is_event * (x - steps$tied$middle[last, -1, drop = FALSE])
  sets$weight * (observed - risk * (x * lived[, 1] - lived[, -1, drop = FALSE]))
}

# Those of a `fit` that has its model matrix. A column that was not estimated has no variance.
scores_of_fit <- function(fit, formula, data, outcome, ties) {
  sets <- event_risk_sets(merge_near_ties(outcome), strata_of_rows(formula, data), ties)
  log_risk <- unname(fit$linear.predictors)
  score_residuals(sets, fit$x, exp(log_risk - mean(log_risk)))
}
