# The partial likelihood with strata, delayed entry and ties, on risk sets that are built once.
#
# A `step` is a time at which a stratum has an event. The steps are numbered stratum by stratum, and
# a row is at risk at those above its `entry`, up to its `exit`.

# The rank of each row's `start` and `time`. Without delayed entry, all start at rank 0.
time_ranks <- function(outcome) {
  outcome <- merge_near_ties(outcome)
  times <- sort(unique(c(outcome$start, outcome$time)))
  start <- if (is.null(outcome$start)) 0 else match(outcome$start, times)
  list(start = start, time = match(outcome$time, times), count = length(times))
}

# An event that `is_tied` happened at some moment within its step. So its row has two pieces, one
# that is at risk in that step and one that is not, and piece_weights() shares it between them.
stratified_risk_sets <- function(ranks, is_event, is_tied, stratum, weight = 1) {
  weight <- rep_len(weight, length(is_event))
  origin <- (stratum - 1) * (ranks$count + 1)
  steps <- sort(unique((origin + ranks$time)[is_event]))
  rows <- list(
    origin = findInterval(origin, steps),
    entry = findInterval(origin + ranks$start, steps),
    exit = findInterval(origin + ranks$time, steps)
  )
  row <- c(seq_along(is_event), which(is_tied))
  is_remainder <- seq_along(row) > length(is_event)
  entry <- rows$entry[row]
  exit <- rows$exit[row] - is_remainder
  kept <- order(-exit)
  kept <- kept[exit[kept] > entry[kept]]
  at_or_above <- function(ends) rev(cumsum(rev(tabulate(ends[kept], length(steps)))))
  list(
    rows = rows, is_event = is_event, is_tied = is_tied,
    weight = weight, events = c(rowsum(weight[is_event], rows$exit[is_event])),
    row = row[kept], is_remainder = is_remainder[kept], entry = entry[kept], exit = exit[kept],
    mains = which(!is_remainder[kept]), remainders = which(is_remainder[kept]),
    by_entry = if (is.unsorted(-entry[kept])) order(-entry[kept]),
    not_gone = at_or_above(exit), not_entered = at_or_above(entry)
  )
}

# `lived` is the share of its last step that each row was at risk for.
piece_weights <- function(sets, lived) {
  abs(sets$is_remainder - lived[sets$row])
}

# Gives a function of the pieces' risks: the totals of risk * x in each step's risk set.
risk_set_summer <- function(sets, x) {
  steps <- length(sets$events)
  offsets <- rep.int((seq_len(ncol(x)) - 1L) * nrow(x) + 1L, rep.int(steps, ncol(x)))
  not_gone <- sets$not_gone + offsets
  not_entered <- sets$not_entered + offsets
  function(risk) {
    weighted <- risk * x
    by_exit <- cumsum(c(0, weighted))
    by_entry <- if (is.null(sets$by_entry)) by_exit else cumsum(c(0, weighted[sets$by_entry, ]))
    `dim<-`(by_exit[not_gone] - by_entry[not_entered], c(steps, ncol(x)))
  }
}

# The sum of the hazard's `jumps` over the steps above `from`, up to `to`.
hazard_between <- function(jumps, from, to) {
  summed_by_magnitude(jumps, function(jumps) {
    cumulative <- cumsum(c(0, jumps))
    cumulative[to + 1L] - cumulative[from + 1L]
  })
}

# A difference of running totals loses a small term that follows a huge one, as a skewed covariate
# makes them. So terms of very different size are summed apart. The first column of what `sum_up`
# gives is the sum of the sizes themselves.
summed_by_magnitude <- function(sizes, sum_up) {
  if (!isTRUE(max(sizes) > 1e7 * min(sizes))) {
    return(sum_up(sizes))
  }
  band <- floor(log10(sizes) / 7)
  Reduce(`+`, lapply(unique(band), function(own) {
    sum_up(sizes * (band == own)) * (as.matrix(sum_up(as.numeric(band == own)))[, 1] > 0.5)
  }))
}

# Gives two functions of the coefficients: Breslow's `derivatives`, whose information is a function
# too, and `at_risk`, the total risk in each step.
partial_likelihood <- function(sets, x, lived, offset = 0) {
  of_events <- c(crossprod(x, sets$is_event * sets$weight))
  weights <- piece_weights(sets, lived) * (sets$weight * exp(offset))[sets$row]
  risk_at <- function(beta) weights * exp(x %*% beta)[sets$row]
  sum_risks <- risk_set_summer(sets, matrix(1, length(weights)))
  is_precise <- function(at_risk, risk) isTRUE(min(at_risk) > 1e-7 * sum(risk))
  at_risk_of <- function(risk) {
    at_risk <- c(sum_risks(risk))
    if (is_precise(at_risk, risk)) at_risk else c(summed_by_magnitude(risk, sum_risks))
  }
  totals_of <- function(columns, risk, at_risk) {
    collect_if_large(length(x), full = FALSE)
    pieces <- x[sets$row, columns, drop = FALSE]
    if (is_precise(at_risk, risk)) {
      return(risk_set_summer(sets, pieces)(risk))
    }
    summed_by_magnitude(risk, risk_set_summer(sets, cbind(1, pieces)))[, -1, drop = FALSE]
  }
  derivatives <- function(beta) {
    risk <- risk_at(beta)
    at_risk <- at_risk_of(risk)
    if (!isTRUE(all(at_risk > 0 & at_risk < Inf))) {
      return(list(value = -Inf))
    }
    by_piece <- risk * hazard_between(sets$events / at_risk, sets$entry, sets$exit)
    expected <- remainder <- numeric(nrow(x))
    expected[sets$row[sets$mains]] <- by_piece[sets$mains]
    remainder[sets$row[sets$remainders]] <- by_piece[sets$remainders]
    expected <- expected + remainder
    list(
      value = sum(of_events * beta) - sum(sets$events * log(at_risk)),
      score = of_events - c(crossprod(x, expected)),
      information = function() {
        columns <- seq_len(ncol(x))
        block_of <- floor(columns * (nrow(x) / 2e5)) # a few at a time, to spare the memory
        blocks <- if (length(x) < 2e5) list(columns) else split(columns, block_of)
        totals <- do.call(cbind, lapply(blocks, totals_of, risk, at_risk))
        weighted_crossprod(x, expected) - weighted_crossprod(totals / at_risk, sets$events)
      }
    )
  }
  list(derivatives = derivatives, at_risk = function(beta) at_risk_of(risk_at(beta)))
}
