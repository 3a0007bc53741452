# What is read off a curve of risk: its values at `times`, then its areas up to `taus`.
#
# A measured curve has an `estimate` of each, and `loadings`: a matrix with a column for each, whose
# rows are independent sources of error with a variance of 1. So differences are easy to take.

# How much a rise at each of the `moments` adds to each measure.
measure_weights <- function(moments, times, taus) {
  cbind(outer(moments, as.double(times), `<=`), pmax(-outer(moments, as.double(taus), `-`), 0))
}

# `curves` is a list by group, of lists by cause. Gives matrices with a row for each curve. With a
# `reference`, they are of the differences from that group.
curve_measures <- function(curves, reference = NULL) {
  if (!is.null(reference)) {
    less <- function(own, other) {
      list(
        estimate = own$estimate - other$estimate, loadings = own$loadings - other$loadings,
        apart = own$apart + other$apart
      )
    }
    curves <- lapply(curves, Map, f = less, curves[[reference]])
  }
  curves <- unlist(curves, recursive = FALSE)
  stacked <- function(part) unname(do.call(rbind, lapply(curves, part)))
  list(
    estimate = stacked(function(curve) curve$estimate),
    # `apart` is a variance that no other curve shares.
    variance = stacked(function(curve) {
      colSums(curve$loadings^2) + if (length(curve$apart) > 0) curve$apart else 0
    })
  )
}

# `measure(times, taus)` gives curve_measures(), perhaps in a list with other things. Each measure
# takes a dozen columns as long as the `rows`, so many are taken in turns.
measured_in_turns <- function(measure, times, taus, rows) {
  size <- min(max(3e6 %/% rows, 30), 500)
  if (length(c(times, taus)) <= size) {
    return(measure(times, taus))
  }
  turns <- function(values) unname(split(as.double(values), (seq_along(values) - 1) %/% size))
  joined <- function(known, more) {
    if (is.matrix(known)) {
      return(cbind(known, more))
    }
    if (is.list(known)) Map(joined, known, more) else known
  }
  parts <- c(lapply(turns(times), measure, taus = NULL), lapply(turns(taus), measure, times = NULL))
  Reduce(joined, parts)
}

# For each row of `x`, the sum of those below it. Summed from the end, as a first row may be huge.
sums_below <- function(x) {
  upward <- rev(seq_len(nrow(x)))
  column_cumsums(rbind(0, x[upward, , drop = FALSE]))[upward, , drop = FALSE]
}

# Each row's influence on some measures through a hazard, which jumps at the `moments`. The measures
# gain `per_event` for an event at a moment, and lose `per_risk` for a unit of risk that is present.
hazard_influence <- function(outcome, is_event, risk, moments, per_event, per_risk) {
  start <- if (is.null(outcome$start)) rep(-Inf, nrow(outcome)) else outcome$start
  exit <- findInterval(outcome$time, moments) + 1
  entry <- findInterval(start, moments) + 1
  lost <- rbind(0, column_cumsums(per_risk))
  exposure <- lost[exit, , drop = FALSE] - lost[entry, , drop = FALSE]
  at_exit <- rbind(0, per_event)[exit, , drop = FALSE]
  weights_of_rows(outcome) * (is_event * at_exit - risk * exposure)
}

# A row for each of `count` units, which may have no row of `x`.
sums_by_unit <- function(x, unit, count) {
  total <- matrix(0, count, ncol(x))
  total[unique(unit), ] <- rowsum(x, unit, reorder = FALSE)
  total
}

# Loadings for the error of some coefficients, from a `gradient` with a row for each measure.
coefficient_loadings <- function(gradient, covariance) {
  spread <- sqrt(diag(covariance))
  parts <- eigen(covariance / tcrossprod(spread), symmetric = TRUE)
  sqrt(pmax(parts$values, 0)) * crossprod(parts$vectors, spread * t(gradient))
}
