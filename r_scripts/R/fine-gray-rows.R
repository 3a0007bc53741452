# The rows of a weighted Cox model that is the Fine-Gray model (Geskus 2011).
#
# After a competing event at s, a patient lingers in the risk set of each later t with the weight
# G(t) / G(s), where G is her group's chance of being still watched. survival::finegray() gives her
# a row for each value of G(t). Here she has one that `is_lingering`, with the weight 1 / G(s), and
# each event has G(t) as `watched`: see cox-steps.R. Also, finegray() leaves a weight out of G, and
# fails at a gap in a patient's follow-up or in a group that lacks the cause.

# Gives the longer `outcome`, and the `row` that each of its rows is from.
subdistribution_rows <- function(group, outcome) {
  outcome <- merge_near_ties(outcome)
  weight <- weights_of_rows(outcome)
  start <- if (is.null(outcome$start)) rep(before_all(outcome), nrow(outcome)) else outcome$start
  kept <- which(weight > 0)
  own <- list(start = start, time = outcome$time, cause = outcome$cause, weight = weight)
  watched <- end <- numeric(nrow(outcome))
  for (rows in split(kept, group[kept])) {
    watched[rows] <- chance_of_being_watched(lapply(own, `[`, rows), own$time[rows])
    end[rows] <- max(own$time[rows])
  }
  competing <- which(own$cause == 2 & own$time < end)
  row <- c(kept, competing)
  cause <- c(own$cause[kept], 0 * competing)
  list(row = row, outcome = list2DF(list(
    start = c(start[kept], own$time[competing]), time = c(own$time[kept], end[competing]),
    event = as.numeric(cause == 1), cause = cause,
    weight = c(weight[kept], weight[competing] / watched[competing]),
    is_lingering = seq_along(row) > length(kept), watched = watched[row]
  )))
}

# Up to a constant: the number at risk over the chance of being free of events, just before `times`.
chance_of_being_watched <- function(outcome, times) {
  is_event <- outcome$cause > 0
  moments <- sort(unique(outcome$time[is_event]))
  events <- c(rowsum(outcome$weight[is_event], outcome$time[is_event]))
  spared <- 1 - events / weight_at_risk(outcome, moments)
  is_emptied <- spared < 1e-10
  refuse_emptied_risk_set(outcome, moments[is_emptied])
  free <- cumprod(c(1, replace(spared, is_emptied, 1))) # nobody lingers, so the constant is free
  present <- weight_at_risk(outcome, times)
  is_watched <- present > 1e-9 * min(outcome$weight)
  is_watched * present / free[findInterval(times, moments, left.open = TRUE) + 1]
}

# With delayed entry, all who are at risk may have an event before others enter. Those who linger
# would then have an infinite weight.
refuse_emptied_risk_set <- function(outcome, emptied) {
  first_competing <- min(outcome$time[outcome$cause == 2], Inf)
  last_of_cause <- max(outcome$time[outcome$cause == 1], -Inf)
  if (any(emptied >= first_competing & emptied < last_of_cause)) {
    refuse(
      "In one group, all who were at risk at some time had an event then, and others entered ",
      "later. So the earlier competing events can't be given a weight. Start the follow-up when ",
      "more patients have entered, or use fewer strata."
    )
  }
}

# G of the rows of one group, at any `times`.
watched_in_group <- function(outcome, rows, times) {
  chance_of_being_watched(lapply(outcome, `[`, rows[!outcome$is_lingering[rows]]), times)
}

# As weight_at_risk(), over all the groups. If `is_counted`, a patient who lingers counts as 1.
weight_with_lingering <- function(outcome, group, moments, is_counted) {
  total <- weight_at_risk(outcome[!outcome$is_lingering, ], moments)
  for (rows in split(seq_along(group), group)) {
    lingering <- outcome[rows[outcome$is_lingering[rows]], ]
    watched <- watched_in_group(outcome, rows, moments)
    if (is_counted) lingering$weight <- NULL
    total <- total + weight_at_risk(lingering, moments) * if (is_counted) watched > 0 else watched
  }
  total
}

# The rows of finegray(), for what knows nothing of lingering. They grow with the square.
finegray_rows <- function(group, outcome, task, bytes_per_row = bytes_per_split_row) {
  long <- subdistribution_rows(group, outcome)
  outcome <- long$outcome
  moments <- sort(unique(outcome$time[outcome$event == 1]))
  groups <- lapply(split(seq_along(long$row), group[long$row]), function(rows) {
    watched <- watched_in_group(outcome, rows, moments)
    # One row serves while that chance stays the same.
    is_last <- c(abs(diff(watched)) > 1e-12 * watched[-1], TRUE)[seq_along(moments)]
    lingering <- rows[outcome$is_lingering[rows]]
    list(
      rows = setdiff(rows, lingering), lingering = lingering, ends = moments[is_last],
      watched = watched[is_last],
      later = sum(is_last) - findInterval(outcome$start[lingering], moments[is_last])
    )
  })
  require_room_for(bytes_per_row * sum(as.numeric(unlist(lapply(groups, `[[`, "later")))), task)
  pieces <- lapply(groups, function(own) {
    row <- rep(own$lingering, own$later)
    step <- sequence(own$later, length(own$ends) - own$later + 1)
    later <- list(
      start = pmax(outcome$start[row], c(-Inf, own$ends)[step]), time = own$ends[step],
      event = 0 * row, weight = outcome$weight[row] * own$watched[step]
    )
    earlier <- lapply(outcome[names(later)], `[`, own$rows)
    c(list(row = long$row[c(own$rows, row)]), Map(c, earlier, later))
  })
  pieces <- list2DF(do.call(Map, c(list(c), unname(pieces))))
  pieces <- pieces[pieces$weight > 0, ]
  list(row = pieces$row, outcome = pieces[-1])
}
