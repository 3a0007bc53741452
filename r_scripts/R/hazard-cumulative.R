# Cumulative hazards, which stand for the survival time in imputation models.

# The rule for ties, which is that of survival::aeqSurv() and so of coxph(): times that differ by
# under 1.5e-8, absolutely or relative to their mean, are one time. In a unit that makes all the
# times tiny, the absolute rule would merge them all, so there it is relative alone.
tied_ranks <- function(sorted_times) {
  gaps <- sorted_times[-1] - sorted_times[-length(sorted_times)]
  size <- mean(abs(sorted_times[c(TRUE, gaps > 0)]))
  cumsum(c(TRUE, gaps > sqrt(.Machine$double.eps) * if (size < 1e-3) size else max(1, size)))
}

# For survival's functions that have no other rule: a factor that is exact, and makes times large.
clock_for_survival <- function(outcome) {
  2^max(0, -floor(log2(max(outcome$time, 1e-300))))
}

on_clock <- function(outcome, clock) {
  columns <- intersect(c("start", "time"), names(outcome))
  outcome[columns] <- outcome[columns] * clock
  outcome
}

merge_near_ties <- function(outcome) {
  columns <- intersect(c("start", "time"), names(outcome))
  sorted <- sort.int(unlist(.subset(outcome, columns), use.names = FALSE), method = "quick")
  kept <- sorted[!duplicated(tied_ranks(sorted))]
  if (length(kept) == sum(!duplicated(sorted))) {
    return(outcome)
  }
  moved_to <- function(kept) lapply(outcome[columns], function(x) kept[findInterval(x, kept)])
  merged <- moved_to(kept)
  if (any(is_brief <- merged$start == merged$time)) {
    # A row whose ends are that close keeps its length. Only its event parts the others' times.
    merged <- moved_to(sort(union(kept, outcome$time[is_brief & outcome$event == 1])))
    merged$time <- ifelse(merged$start == merged$time, outcome$time, merged$time)
  }
  outcome[columns] <- merged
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

# An entry time for those who were at risk from the start, of the same size as the other times.
before_all <- function(outcome) if (max(outcome$time) > 0) -max(outcome$time) else -1

weight_at_risk <- function(outcome, moments) {
  weight <- weights_of_rows(outcome)
  total_from(moments, outcome$time, weight) -
    if (is.null(outcome$start)) 0 else total_from(moments, outcome$start, weight)
}

refuse_beyond <- function(times, end, where = NULL) {
  if (any(times > end)) {
    refuse(
      "The time ", format(max(times)), " is beyond the follow-up, which ends at ", format(end),
      where, ". Choose earlier times."
    )
  }
}
