# Risk sets of a cure model. With the rows sorted by stratum, and from the latest time to the
# earliest, every sum over a risk set is a cumulative sum.
#
# A `step` is a time at which a stratum has an event. They are numbered stratum by stratum. An `end`
# of the follow-up is the rows' exits, which the sets themselves describe, or their `entry`.

# `outcome` may have a start, a weight, a stratum and a unit. `order` sorts its rows. The other
# members are for the sorted rows, or for each step.
risk_sets <- function(outcome) {
  stratum <- if (is.null(outcome$stratum)) rep.int(1L, length(outcome$time)) else outcome$stratum
  order <- order(stratum, outcome$time, decreasing = TRUE, method = "radix")
  ranks <- time_ranks(outcome)
  stratum <- stratum[order]
  rank <- ranks$time[order]
  weight <- if (is.null(outcome$weight)) 1 else effective_weights(outcome)[order]
  event <- outcome$event[order] == 1
  origin <- (stratum - 1) * (ranks$count + 1)
  steps <- rev(unique((origin + rank)[event]))
  step_stratum <- as.integer(steps %/% (ranks$count + 1) + 1)
  end_at <- function(rank, event) {
    end_of_follow_up(origin + rank, event, stratum, steps, step_stratum)
  }
  sets <- end_at(rank, event)
  passed <- sets$event_times_passed[event]
  c(sets, list(
    order = order, rank = rank, weight = weight, stratum = stratum, unit = outcome$unit[order],
    deaths = if (length(weight) == 1) tabulate(passed) else c(rowsum(weight[event], passed)),
    step_stratum = step_stratum, steps_by_stratum = runs_of(step_stratum),
    entry = if (!is.null(outcome$start)) {
      c(end_at(ranks$start[order], FALSE & event), list(rank = ranks$start[order]))
    }
  ))
}

# Those of some of the sorted `rows`, perhaps repeated, or in other strata.
risk_sets_again <- function(sets, rows, stratum = sets$stratum[rows]) {
  risk_sets(Filter(length, list(
    start = sets$entry$rank[rows], time = sets$rank[rows], event = sets$event[rows],
    stratum = stratum, weight = if (length(sets$weight) > 1) sets$weight[rows]
  )))
}

# `moment` and `steps` put the strata's times one after the other.
end_of_follow_up <- function(moment, event, stratum, steps, step_stratum) {
  by_time <- if (is.unsorted(-moment)) order(-moment)
  passed <- findInterval(moment, steps)
  passed[c(0L, step_stratum)[passed + 1] != stratum] <- 0L
  at_risk <- findInterval(-steps, if (is.null(by_time)) -moment else -moment[by_time])
  at_risk[c(0L, stratum)[at_risk + 1] != step_stratum] <- 0L
  # Taken as cured: the zero tail of Sy and Taylor (2000).
  is_last <- c(FALSE, diff(c(step_stratum, 0L)) != 0)
  on_plateau <- is_last[passed + 1] & moment > c(0, steps)[passed + 1]
  list(
    event = event, on_plateau = on_plateau, unknown = which(!event & !on_plateau),
    at_risk = at_risk, event_times_passed = passed, by_time = by_time,
    rows_by_stratum = runs_of(stratum)
  )
}

# The places of each run of equal values, or NULL if there is only one.
runs_of <- function(sorted) {
  if (sorted[1] != sorted[length(sorted)]) {
    unname(split(seq_along(sorted), cumsum(c(TRUE, diff(sorted) != 0))))
  }
}

cumsum_within <- function(x, runs) {
  if (is.null(runs)) cumsum(x) else unlist(lapply(runs, function(run) cumsum(x[run])))
}

# For each step, the total of `x` over the rows of its stratum whose `end` is then or later.
total_not_ended <- function(end, x) {
  if (!is.null(end$by_time)) x <- x[end$by_time]
  c(0, cumsum_within(x, end$rows_by_stratum))[end$at_risk + 1]
}

totals_not_ended <- function(end, x) {
  totals <- matrix(0, length(end$at_risk), ncol(x))
  for (column in seq_len(ncol(x))) totals[, column] <- total_not_ended(end, x[, column])
  totals
}

# A row for each step: the weighted totals of the columns of `x` over those at risk.
risk_set_totals <- function(sets, x) {
  x <- sets$weight * x
  totals_not_ended(sets, x) - if (is.null(sets$entry)) 0 else totals_not_ended(sets$entry, x)
}

# Equation 5 of Cipriani et al. (2024). `weighted_risk` is P(uncured) exp(beta'z).
breslow_jumps <- function(sets, weighted_risk) {
  sets$deaths / c(risk_set_totals(sets, cbind(weighted_risk)))
}

hazard_at_exit <- function(sets, jumps) hazard_at(sets, sets, jumps)

hazard_at_entry <- function(sets, jumps) {
  if (is.null(sets$entry)) 0 else hazard_at(sets$entry, sets, jumps)
}

hazard_at <- function(end, sets, jumps) {
  c(0, cumsum_within(jumps, sets$steps_by_stratum))[end$event_times_passed + 1]
}

# Each row of `x` less the one of its stratum's next step, or with `by = -1` of the step before.
less_neighbour <- function(sets, x, by = 1) {
  neighbour <- seq_len(nrow(x)) + by
  has_one <- c(0L, sets$step_stratum, 0L)[neighbour + 1] == sets$step_stratum
  x - rbind(0, x)[has_one * neighbour + 1, , drop = FALSE]
}

# Given the outcome up to that `end`. `exposure` is each row's cumulative hazard, H0 exp(beta'z).
uncured_probability <- function(end, log_odds, exposure) {
  probability <- as.numeric(end$event)
  probability[end$unknown] <- expit(log_odds[end$unknown] - exposure[end$unknown])
  probability
}

# A row that starts as another of its unit stops is the same patient's.
is_first_row <- function(sets) {
  if (is.null(sets$unit) || is.null(sets$entry)) {
    return(rep(TRUE, length(sets$rank)))
  }
  !paste(sets$unit, sets$entry$rank) %in% paste(sets$unit, sets$rank)
}
