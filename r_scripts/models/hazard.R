# Cumulative hazards, which stand for the survival time in imputation models.

# The rule for ties, which is that of survival::aeqSurv() and so of coxph(): times that differ by
# under 1.5e-8, absolutely or relative to their mean, are one time.
tied_ranks <- function(sorted_times) {
  gaps <- sorted_times[-1] - sorted_times[-length(sorted_times)]
  tolerance <- sqrt(.Machine$double.eps) * max(1, mean(abs(sorted_times[c(TRUE, gaps > 0)])))
  cumsum(c(TRUE, gaps > tolerance))
}

merge_near_ties <- function(outcome) {
  columns <- intersect(c("start", "time"), names(outcome))
  sorted <- sort.int(unlist(.subset(outcome, columns), use.names = FALSE), method = "quick")
  kept <- sorted[!duplicated(tied_ranks(sorted))]
  if (length(kept) == sum(!duplicated(sorted))) {
    return(outcome)
  }
  outcome[columns] <- lapply(outcome[columns], function(times) kept[findInterval(times, kept)])
  outcome
}

# Breslow's cumulative hazard at each row's exit and entry. With no `risk` it is Nelson-Aalen's:
# tied events share one risk set, d / n.
cumulative_hazard <- function(outcome, risk = rep(1, nrow(outcome)), stratum = NULL) {
  outcome <- merge_near_ties(outcome)
  start <- if (is.null(outcome$start)) rep(-Inf, nrow(outcome)) else outcome$start
  hazard <- cbind(exit = numeric(nrow(outcome)), entry = 0)
  for (rows in split(seq_along(start), if (is.null(stratum)) 1 else stratum)) {
    time <- outcome$time[rows]
    deaths <- rle(sort(time[outcome$event[rows] == 1]))
    at_risk <- total_from(deaths$values, time, risk[rows]) -
      total_from(deaths$values, start[rows], risk[rows])
    steps <- c(0, cumsum(deaths$lengths / at_risk))
    hazard[rows, ] <- steps[findInterval(c(time, start[rows]), deaths$values) + 1]
  }
  hazard
}

# For each threshold, the total weight of the times at or after it.
total_from <- function(thresholds, times, weights) {
  by_time <- order(times)
  totals <- c(rev(cumsum(rev(weights[by_time]))), 0)
  totals[findInterval(thresholds, times[by_time], left.open = TRUE) + 1]
}

refuse_beyond <- function(times, end, where = NULL) {
  if (any(times > end)) {
    refuse(
      "The time ", format(max(times)), " is beyond the follow-up, which ends at ", format(end),
      where, ". Choose earlier times."
    )
  }
}
