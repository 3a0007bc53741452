# Predictions of the cure model, from the builtin fit. The arguments are fit_cure()'s.

# The log-odds of being uncured, for each row of `new`.
predict_uncured <- function(data, outcome, incidence, latency, new, observed = data, ...) {
  fit <- cure_for_prediction(data, outcome, incidence, latency, new, observed)
  own <- seq_len(ncol(fit$x))
  variance <- rowSums((fit$x %*% fit$covariance[own, own]) * fit$x)
  list(estimate = c(fit$x %*% fit$estimate[own]), variance = variance)
}

# As predict_cox(), for the survival of all: the cured and the uncured together.
predict_cure_survival <- function(data, outcome, incidence, latency, new, times, observed = data,
                                  ...) {
  refuse_beyond(times, max(outcome$time))
  fit <- cure_for_prediction(data, outcome, incidence, latency, new, observed)
  problem <- fit$problem
  state <- fit$state
  information <- fit$information
  if (is.null(information)) refuse("The cure model's fit did not converge, so it can't predict.")
  event_times <- sort(outcome$time, decreasing = TRUE)[problem$sets$at_risk]
  uncured <- expit(c(fit$x %*% fit$estimate[problem$incidence]))
  risk <- bounded_exp(c(fit$z %*% fit$estimate[problem$latency]))

  at <- function(time) {
    passed <- findInterval(time, event_times)
    exposure <- c(0, cumsum(state$jumps))[passed + 1] * risk
    spared <- exp(-exposure) * (time <= max(event_times)) # the uncured don't outlast the last event
    failed <- uncured * (1 - spared)
    hazard <- information$hazard_uncertainty(passed)
    by_hazard <- uncured * spared * risk
    gradient <- cbind(failed * (1 - uncured) * fit$x, uncured * spared * exposure * fit$z) +
      outer(by_hazard, hazard$slopes)
    variance <- rowSums((gradient %*% fit$covariance) * gradient) + by_hazard^2 * hazard$variance
    total <- -log1p(-failed)
    c(log(total), variance / ((1 - failed) * total)^2)
  }
  both <- vapply(times, at, numeric(2 * nrow(new)))
  rows <- seq_len(nrow(new))
  list(estimate = both[rows, , drop = FALSE], variance = both[-rows, , drop = FALSE])
}

cure_risks <- function(data, ...) {
  pmax(predict_cure_survival(data, ..., new = data)$estimate, -1e300)
}

# The fit, with the new rows' columns `x` and `z` on its scale.
cure_for_prediction <- function(data, outcome, incidence, latency, new, observed) {
  fit <- remembered(builtin_cure_fit, data, outcome, incidence, latency, observed)
  of_new_rows <- function(formula, part) {
    all <- model_columns(bind_formula(formula, observed), rbind(data, new[names(data)]))$x
    own <- fit$parts[[part]]
    if (!identical(as.character(colnames(all)), as.character(own$name))) {
      refuse("A new row has a level that the model has not seen, in the ", part, ".")
    }
    x <- all[-seq_len(nrow(data)), own$estimable, drop = FALSE]
    unname((x - down_columns(own$centre, x)) / down_columns(own$spread, x))
  }
  x <- cbind(1, of_new_rows(incidence, "incidence"))
  c(list(x = x, z = of_new_rows(latency, "latency")), fit)
}

builtin_cure_fit <- function(...) {
  columns <- cure_columns(...)
  fit <- estimate_cure(columns$problem)
  state <- profile_hazard(columns$problem, fit$estimate)
  list(
    estimate = fit$estimate, covariance = fit$covariance, problem = columns$problem,
    parts = columns$parts, state = state, information = observed_model(columns$problem, state)
  )
}
