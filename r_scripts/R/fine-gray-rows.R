# The rows of a weighted Cox model that is the Fine-Gray model (Geskus 2011). They are those of
# survival::finegray(), which leaves a weight out of the censoring's curve, and fails at a gap in a
# patient's follow-up or in a group that lacks the cause.

# Those who had another event stay at risk, by their chance of being still watched in their `group`.
# Gives the long `outcome`, and the `row` that each of its rows is from.
subdistribution_rows <- function(group, outcome) {
  outcome <- merge_near_ties(outcome)
  outcome$event <- as.numeric(outcome$cause == 1)
  outcome$weight <- weights_of_rows(outcome)
  if (is.null(outcome$start)) outcome$start <- before_all(outcome)
  moments <- sort(unique(outcome$time[outcome$cause == 1]))
  pieces <- lapply(split(seq_along(group), group), function(rows) {
    own <- outcome[rows, ]
    competing <- which(own$cause == 2)
    watched <- chance_of_being_watched(own, moments)
    # One row serves while that chance stays the same.
    is_last <- c(abs(diff(watched)) > 1e-12 * watched[-1], TRUE)[seq_along(moments)]
    ends <- moments[is_last]
    later <- length(ends) - findInterval(own$time[competing], ends)
    row <- rep(competing, later)
    step <- sequence(later, length(ends) - later + 1)
    share <- watched[is_last][step] / chance_of_being_watched(own, own$time)[row]
    list(
      row = c(rows, rows[row]), start = c(own$start, pmax(own$time[row], c(-Inf, ends)[step])),
      time = c(own$time, ends[step]), event = c(own$event, 0 * row),
      weight = c(own$weight, own$weight[row] * share)
    )
  })
  long <- list2DF(do.call(Map, c(list(c), unname(pieces))))
  long <- long[long$weight > 0, ]
  list(row = long$row, outcome = long[-1])
}

# Up to a constant: the number at risk over the chance of being free of events, just before `times`.
chance_of_being_watched <- function(outcome, times) {
  is_event <- outcome$cause > 0
  moments <- sort(unique(outcome$time[is_event]))
  events <- c(rowsum(outcome$weight[is_event], outcome$time[is_event]))
  free <- cumprod(c(1, 1 - events / weight_at_risk(outcome, moments)))
  present <- weight_at_risk(outcome, times)
  is_watched <- present > 1e-9 * min(outcome$weight)
  ifelse(is_watched, present / free[findInterval(times, moments, left.open = TRUE) + 1], 0)
}
