# Kaplan-Meier and Aalen-Johansen curves by group, and the test of a difference between them.
#
# `data$group` numbers the groups. `data$unit`, if it is there, numbers the independent units of a
# robust variance, and `data$stratum` the strata of the test.

# See predict-measures.R. `causes` is their number, and `groups` that of the groups. If `is_count`,
# events recur and the curve is their mean number (Lawless and Nadeau 1995). `estimated` says how
# the weights were made: see treatment-weights.R.
group_curves <- function(data, outcome, groups, causes, times = NULL, taus = NULL,
                         reference = NULL, is_count = FALSE, estimated = NULL) {
  outcome <- with_causes(merge_near_ties(outcome))
  members <- split(seq_len(nrow(data)), factor(data$group, seq_len(groups)))
  if (is.null(c(taus, reference))) {
    return(curve_measures(lapply(members, function(rows) {
      whole_curves(outcome[rows, ], data$unit[rows], causes, times, is_count, estimated)
    })))
  }
  widen <- influence_with_weights(estimated)
  widened <- function(curve) replace(curve, "loadings", list(widen(curve$loadings)))
  measure <- function(times, taus) {
    curves <- lapply(members, function(rows) {
      unit <- data$unit[rows]
      if (is_count) {
        return(mean_count_measures(outcome[rows, ], unit, max(data$unit), times, taus))
      }
      product_limit_measures(outcome[rows, ], unit, max(data$unit, 0), causes, times, taus)
    })
    curve_measures(lapply(curves, lapply, widened), reference)
  }
  measured_in_turns(measure, times, taus, nrow(data))
}

with_causes <- function(outcome) {
  if (is.null(outcome$cause)) outcome$cause <- outcome$event
  outcome
}

# The values alone, which may be asked for at every step.
whole_curves <- function(outcome, unit, causes, times, is_count, estimated) {
  if (is_count) {
    return(mean_count_values(outcome, unit, times, estimated))
  }
  if (is.null(unit) && causes == 1) {
    return(survfit_values(outcome, times))
  }
  if (is.null(unit)) unit <- seq_len(nrow(outcome)) # as survfit() has it for several causes
  incidence_values(outcome, unit, causes, times, estimated)
}

# Of an `outcome` whose near ties are merged.
survfit_values <- function(outcome, times) {
  fit <- survival::survfit(with_response(read_formula("~ 1"), outcome), timefix = FALSE)
  step <- findInterval(times * (1 + 1e-12), fit$time) + 1
  variance <- c(0, (fit$std.err * fit$surv)^2)[step]
  list(list(
    estimate = c(0, 1 - fit$surv)[step], loadings = matrix(0, 0, length(times)),
    apart = replace(variance, !is.finite(variance), 0)
  ))
}

# At each of the `moments`: the weight `at_risk`, each cause's `hazards`, the share that is `spared`
# them all, and the chance of being free of events just `before`.
product_limit_steps <- function(outcome, causes) {
  moments <- sort(unique(c(outcome$time[outcome$cause > 0], max(outcome$time))))
  at_risk <- weight_at_risk(outcome, moments)
  step <- pmax(findInterval(outcome$time, moments), 1)
  events <- weights_of_rows(outcome) * outer(outcome$cause, seq_len(causes), `==`)
  hazards <- sums_by_unit(events, step, length(moments)) / at_risk
  spared <- pmax(1 - rowSums(hazards), 0)
  before <- cumprod(c(1, spared))[seq_along(moments)]
  list(moments = moments, at_risk = at_risk, hazards = hazards, spared = spared, before = before)
}

# What survfit() lacks: an error that ignores the weights' scale, with causes that of an area or
# of clusters, and covariances between groups. It is by the delta method, which gives Greenwood's
# formula where there is no `unit`.
product_limit_measures <- function(outcome, unit, units, causes, times, taus) {
  steps <- product_limit_steps(outcome, causes)
  moments <- steps$moments
  at_risk <- steps$at_risk
  hazards <- steps$hazards
  before <- steps$before
  counted <- measure_weights(moments, times * (1 + 1e-12), taus)
  lapply(seq_len(causes), function(cause) {
    gains <- before * hazards[, cause] * counted
    forgone <- sums_below(gains) / ifelse(steps$spared > 1e-12, steps$spared, Inf)
    slopes <- lapply(seq_len(causes), function(other) (other == cause) * before * counted - forgone)
    over_causes <- function(work) Reduce(`+`, Map(work, slopes, seq_len(causes)))
    found <- list(estimate = colSums(gains), loadings = matrix(0, 0, ncol(counted)))
    if (is.null(unit)) {
      mean_slope <- over_causes(function(slope, other) slope * hazards[, other])
      mean_square <- over_causes(function(slope, other) slope^2 * hazards[, other])
      found$apart <- pmax(colSums((mean_square - mean_slope^2) / at_risk), 0)
      return(found)
    }
    found$loadings <- sums_by_unit(over_causes(function(slope, other) {
      per_event <- slope / at_risk
      is_event <- outcome$cause == other
      hazard_influence(outcome, is_event, 1, moments, per_event, per_event * hazards[, other])
    }), unit, units)
    found
  })
}

