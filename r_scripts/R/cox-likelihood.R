# The Cox model as the compatible sampler asks for it: see sampler-chain.R.
# `outcome$frailty` numbers the clusters that share a frailty.

cox_likelihood <- function(outcome, strata) {
  ranks <- time_ranks(outcome)
  stratum <- if (strata$are_imputed) rep(1, nrow(outcome)) else strata$known
  sets <- sets_of_outcome(outcome, ranks, stratum)
  list(
    draw = function(...) draw_cox_model(sets, ranks, strata, outcome$frailty, ...),
    score = function(parameters, predictors, rows, stratum) {
      score_cox_rows(sets, parameters, predictors[[1]], rows, stratum)
    },
    selection = if (!is.null(outcome$start)) hazard_before_entry
  )
}

sets_of_outcome <- function(outcome, ranks, stratum) {
  is_event <- outcome$event == 1
  moment <- ifelse(is_event, stratum * (ranks$count + 1) + ranks$time, NA)
  is_tied <- is_event & moment %in% moment[duplicated(moment)]
  stratified_risk_sets(ranks, is_event, is_tied, stratum, effective_weights(outcome))
}

# The columns are centred within strata, so each row's linear predictor has a `shift` to lose.
draw_cox_model <- function(sets, ranks, strata, frailty, x, ridge, stratum, previous) {
  centre <- if (strata$count > 1 && !strata$are_imputed) group_means(x, stratum)
  centred <- if (is.null(centre)) x else x - centre
  prior <- draw_shrinkage(centred, ridge, previous$prior, previous$coefficients[[1]])
  lived <- draw_share_lived(sets, previous, x, stratum)
  current_sets <- sets
  if (strata$are_imputed) {
    current_sets <- stratified_risk_sets(ranks, sets$is_event, sets$is_tied, stratum, sets$weight)
  }
  offset <- 0
  if (!is.null(frailty) && !is.null(previous)) {
    past <- previous$hazard$at(seq_along(frailty), stratum)
    risk <- exp(c(x %*% previous$coefficients[[1]]) - previous$shift - previous$offset)
    expected <- (past$survived + sets$is_tied * lived * past$jump) * risk
    offset <- draw_log_frailties(frailty, sets$weight * sets$is_event, sets$weight * expected)
  }
  problem <- partial_problem(current_sets, centred, lived, offset)
  start <- if (is.null(previous)) numeric(ncol(x)) else previous$coefficients[[1]]
  beta <- draw_cox_coefficients(problem, start, prior$precision)
  hazard <- if (strata$are_imputed) {
    draw_smooth_hazards(sets, x, beta, lived, offset, stratum, strata$count)
  } else {
    hazard_of_jumps(sets, draw_hazard_jumps(problem, beta))
  }
  shift <- (if (is.null(centre)) numeric(nrow(x)) else c(centre %*% beta)) - offset
  # Or R would count these as holders of the chain's columns, and copy them at their next change.
  problem$x <- centred <- x <- NULL
  of_rows <- c(hazard$of_rows, list(shift = shift), sets[c("is_event", "is_tied")])
  list(
    coefficients = list(beta), shift = shift, offset = offset, hazard = hazard, prior = prior,
    row_hazards = if (!strata$are_imputed) list(of_rows)
  )
}

draw_cox_coefficients <- function(problem, start, precision) {
  x <- problem$x
  draw_with_kept_information(
    start, function(beta) derivatives_of_problem(problem, beta), nrow(x), precision,
    tolerance = ncol(x), reach = function(step) abs(x %*% step)
  )
}

# Given the hazard, the moment of a tied event is exponential within its step. With that moment
# drawn, the partial likelihood is exact for grouped times (Prentice and Gloeckler 1978).
draw_share_lived <- function(sets, previous, x, stratum) {
  if (is.null(previous) || !any(sets$is_tied)) {
    return(1 - sets$is_tied / 2)
  }
  tied <- which(sets$is_tied)
  log_risk <- combinations(x, previous$coefficients[[1]])[tied] - previous$shift[tied]
  rate <- previous$hazard$at(tied, stratum[tied])$jump * exp(log_risk)
  rate <- pmin.int(pmax.int(rate, 1e-8), 1e8)
  replace(rep.int(1, nrow(x)), tied, -log1p(stats::runif(length(tied)) * expm1(-rate)) / rate)
}

