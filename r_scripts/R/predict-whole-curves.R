# A group's curve with its variance at any number of times, in time that is linear in the rows.
# The arguments are those of group_curves(), and the variance is by the influence of each `unit`.

# The numbers of product_limit_measures().
incidence_values <- function(outcome, unit, causes, times, estimated) {
  steps <- product_limit_steps(outcome, causes)
  # Below this share the sums would lose more to rounding than those who are left can add.
  per_survivor <- 1 / ifelse(steps$spared > 1e-8, steps$spared, Inf)
  lapply(seq_len(causes), function(cause) {
    curve <- cumsum(steps$before * steps$hazards[, cause])
    # An event takes from the later gains, and one of this cause adds its own.
    of_any <- cbind(curve, 1) * per_survivor / steps$at_risk
    of_own <- cbind(steps$before / steps$at_risk, 0)
    exit <- pmax(findInterval(outcome$time, steps$moments), 1)
    gained <- (outcome$cause > 0) * of_any[exit, , drop = FALSE] +
      (outcome$cause == cause) * of_own[exit, , drop = FALSE]
    lost <- of_any * rowSums(steps$hazards) + of_own * steps$hazards[, cause]
    values_of_curve(outcome, unit, steps$moments, curve, gained, lost, times, estimated)
  })
}

# The numbers of mean_count_measures().
mean_count_values <- function(outcome, unit, times, estimated) {
  steps <- product_limit_steps(replace(outcome, "cause", outcome["event"]), 1)
  per_event <- cbind(1 / steps$at_risk, 0)
  rates <- c(steps$hazards)
  exit <- pmax(findInterval(outcome$time, steps$moments), 1)
  gained <- outcome$event * per_event[exit, , drop = FALSE]
  list(values_of_curve(
    outcome, unit, steps$moments, cumsum(rates), gained, rates * per_event, times, estimated
  ))
}

# A row's influence on the `curve` F(t) is p - F(t) q. The pair (p, q) is what it has `gained` by
# its own event, less what is `lost` at each of the `moments` up to t at which it is at risk.
#
# So a unit's influence is the product of (F(t) lost q - lost p, 1, -F(t)) with a state: its weight
# at risk, and a pair. The state changes only when one of its rows enters or leaves, so the sum of
# the states' products is a cumulative sum.
values_of_curve <- function(outcome, unit, moments, curve, gained, lost, times, estimated) {
  start <- if (is.null(outcome$start)) rep(-Inf, nrow(outcome)) else outcome$start
  entry <- findInterval(start, moments) + 1
  exit <- findInterval(outcome$time, moments) + 1
  lost <- rbind(0, column_cumsums(unname(lost)))
  changes <- weights_of_rows(outcome) *
    rbind(cbind(1, lost[entry, , drop = FALSE]), cbind(-1, gained - lost[exit, , drop = FALSE]))
  place <- c(entry, exit)
  asked <- findInterval(times * (1 + 1e-12), moments) + 1
  so_far <- function(x) column_cumsums(sums_by_unit(x, place, nrow(lost)))[asked, , drop = FALSE]
  estimate <- c(0, curve)[asked]
  multiples <- cbind(estimate * lost[asked, 2] - lost[asked, 1], 1, -estimate)

  patient <- c(unit, unit)
  unit <- if (is.null(estimated)) patient else estimated$unit[patient]
  after <- running_totals(changes, unit, place)
  before <- after - changes
  squares <- so_far(products_by_row(after, after) - products_by_row(before, before))
  variance <- rowSums(products_by_row(multiples, multiples) * squares)
  if (!is.null(estimated$score)) { # as in influence_with_weights()
    summed_with <- function(x) {
      Reduce(`+`, lapply(1:3, function(part) multiples[, part] * so_far(changes[, part] * x)))
    }
    error <- error_of_weights(estimated$score)
    pull <- sums_by_unit(error$pull, estimated$unit, max(estimated$unit))
    slopes <- summed_with(error$gradient[patient, , drop = FALSE])
    variance <- variance + 2 * rowSums(slopes * summed_with(pull[unit, , drop = FALSE])) +
      quadratic_forms(slopes, crossprod(pull))
  }
  list(estimate = estimate, loadings = matrix(0, 0, length(times)), apart = pmax(variance, 0))
}

# For each row of `x`, the sum of its unit's rows up to it, in the order of their `place`.
running_totals <- function(x, unit, place) {
  sorted <- order(unit, place)
  rank <- sequence(rle(unit[sorted])$lengths)
  for (rows in split(seq_along(sorted), rank)[-1]) {
    x[sorted[rows], ] <- x[sorted[rows], ] + x[sorted[rows - 1], ]
  }
  x
}
