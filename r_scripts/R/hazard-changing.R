# A hazard whose effects may change with time, for endings that the analysis does not model:
#
#   log hazard in period k = log marginal hazard + intercept[k] + sum_d course[k, d] * x'beta[, d].
#
# A `course` is constant, linear or quadratic over a few periods of equally many events. Time is
# measured in the marginal cumulative hazard, and an event lies somewhere within its step of that.
# So ties are exact, and a time at which everyone left has the event says nothing.

most_hazard_periods <- 6

# `ranks` are time_ranks(). A row that is not `exposed` left just before its time. NULL if no event
# says anything. `exposure` has each row's time in each period, short of an event's `step`.
hazard_periods <- function(ranks, is_event, is_exposed = TRUE, weight = 1) {
  weight <- rep_len(weight, length(is_event))
  start <- rep_len(ranks$start, length(is_event))
  last <- ranks$time - !is_exposed
  steps <- sort(unique(ranks$time[is_event]))
  events <- c(rowsum(weight[is_event], ranks$time[is_event]))
  shares <- events / (total_from(steps, last, weight) - total_from(steps, start, weight))
  is_telling <- shares < 1 - 1e-9
  if (!any(is_telling)) {
    return(NULL)
  }
  steps <- steps[is_telling]
  is_event <- is_event & ranks$time %in% steps
  elapsed <- cumsum(c(0, -log1p(-shares[is_telling])))
  done <- cumsum(events[is_telling])
  count <- min(max(sum(is_event) %/% 20, 1), most_hazard_periods)
  period <- ceiling(count * done / done[length(done)] - 1e-9)
  period <- match(period, unique(period))
  edges <- c(0, elapsed[-1][!duplicated(period, fromLast = TRUE)])
  at <- function(rank) elapsed[findInterval(rank, steps) + 1]
  own <- match(ranks$time[is_event], steps)
  list(
    exposure = time_in_periods(at(start), at(last - is_event), edges),
    step = replace(numeric(length(is_event)), is_event, diff(elapsed)[own]),
    period = replace(rep(1L, length(is_event)), is_event, period[own]),
    weight = weight, steps = steps, elapsed = elapsed, edges = edges
  )
}

time_in_periods <- function(from, to, edges) {
  within <- outer(to, edges[-1], pmin.int) - outer(from, edges[-length(edges)], pmax.int)
  within * (within > 0)
}

# As many courses as the events can bear, for so many columns.
hazard_courses <- function(periods, columns) {
  count <- ncol(periods$exposure)
  place <- if (count > 1) seq(-1, 1, length.out = count) else 0
  is_rich <- sum(periods$step > 0) >= 60 * columns
  cbind(1, place, place^2 - mean(place^2))[, seq_len(min(count, 2 + is_rich)), drop = FALSE]
}

# For standardised columns: the `prior` precisions, a `start`, the `derivatives`, and `unpack`,
# which gives a vector of coefficients as `intercepts` and a matrix of `slopes`.
changing_hazard_problem <- function(periods, x, weight = periods$weight, offset = 0,
                                    courses = hazard_courses(periods, ncol(x))) {
  count <- nrow(courses)
  unpack <- function(coefficients) {
    slopes <- matrix(coefficients[-seq_len(count)], ncol(x), ncol(courses))
    list(intercepts = coefficients[seq_len(count)], slopes = slopes, courses = courses)
  }
  derivatives <- function(coefficients) {
    fit <- unpack(coefficients)
    log_rates <- period_log_rates(fit, combinations(x, fit$slopes))
    cells <- changing_hazard_cells(periods, log_rates, offset, weight)
    by_course <- combinations(cells$residuals, courses)
    list(
      value = cells$value, score = c(colSums(cells$residuals), cross_products(x, by_course)),
      information = function() changing_hazard_information(x, cells$curvature, courses),
      residuals = by_course, curvature = cells$curvature
    )
  }
  spreads <- c(2.5, 1.5, 0.75, 0.5)[seq_len(ncol(courses) + 1)]
  prior <- rep(1 / spreads^2, c(count, rep(ncol(x), ncol(courses))))
  list(prior = prior, start = 0 * prior, derivatives = derivatives, unpack = unpack)
}

