# Risk sets of a cure model. With the rows sorted from the latest time to the earliest, every sum
# over a risk set is a cumulative sum.

# `order` sorts the rows. The other members are for the sorted rows, or for each event time.
risk_sets <- function(outcome) {
  order <- order(outcome$time, decreasing = TRUE, method = "radix")
  rank <- rev(tied_ranks(rev(outcome$time[order])))
  event <- outcome$event[order] == 1
  deaths <- tabulate(rank[event], rank[1])
  event_ranks <- which(deaths > 0)
  on_plateau <- rank > max(event_ranks) # taken as cured: the zero tail of Sy and Taylor (2000)
  list(
    order = order,
    rank = rank,
    event = event,
    on_plateau = on_plateau,
    unknown = which(!event & !on_plateau),
    deaths = deaths[event_ranks],
    at_risk = findInterval(-event_ranks, -rank),
    event_times_passed = cumsum(deaths > 0)[rank]
  )
}

# A row for each event time: the totals of the columns of `x` over those at risk.
risk_set_totals <- function(sets, x) {
  totals <- matrix(0, length(sets$at_risk), ncol(x))
  for (column in seq_len(ncol(x))) totals[, column] <- cumsum(x[, column])[sets$at_risk]
  totals
}

# Equation 5 of Cipriani et al. (2024). `weighted_risk` is P(uncured) exp(beta'z).
breslow_jumps <- function(sets, weighted_risk) {
  sets$deaths / cumsum(weighted_risk)[sets$at_risk]
}

hazard_at_exit <- function(sets, jumps) {
  c(0, cumsum(jumps))[sets$event_times_passed + 1]
}

# Given the outcome. `exposure` is each row's cumulative hazard, H0(Y) exp(beta'z).
uncured_probability <- function(sets, log_odds, exposure) {
  probability <- as.numeric(sets$event)
  probability[sets$unknown] <- expit(log_odds[sets$unknown] - exposure[sets$unknown])
  probability
}
