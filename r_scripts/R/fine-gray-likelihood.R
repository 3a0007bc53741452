# The Fine-Gray model as the compatible sampler asks for it: see sampler-chain.R.
#
# The model gives S(t), the chance of being spared the cause up to t. Among those who are spared it
# to the end of follow-up, the competing event has a hazard of its own, with the survival G(t) and
# the density g(t). So a row's likelihood is
#
#   -S'(t) after the cause,   S(end) g(t) after a competing event,   S(t) - S(end) + S(end) G(t)
#
# if it is censored. The hazard of the cause is drawn as that of a Cox model, once each competing
# event has been given the censoring time that it hid (Bonneville et al. 2025).

subdistribution_likelihood <- function(outcome, strata) {
  ranks <- time_ranks(outcome)
  weight <- effective_weights(outcome)
  is_censored <- outcome$cause == 0
  competing <- hazard_periods(ranks, outcome$cause == 2, weight = weight)
  censoring <- hazard_periods(ranks, is_censored, is_censored, weight)
  sets <- sets_of_outcome(outcome, ranks, strata$known)
  last_step <- c(tapply(sets$rows$exit, strata$known, max))[strata$known]
  groups <- if (strata$are_few) standardise(indicators(factor(strata$known))[, -1, drop = FALSE])
  rows_of_others <- which(outcome$cause == 2)

  # The log-likelihoods of being `spared` and of an event `to_come`, for rows without the cause.
  score_fates <- function(parameters, predictors, rows) {
    risk <- exp(predictors[[1]] - parameters$cause$shift[rows])
    so_far <- -parameters$survived[rows] * risk
    later <- parameters$remaining[rows] * risk
    spared <- so_far - later
    if (!is.null(competing)) {
      others <- lapply(seq_along(predictors)[-1], function(course) {
        predictors[[course]] + parameters$of_groups[rows, course - 1]
      })
      spared <- spared + score_changing_hazard(competing, parameters$other, others, rows)
    }
    list(spared = spared, to_come = so_far + log(-expm1(-later) * is_censored[rows]))
  }

  draw_cause <- function(x, columns, ridge, stratum, previous) {
    hidden <- Inf
    if (!is.null(censoring)) {
      fit <- previous$censoring <- draw_changing_hazard(censoring, columns, previous$censoring)
      rates <- period_rates(fit, columns[rows_of_others, , drop = FALSE] %*% fit$slopes)
      hidden <- draw_later_events(censoring, rates, ranks$time[rows_of_others])
    }
    ranks$time[rows_of_others] <- pmin.int(hidden, ranks$count)
    own <- stratified_risk_sets(ranks, sets$is_event, sets$is_tied, stratum, sets$weight)
    cause <- draw_cox_model(own, ranks, strata, NULL, x, ridge, stratum, previous$cause)
    drawn <- list(
      cause = cause, coefficients = cause$coefficients,
      survived = hazard_between(cause$hazard$jumps, sets$rows$origin, sets$rows$exit),
      remaining = pmax.int(hazard_between(cause$hazard$jumps, sets$rows$exit, last_step), 0)
    )
    c(drawn, previous[intersect(names(previous), c("censoring", "other"))])
  }

  with_other <- function(drawn, other, x) {
    own <- seq_len(nrow(other$slopes)) <= ncol(x)
    drawn$other <- other
    drawn$coefficients <- c(drawn$cause$coefficients, asplit(other$slopes[own, , drop = FALSE], 2))
    drawn$of_groups <- cbind(x[, 0], groups) %*% other$slopes[!own, , drop = FALSE]
    drawn
  }

  draw <- function(x, ridge, stratum, previous) {
    columns <- cbind(x, groups)
    drawn <- draw_cause(x, columns, ridge, stratum, previous)
    if (is.null(competing)) {
      return(drawn)
    }
    other <- drawn$other
    if (is.null(other)) other <- draw_changing_hazard(competing, columns, NULL)
    drawn <- with_other(drawn, other, x)
    censored <- which(is_censored)
    # Who is spared and the competing hazard follow each other, so each cycle has several rounds.
    for (round in seq_len(if (is.null(previous)) 4 else 2)) {
      is_spared <- outcome$cause == 2
      predictors <- lapply(drawn$coefficients, function(beta) c(x %*% beta)[censored])
      fates <- score_fates(drawn, predictors, censored)
      is_to_come <- stats::rlogis(length(censored)) < fates$to_come - fates$spared
      is_spared[censored] <- !is_to_come %in% TRUE
      other <- draw_changing_hazard(competing, columns, drawn$other, competing$weight * is_spared)
      drawn <- with_other(drawn, other, x)
    }
    drawn
  }

  list(draw = draw, score = function(parameters, predictors, rows, stratum) {
    fates <- score_fates(parameters, predictors, rows)
    larger <- pmax.int(fates$spared, fates$to_come)
    value <- larger + log1p(exp(-abs(fates$spared - fates$to_come)))
    of_cause <- score_cox_rows(sets, parameters$cause, predictors[[1]], rows, stratum)
    replace(value, sets$is_event[rows], of_cause[sets$is_event[rows]])
  })
}
