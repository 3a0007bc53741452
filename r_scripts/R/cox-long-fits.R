# The fits whose time grows with the square of the rows say beforehand how long they will take.

# Does so if so many `fits` will take over a minute. The other arguments are those of a fit. With a
# `cause`, those who had another stay at risk.
note_long_fits <- function(data, outcome, formula, fits, observed = data, tt = NULL, cause = NULL,
                           ...) {
  formula <- bind_formula(formula, observed)
  say_if_long <- function(seconds, reason, advice) {
    if (fits * seconds > 60) {
      minutes <- format(signif(ceiling(fits * seconds / 60), 2), big.mark = ",")
      note(reason, ": here roughly ", minutes, " minutes of one core. ", advice, kind = "long")
    }
  }
  say_if_long(
    seconds_of_smooth_effects(data, outcome, formula, tt, cause),
    "A smooth tt() takes a time that grows with the patients times the event times",
    "A few steps, as in x * (t > 365), take far less, and so do rounded times."
  )
  say_if_long(
    seconds_of_frailty(data, outcome, formula),
    "A frailty takes a time that grows with the clusters times the events",
    "cluster() in its place takes far less, and gives hazard ratios across all the patients."
  )
  NULL
}

seconds_of_smooth_effects <- function(data, outcome, formula, tt, cause) {
  periods <- if (!is.null(tt)) periods_of_effect(outcome, tt)
  if (length(periods) <= most_periods) {
    return(0)
  }
  if (!is.null(cause)) outcome$time[outcome$cause == 2] <- max(outcome$time)
  rows <- event_risk_sets(outcome, strata_of_rows(formula, data), "breslow")$rows
  terms <- length(attr(stats::terms(formula), "term.labels"))
  # As measured, for a patient at an event time.
  each <- if (is_fitted_by_step(formula, periods, tt)) 2e-7 + 5e-8 * terms else 8e-6
  each * sum(as.numeric(rows$exit - rows$entry))
}

# As measured. coxph() visits every cluster at each event.
seconds_of_frailty <- function(data, outcome, formula) {
  clusters <- vapply(calls_to("frailty", formula), function(call) {
    length(unique(eval(call[[2]], data, environment(formula))))
  }, 1)
  2e-7 * sum(clusters) * sum(outcome$event)
}