mean_count_measures <- function(outcome, unit, units, times, taus) {
  steps <- product_limit_steps(replace(outcome, "cause", outcome["event"]), 1)
  moments <- steps$moments
  rates <- c(steps$hazards)
  counted <- measure_weights(moments, times * (1 + 1e-12), taus)
  per_event <- counted / steps$at_risk
  influence <- hazard_influence(outcome, outcome$event, 1, moments, per_event, per_event * rates)
  list(list(estimate = colSums(rates * counted), loadings = sums_by_unit(influence, unit, units)))
}

# The log-rank scores of all groups but the first, and their covariance. With several causes they
# are those of a Fine-Gray model of one `cause`, with each group's own censoring, as in Gray's test.
group_scores <- function(data, outcome, groups, causes, cause = 1, estimated = NULL) {
  if (is.null(data$stratum)) data$stratum <- 1
  outcome <- on_clock(outcome, clock_for_survival(outcome))
  if (causes > 1) {
    outcome$cause <- ifelse(outcome$cause == cause, 1, 2 * (outcome$cause > 0))
    if (is.null(data$unit)) data$unit <- seq_len(nrow(data))
    long <- subdistribution_rows(data$group, outcome)
    data <- list2DF(lapply(data, `[`, long$row))
    return(robust_scores(subdistribution_scores(data, long$outcome), data$unit, estimated))
  }
  if (is.null(c(data$unit, outcome$start))) {
    formula <- with_response(read_formula("~ group + strata(stratum)"), outcome)
    found <- survival::survdiff(formula, data)
    score <- rowSums(cbind(found$obs - found$exp))
    return(list(score = score[-1], covariance = found$var[-1, -1, drop = FALSE]))
  }
  outcome <- merge_near_ties(outcome)
  formula <- with_response(read_formula("~ factor(group) + strata(stratum)"), outcome)
  fit <- do.call(survival::coxph, list(
    formula, data,
    weights = outcome$weight, ties = "breslow", iter.max = 0, robust = FALSE, x = TRUE,
    timefix = FALSE
  ))
  stratum <- match(data$stratum, unique(data$stratum))
  sets <- event_risk_sets(outcome, stratum, "breslow")
  scores <- score_residuals(sets, fit$x, rep(1, nrow(data)))
  if (!is.null(data$unit)) {
    return(robust_scores(scores, data$unit, estimated))
  }
  is_informed <- diag(fit$var) > 0
  information <- 0 * fit$var
  information[is_informed, is_informed] <- solve(fit$var[is_informed, is_informed])
  list(score = unname(colSums(scores)), covariance = information)
}

robust_scores <- function(scores, unit, estimated) {
  by_unit <- influence_with_weights(estimated)(sums_by_unit(scores, unit, max(unit)))
  list(score = unname(colSums(scores)), covariance = crossprod(by_unit))
}

# As score_residuals(), at no effect. A stratum has several groups, each of which lingers by its own
# chance of being watched.
subdistribution_scores <- function(data, outcome) {
  sets <- event_risk_sets(outcome, match(data$stratum, unique(data$stratum)), "breslow")
  members <- split(seq_len(nrow(data)), data$group)
  x <- outer(data$group, sort(unique(data$group)), `==`) + 0
  if (length(sets$time) == 0) {
    return(0 * x[, -1, drop = FALSE])
  }
  of_group <- lapply(members, function(rows) {
    if (!is.null(sets$watched)) sets$watched <- watched_in_group(outcome, rows, sets$time)
    sets
  })
  at_risk <- do.call(cbind, lapply(seq_along(members), function(group) {
    totals_at_events(of_group[[group]], matrix(1, nrow(x)), x[, group])[cumsum(sets$tied$counts)]
  }))
  means <- at_risk / rowSums(at_risk)
  scores <- sets$is_event * (x - means[pmax(sets$rows$exit, 1), , drop = FALSE])
  for (group in seq_along(members)) {
    rows <- members[[group]]
    lived <- sums_while_at_risk(of_group[[group]], sets$events / rowSums(at_risk), cbind(1, means))
    scores[rows, ] <- scores[rows, ] - x[rows, ] * lived[rows, 1] + lived[rows, -1]
  }
  sets$weight * scores[, -1, drop = FALSE]
}
