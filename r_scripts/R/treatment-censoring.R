# Event times for patients who left early, if their hazard changed when they left (Jackson et al.
# 2014). The other arguments are fit_cox()'s.

# The `leavers` are rows, who have the covariates in `after` from then on, until their `cutoffs`.
# `gammas` has a row for each of them, and a column for each scenario. Gives such a matrix of times,
# which are infinite if there is no event by the cut-off. The scenarios share their random numbers.
draw_event_times <- function(data, outcome, leavers, after, cutoffs, gammas, ...) {
  model <- cox_baseline(data, outcome, ...)
  shift <- normal_deviation(model$covariance)
  fitted <- model$columns_of(data)
  centre <- colMeans(fitted$x)
  drawn_risk <- function(columns) {
    columns$risk * exp(c((columns$x - down_columns(centre, columns$x)) %*% shift))
  }
  outcome <- merge_near_ties(outcome)
  sets <- event_risk_sets(outcome, fitted$stratum, "efron")
  steps <- baseline_steps(sets, fitted$x, drawn_risk(fitted))
  events <- signif(steps$hazard^2 / steps$variance, 6) # as rgamma() changes its method at 1
  jumps <- steps$hazard * stats::rgamma(length(events), events) / events
  columns <- model$columns_of(after)
  needed <- stats::rexp(length(leavers)) / drawn_risk(columns) / exp(gammas)
  times <- matrix(Inf, length(leavers), ncol(gammas))
  for (rows in split(seq_along(leavers), columns$stratum)) {
    own <- steps$stratum == columns$stratum[rows[1]]
    hazard <- cumsum(jumps[own])
    passed <- findInterval(outcome$time[leavers[rows]], steps$time[own])
    reached <- findInterval(c(0, hazard)[passed + 1] + needed[rows, ], hazard, left.open = TRUE)
    times[rows, ] <- c(steps$time[own], Inf)[pmax(reached, passed) + 1]
  }
  if (any(cutoffs > model$ends[columns$stratum] * 1.05)) {
    note("Some cut-offs lie beyond all the follow-up, where no event can be drawn.")
  }
  replace(times, times > cutoffs, Inf)
}

# By the symmetric root of the correlations, which no unit and no rounding error can turn.
normal_deviation <- function(covariance) {
  if (nrow(covariance) == 0) {
    return(numeric())
  }
  parts <- eigen(stats::cov2cor(covariance), symmetric = TRUE)
  turned <- crossprod(parts$vectors, stats::rnorm(nrow(covariance)))
  sqrt(diag(covariance)) * c(parts$vectors %*% (sqrt(pmax(parts$values, 0)) * turned))
}
