# The mixture cure model as the compatible sampler asks for it: see sampler-chain.R.
# Both parts take every column, which can only widen the model.
#
# Inside, the rows are in the order of risk_sets(). Where strata are imputed, the sets pool them.

cure_likelihood <- function(outcome, strata) {
  if (!strata$are_imputed) outcome$stratum <- strata$known
  sets <- risk_sets(outcome)
  place <- order(sets$order)
  hazard_of <- function(end, parameters, rows, stratum) {
    parameters$hazard(end$event_times_passed[place[rows]], stratum)
  }
  list(
    draw = function(x, ridge, stratum, previous) {
      rows <- sets$order
      draw_cure_model(sets, x[rows, , drop = FALSE], ridge, stratum[rows], strata, previous)
    },
    score = function(parameters, predictors, rows, stratum) {
      log_odds <- parameters$alpha[1] + predictors[[1]]
      risk <- bounded_exp(predictors[[2]])
      up_to <- function(end) {
        surviving <- log_odds - hazard_of(end, parameters, rows, stratum) * risk
        is_event <- end$event[place[rows]]
        is_unknown <- !is_event & !end$on_plateau[place[rows]]
        is_event * (surviving + predictors[[2]]) + is_unknown * log1p_exp(surviving)
      }
      value <- up_to(sets) - if (is.null(sets$entry)) log1p_exp(log_odds) else up_to(sets$entry)
      if (!strata$are_imputed) {
        return(value)
      }
      rate <- parameters$rate(sets$event_times_passed[place[rows]], stratum)
      value + sets$event[place[rows]] * log(rate)
    },
    # Those who enter late are survivors. A normal covariate's shift among them is close to linear
    # in these two, which are the slopes of the log of surviving in the two predictors.
    selection = if (!is.null(sets$entry)) {
      function(parameters, predictors) {
        log_odds <- parameters$alpha[1] + predictors[[1]]
        exposure <- parameters$at_entry[place] * bounded_exp(predictors[[2]])
        uncured <- expit(log_odds - exposure)
        cbind(expit(log_odds) - uncured, uncured * exposure)
      }
    }
  )
}

# Who is uncured and the parameters follow each other slowly, so each cycle has several rounds.
# Given who is uncured, the latency is a Cox model of those, and the incidence a logistic one in
# which the hazard that a row outlived before its entry lowers its log-odds.
draw_cure_model <- function(sets, z, ridge, stratum, strata, previous) {
  x <- cbind(1, z)
  drawn <- previous
  if (is.null(previous)) {
    drawn <- list(alpha = numeric(ncol(x)), beta = numeric(ncol(z)))
    drawn <- with_hazard(drawn, sets, breslow_jumps(sets, as.numeric(!sets$on_plateau)), stratum)
  }
  drawn$priors <- lapply(1:2, function(part) {
    draw_shrinkage(z, ridge, previous$priors[[part]], previous$coefficients[[part]])
  })
  with_intercept <- diag(1 / 25, ncol(x))
  with_intercept[-1, -1] <- drawn$priors[[1]]$precision
  varies <- varies_within(z, stratum)
  z <- z * down_columns(varies, z)
  latency <- latency_derivatives(sets, z, if (strata$are_imputed) stratum)
  if (strata$are_imputed) drawn <- with_rows_hazards(drawn, sets, stratum)
  for (round in seq_len(if (is.null(previous)) 10 else 3)) {
    risk <- bounded_exp(c(z %*% drawn$beta))
    chance <- uncured_probability(sets, c(x %*% drawn$alpha), drawn$at_exit * risk)
    uncured <- as.numeric(stats::runif(length(chance)) < chance)
    weight <- if (is.null(sets$entry)) sets$weight else sets$weight * !sets$entry$on_plateau
    drawn$alpha <- draw_coefficients(drawn$alpha, function(alpha) {
      logistic_derivatives(x, uncured, alpha, weight, offset = -drawn$at_entry * risk)
    }, with_intercept)
    drawn$beta <- draw_coefficients(drawn$beta, function(beta) {
      latency(uncured, beta)
    }, drawn$priors[[2]]$precision)
    at_risk <- uncured * bounded_exp(c(z %*% drawn$beta))
    jumps <- breslow_jumps(sets, at_risk)
    drawn <- if (strata$are_imputed) {
      with_smooth_hazards(drawn, sets, jumps, at_risk, stratum, strata$count)
    } else {
      jumps <- jumps * stats::rgamma(length(jumps), sets$deaths) / sets$deaths
      with_hazard(drawn, sets, jumps, stratum)
    }
  }
  drawn$coefficients <- list(drawn$alpha[-1], drawn$beta * varies)
  drawn
}

# A column that is constant within the strata has no part in the latency.
varies_within <- function(z, stratum) {
  if (all(stratum == stratum[1])) {
    return(rep(TRUE, ncol(z)))
  }
  colSums(abs(z - z[match(stratum, stratum), , drop = FALSE]) > 1e-9) > 0
}

# cox_derivatives(), within the current `stratum` of each row if that is given.
latency_derivatives <- function(sets, z, stratum) {
  rows <- seq_len(nrow(z))
  if (!is.null(stratum)) {
    sets <- risk_sets_again(sets, rows, stratum)
    rows <- sets$order
    z <- z[rows, , drop = FALSE]
  }
  function(uncured, beta) cox_derivatives(sets, z, uncured[rows], beta)
}

# `hazard(steps, stratum)` is the cumulative hazard after so many steps.
with_hazard <- function(drawn, sets, jumps, stratum) {
  totals <- c(0, cumsum_within(jumps, sets$steps_by_stratum))
  drawn$hazard <- function(steps, stratum) totals[steps + 1]
  with_rows_hazards(drawn, sets, stratum)
}

with_rows_hazards <- function(drawn, sets, stratum) {
  drawn$at_exit <- drawn$hazard(sets$event_times_passed, stratum)
  drawn$at_entry <- 0
  if (!is.null(sets$entry)) drawn$at_entry <- drawn$hazard(sets$entry$event_times_passed, stratum)
  drawn
}

# As draw_smooth_hazards(): the pooled `jumps`, times a `rate` for each stratum and period.
with_smooth_hazards <- function(drawn, sets, jumps, at_risk, stratum, count) {
  period <- periods_of_events(sets$deaths, count)
  members <- outer(stratum, seq_len(count), `==`)
  expected <- rowsum(jumps * risk_set_totals(sets, at_risk * members), period)
  events <- (sets$weight * members)[sets$event, , drop = FALSE]
  events <- rowsum(events, period[sets$event_times_passed[sets$event]])
  prior_events <- 0.5
  rates <- stats::rgamma(length(events), events + prior_events) / (expected + prior_events)
  rates <- rbind(1, rates[period, , drop = FALSE])
  totals <- column_cumsums(c(0, jumps) * rates)
  drawn$hazard <- function(steps, stratum) totals[cbind(steps + 1, stratum)]
  drawn$rate <- function(steps, stratum) rates[cbind(steps + 1, stratum)]
  with_rows_hazards(drawn, sets, stratum)
}