# The hazard's `jumps`. For each row also the total that it `survived`, which stops short of a tied
# event's step, and the `jump` at its exit.
#
# Integrating these jumps out gives the partial likelihood, so one event in a stratum is enough.
draw_hazard_jumps <- function(problem, beta) {
  sets <- problem$sets
  jumps <- stats::rgamma(length(sets$events), sets$events) / totals_at_risk(problem, beta)
  survived <- hazard_between(jumps, sets$rows$entry, sets$rows$exit - sets$is_tied)
  list(jumps = jumps, survived = survived, jump = c(1, jumps)[sets$rows$exit + 1L])
}

# A hazard has each row's total before its `entry`, and `at(rows, stratum)`, which gives what those
# rows `survived` and their `jump`.
hazard_of_jumps <- function(sets, drawn) {
  force(sets)
  list(
    jumps = drawn$jumps, of_rows = drawn[c("survived", "jump")],
    entry = function() hazard_between(drawn$jumps, sets$rows$origin, sets$rows$entry),
    at = function(rows, stratum) list(survived = drawn$survived[rows], jump = drawn$jump[rows])
  )
}

# An event could never move to a stratum that has no jump at its time. So where strata are imputed,
# each one's hazard is the pooled hazard times a rate, which is constant within a few periods.
draw_smooth_hazards <- function(sets, x, beta, lived, offset, stratum, count) {
  jumps <- sets$events / totals_at_risk(partial_problem(sets, x, lived, offset), beta)
  pooled <- c(0, cumsum(jumps))
  period <- periods_of_events(sets$events, count)
  edges <- c(0, pooled[-1][!duplicated(period, fromLast = TRUE)])
  in_periods <- function(steps) {
    reached <- outer(pooled[steps + 1], edges, pmin)
    reached[, -1, drop = FALSE] - reached[, -length(edges), drop = FALSE]
  }
  ends <- sets$rows
  survived <- in_periods(ends$exit - sets$is_tied) - in_periods(ends$entry)
  jump <- c(1, jumps)[ends$exit + 1]
  last <- c(1, period)[ends$exit + 1]
  is_last <- outer(last, seq_len(max(period)), `==`)
  exposure <- (survived + is_last * sets$is_tied * lived * jump) *
    exp(c(x %*% beta) + offset)
  by_stratum <- function(values) {
    rowsum(rbind(sets$weight * values, matrix(0, count, ncol(values))), c(stratum, seq_len(count)))
  }
  prior_events <- 0.5
  rates <- stats::rgamma(count * max(period), by_stratum(is_last * sets$is_event) + prior_events) /
    (by_stratum(exposure) + prior_events)
  list(
    entry = function() pooled[ends$entry + 1],
    at = function(rows, stratum) {
      rows <- rep_len(rows, length(stratum))
      list(
        survived = rowSums(survived[rows, , drop = FALSE] * rates[stratum, , drop = FALSE]),
        jump = jump[rows] * rates[cbind(stratum, last[rows])]
      )
    }
  )
}

# The period of each step. A period has about ten `events` for each of `count` strata.
periods_of_events <- function(events, count) {
  periods <- min(max(sum(events) %/% (10 * count), 1), 12)
  period <- ceiling(periods * cumsum(events) / sum(events))
  match(period, unique(period))
}

# `log_risk` has a value for each of `rows`, candidate after candidate.
score_cox_rows <- function(sets, parameters, log_risk, rows, stratum) {
  cox_log_likelihood(
    log_risk, parameters$shift[rows], parameters$hazard$at(rows, stratum), sets$is_event[rows],
    sets$is_tied[rows]
  )
}

# The `hazard` is that of each row, or of each candidate. The other arguments are the rows'.
cox_log_likelihood <- function(log_risk, shift, hazard, is_event, is_tied) {
  log_risk <- log_risk - shift
  risk <- exp(log_risk)
  is_alone <- is_event & !is_tied
  value <- is_alone * (log_risk + log(hazard$jump)) - hazard$survived * risk
  if (any(is_tied)) {
    tied <- which(is_tied)
    cells <- tied + rep(seq.int(0L, length(risk) - 1L, length(shift)), each = length(tied))
    jump <- hazard$jump[if (length(hazard$jump) == length(shift)) tied else cells]
    value[cells] <- value[cells] + log(-expm1(-jump * risk[cells]))
  }
  value
}

# Those who enter late are survivors, so their covariates are shifted toward low risk. For a normal
# covariate the shift is close to linear in log(1 + the hazard that the row has outlived).
hazard_before_entry <- function(parameters, predictors) {
  baseline <- parameters$hazard$entry()
  log1p(cbind(baseline, baseline * exp(predictors[[1]] - parameters$shift)))
}
