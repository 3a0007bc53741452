# Cox models that coxph() can fit only on a row for each patient at each event time: Fine and
# Gray's, and those with a smooth tt(). coxph() codes the terms, and the sums are ours.
#
# A `likelihood` has two functions of the coefficients. `derivatives` gives the `value`, `score` and
# `information`, and the `squares` of the columns, from which the information is a difference.
# `scores` gives each row's score residuals.

# A fit of nothing, which has the model matrix `x` and can make that of new rows.
cox_design <- function(formula, data) {
  nothing <- list2DF(list(time = rep(1, nrow(data)), event = 1 * (seq_len(nrow(data)) == 1)))
  formula <- without_groups(formula, NULL)
  fit <- call_coxph(formula, data, nothing, "breslow", x = TRUE, iter.max = 0)
  if (is.null(fit[["x"]])) fit$x <- matrix(0, nrow(data), 0)
  fit[c("y", "residuals", "linear.predictors", "concordance", "loglik")] <- NULL
  fit
}

centred_offsets <- function(formula, data) {
  offsets <- lapply(calls_to("offset", formula), eval, data, environment(formula))
  offset <- Reduce(`+`, offsets, numeric(nrow(data)))
  offset - mean(offset)
}

# As call_coxph(), on the rows of fine-gray-rows.R.
fit_with_lingering <- function(formula, data, outcome, ties, id) {
  fit <- cox_design(formula, data)
  x <- centred_columns(fit$x)
  offset <- centred_offsets(formula, data)
  sets <- event_risk_sets(outcome, strata_of_rows(formula, data), ties)
  risk_at <- function(beta) exp(c(x %*% beta) + offset)
  fit <- with_estimates(fit, sampling_units(data, formula, id), list(
    derivatives = function(beta) derivatives_of_sets(sets, x, risk_at(beta)),
    scores = function(beta) score_residuals(sets, x, risk_at(beta))
  ))
  fit$linear.predictors <- log(risk_at(known_coefficients(fit)))
  fit
}

known_coefficients <- function(fit) unname(replace(fit$coefficients, is.na(fit$coefficients), 0))

# The design with its coefficients and their variance, which is robust if there are `units`.
with_estimates <- function(fit, units, likelihood) {
  if (length(fit$coefficients) == 0) {
    return(fit)
  }
  found <- maximise_partial_likelihood(likelihood$derivatives, length(fit$coefficients))
  fit$coefficients[] <- ifelse(found$kept, found$beta, NA)
  fit$var <- found$covariance
  if (is.null(units)) fit else with_sandwich(fit, likelihood$scores(found$beta), units)
}

# The fit keeps each unit's `influence` on its coefficients, which ties it to other fits.
with_sandwich <- function(fit, scores, units) {
  fit$naive.var <- fit$var
  fit$influence <- unname(rowsum(scores, units, reorder = FALSE)) %*% fit$var
  fit$var <- crossprod(fit$influence)
  fit
}

# Newton's method from zero, with the limits of coxph.control(). A column that adds nothing to those
# before it is not `kept`. checked_coxph() reads the warnings.
maximise_partial_likelihood <- function(derivatives, count) {
  control <- survival::coxph.control()
  beta <- numeric(count)
  now <- derivatives(beta)
  size <- sqrt(now$squares)
  kept <- informative_columns(now$information / tcrossprod(size), control$toler.chol)
  with_inverse <- function(at) {
    at$inverse <- matrix(0, count, count)
    if (any(kept)) at$inverse[kept, kept] <- inverse_or_nan(at$information[kept, kept])
    replace(at, "step", list(c(at$inverse %*% at$score)))
  }
  now <- first <- with_inverse(now)
  share <- 1
  for (iteration in seq_len(control$iter.max)) {
    tried <- with_inverse(derivatives(beta + share * now$step))
    gain <- if (all(is.finite(c(tried$value, tried$step)))) tried$value - now$value else -Inf
    has_converged <- share == 1 && abs(gain) <= control$eps * abs(now$value)
    if (gain >= 0 || has_converged) {
      beta <- beta + share * now$step
      now <- tried
    }
    if (has_converged) break
    share <- if (gain >= 0) 1 else share / 2
  }
  # Toward infinity the steps stay long, although they gain nothing; or one goes so far that no
  # information is left.
  spread <- size / sqrt(now$events)
  is_long <- abs(now$step) * spread > control$toler.inf * (1 + abs(beta) * spread)
  drifting <- which(is_long | diag(now$inverse) > 1e6 * diag(first$inverse))
  if (!has_converged) {
    warning("Ran out of iterations and did not converge", call. = FALSE)
  } else if (length(drifting) > 0) {
    warning("The coefficient number ", toString(drifting), " may be infinite.", call. = FALSE)
  }
  list(beta = beta, kept = kept, covariance = now$inverse)
}

# By elimination, for a matrix whose diagonal is at most 1.
informative_columns <- function(information, tolerance) {
  information[!is.finite(information)] <- 0
  kept <- logical(ncol(information))
  for (column in seq_along(kept)) {
    pivot <- information[column, column]
    kept[column] <- pivot > tolerance
    if (kept[column]) information <- information - tcrossprod(information[, column]) / pivot
  }
  kept
}

inverse_or_nan <- function(information) {
  tryCatch(chol2inv(chol(information)), error = function(error) NaN)
}
