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

partial_problem <- function(sets, x, lived, offset = 0) {
  list(sets = sets, x = x, lived = lived, weight = sets$weight * exp(offset))
}

# Breslow's `value` and `score`, and a function that gives the `information`.
derivatives_of_problem <- function(problem, beta) {
  sums <- partial_derivatives(problem, beta)
  information <- function() partial_information(problem, sums)
  list(value = sums$value, score = sums$score, information = information)
}

# The total risk in each step.
totals_at_risk <- function(problem, beta) {
  risk <- problem$weight * exp(c(problem$x %*% beta))
  totals_of_risks(problem$sets, risks_of_pieces(problem, risk))
}

risks_of_pieces <- function(problem, risk) {
  piece_weights(problem$sets, problem$lived) * risk[problem$sets$row]
}

totals_of_risks <- function(sets, risk) {
  sum_risks <- risk_set_summer(sets, matrix(1, length(risk)))
  at_risk <- c(sum_risks(risk))
  if (are_totals_precise(at_risk, risk)) at_risk else c(summed_by_magnitude(risk, sum_risks))
}

are_totals_precise <- function(at_risk, risk) isTRUE(min(at_risk) > 1e-7 * sum(risk))

# The `value` and `score`, with each row's `risk` and `expected` events and each step's `at_risk`.
partial_derivatives <- function(problem, beta) {
  sets <- problem$sets
  predictor <- c(problem$x %*% beta)
  risk <- problem$weight * exp(predictor)
  of_pieces <- risks_of_pieces(problem, risk)
  at_risk <- totals_of_risks(sets, of_pieces)
  if (!isTRUE(all(at_risk > 0 & at_risk < Inf))) {
    return(list(value = -Inf))
  }
  by_piece <- of_pieces * hazard_between(sets$events / at_risk, sets$entry, sets$exit)
  expected <- remainder <- numeric(length(risk))
  expected[sets$row[sets$mains]] <- by_piece[sets$mains]
  remainder[sets$row[sets$remainders]] <- by_piece[sets$remainders]
  expected <- expected + remainder
  observed <- sets$is_event * sets$weight
  list(
    value = sum(observed * predictor) - sum(sets$events * log(at_risk)),
    score = c(crossprod(problem$x, observed - expected)),
    risk = risk, at_risk = at_risk, expected = expected
  )
}

# `sums` are the partial_derivatives().
partial_information <- function(problem, sums) {
  sets <- problem$sets
  x <- problem$x
  risk <- risks_of_pieces(problem, sums$risk)
  totals_of <- function(columns) {
    collect_if_large(length(x), full = FALSE)
    pieces <- x[sets$row, columns, drop = FALSE]
    if (are_totals_precise(sums$at_risk, risk)) {
      return(risk_set_summer(sets, pieces)(risk))
    }
    summed_by_magnitude(risk, risk_set_summer(sets, cbind(1, pieces)))[, -1, drop = FALSE]
  }
  columns <- seq_len(ncol(x))
  block_of <- floor(columns * (nrow(x) / 2e5)) # a few at a time, to spare the memory
  blocks <- if (length(x) < 2e5) list(columns) else split(columns, block_of)
  totals <- do.call(cbind, lapply(blocks, totals_of))
  weighted_crossprod(x, sums$expected) - weighted_crossprod(totals / sums$at_risk, sets$events)
}