# The log-likelihood's `value`. For each row and period, its first and second derivatives in the log
# rate: the `residuals`, and the `curvature` with the sign changed.
changing_hazard_cells <- function(periods, log_rates, offset, weight) {
  rows <- which(periods$step > 0)
  cells <- rows + nrow(log_rates) * (periods$period[rows] - 1L)
  rate <- bounded_exp(log_rates + offset)
  curvature <- weight * periods$exposure * rate
  residuals <- -curvature
  in_step <- periods$step[rows] * rate[cells]
  slope <- in_step / expm1(in_step)
  value <- sum(residuals) + sum(weight[rows] * log(-expm1(-in_step)))
  residuals[cells] <- residuals[cells] + weight[rows] * slope
  curvature[cells] <- curvature[cells] + weight[rows] * slope * pmax.int(slope + in_step - 1, 0)
  list(value = value, residuals = residuals, curvature = curvature)
}

# Each row's hazard in each period, over the marginal one. `predictors` has a column a course.
period_rates <- function(fit, predictors) bounded_exp(period_log_rates(fit, predictors))

period_log_rates <- function(fit, predictors) {
  combinations(cbind(1, predictors), t(cbind(fit$intercepts, fit$courses)))
}

changing_hazard_information <- function(x, curvature, courses) {
  count <- nrow(courses)
  of_course <- function(course) count + (course - 1) * ncol(x) + seq_len(ncol(x))
  information <- diag(0, count + ncol(x) * ncol(courses))
  diag(information)[seq_len(count)] <- colSums(curvature)
  by_period <- cross_products(curvature, x)
  for (first in seq_len(ncol(courses))) {
    information[seq_len(count), of_course(first)] <- by_period * courses[, first]
    for (second in first:ncol(courses)) {
      weight <- c(combinations(curvature, courses[, first] * courses[, second]))
      information[of_course(first), of_course(second)] <- cross_products(x, x, weight)
    }
  }
  information[lower.tri(information)] <- t(information)[lower.tri(information)]
  information
}

draw_changing_hazard <- function(periods, x, previous, ...) {
  problem <- changing_hazard_problem(periods, x, ...)
  drawn <- draw_with_kept_information(
    if (is.null(previous)) problem$start else previous$drawn, problem$derivatives, nrow(x),
    problem$prior,
    tolerance = sqrt(length(problem$prior))
  )
  c(problem$unpack(drawn), list(drawn = drawn))
}

# The log-likelihood of some rows. Each course's `predictors` run through candidate values.
score_changing_hazard <- function(periods, fit, predictors, rows) {
  log_rate <- function(period, cells = TRUE) {
    total <- fit$intercepts[period]
    for (course in seq_along(predictors)) {
      total <- total + fit$courses[period, course] * predictors[[course]][cells]
    }
    total
  }
  value <- numeric(length(predictors[[1]]))
  for (period in seq_along(fit$intercepts)) {
    exposure <- periods$exposure[rows, period]
    cells <- exposure > 0
    if (any(cells)) value[cells] <- value[cells] - exposure[cells] * exp(log_rate(period, cells))
  }
  cells <- periods$step[rows] > 0
  if (any(cells)) {
    in_step <- periods$step[rows[cells]] * exp(log_rate(periods$period[rows[cells]], cells))
    value[cells] <- value[cells] + log(-expm1(-in_step))
  }
  value
}

# The rank of a time of the event for rows that had none before `rank`, or Inf if it never comes.
draw_later_events <- function(periods, rates, rank) {
  from <- periods$elapsed[findInterval(rank - 1, periods$steps) + 1]
  exposure <- time_in_periods(from, rep(Inf, length(from)), periods$edges)
  left <- stats::rexp(length(from))
  for (period in seq_len(ncol(exposure))) {
    spent <- pmin.int(exposure[, period], left / (rates[, period] + 1e-300))
    from <- from + spent
    left <- (left - spent * rates[, period]) * (spent == exposure[, period])
  }
  step <- pmax.int(findInterval(from, periods$elapsed, left.open = TRUE), 1L)
  replace(c(periods$steps, Inf)[step], left > 0, Inf)
}
