# The propensity score, the weights that are made of it, and their error.
#
# A `score` has a row of `data` for each patient, with `observed` as for fit_cox(), its `formula`,
# whether each was `treated`, and her `sampling` weight. With weights it has their `estimand`, the
# `trim`, and whether they are `stabilized`.

# The logistic fit among the `kept`, with each patient's `logit`.
fit_propensity <- function(score, kept = TRUE) {
  x <- cbind(1, model_columns(bind_formula(score$formula, score$observed), score$data)$x)
  weight <- score$sampling * kept
  x <- x[, c(TRUE, independent_columns(x[weight > 0, -1, drop = FALSE])), drop = FALSE]
  x[, -1] <- standardise(x[, -1, drop = FALSE])
  # Its warnings are of scores at 0 or 1, which the caller judges.
  fit <- suppressWarnings(stats::glm.fit(
    x, score$treated, weight / mean(weight),
    family = stats::quasibinomial(), control = list(epsilon = 1e-10, maxit = 40)
  ))
  list(x = x, logit = c(x %*% fit$coefficients), weight = weight)
}

# After trimming, the score is fitted again to those who are left (Crump et al. 2009).
trimmed_propensity <- function(score) {
  fit <- fit_propensity(score)
  if (is.null(score$trim)) {
    return(fit)
  }
  kept <- abs(fit$logit) <= stats::qlogis(1 - score$trim)
  if (length(unique(score$treated[kept])) < 2) {
    refuse("Trimming leaves no patient of one group. Trim less, or use fewer terms.")
  }
  fit_propensity(score, kept)
}

# Each patient's weight, and the `slope` of its log in her logit.
treatment_weights <- function(score, fit) {
  treated <- score$treated == 1
  chance <- stats::plogis(ifelse(treated, fit$logit, -fit$logit)) # of the treatment that she had
  tilt <- switch(score$estimand,
    ATE = list(value = 1, slope = 0),
    ATT = list(value = stats::plogis(fit$logit), slope = stats::plogis(-fit$logit)),
    overlap = list(value = stats::dlogis(fit$logit), slope = 1 - 2 * stats::plogis(fit$logit))
  )
  share <- stats::weighted.mean(treated, fit$weight)
  scale <- if (isTRUE(score$stabilized)) ifelse(treated, share, 1 - share) else 1
  list(
    value = ifelse(fit$weight > 0, fit$weight * scale * tilt$value / chance, 0), share = share,
    slope = tilt$slope - ifelse(treated, 1, -1) * (1 - chance)
  )
}

weigh_patients <- function(score) {
  fit <- trimmed_propensity(score)
  list(logit = fit$logit, weight = treatment_weights(score, fit)$value)
}

# A function from each patient's influence on some estimates, given her weight, to that of each
# independent `unit` once the weights' own error is in it (Shu, Young, Toh and Wang 2021).
influence_with_weights <- function(estimated) {
  if (is.null(estimated)) {
    return(identity)
  }
  error <- if (!is.null(estimated$score)) error_of_weights(estimated$score)
  function(influence) {
    later <- length(estimated$unit) - nrow(influence) # patients who are in no row that was used
    influence <- rbind(influence, matrix(0, later, ncol(influence)))
    if (!is.null(error)) {
      influence <- influence + error$pull %*% crossprod(error$gradient, influence)
    }
    unname(rowsum(influence, estimated$unit))
  }
}

# Each patient's `pull` on the score's coefficients, and the `gradient` of her weight's log in them.
error_of_weights <- function(score) {
  fit <- trimmed_propensity(score)
  weights <- treatment_weights(score, fit)
  information <- crossprod(fit$x, fit$weight * stats::dlogis(fit$logit) * fit$x)
  residuals <- fit$weight * (score$treated - stats::plogis(fit$logit))
  pull <- residuals * fit$x %*% solve(information + diag(1e-9 * sum(fit$weight), ncol(fit$x)))
  gradient <- weights$slope * fit$x
  if (isTRUE(score$stabilized)) {
    gaps <- score$treated - weights$share
    pull <- cbind(pull, fit$weight * gaps / sum(fit$weight))
    gradient <- cbind(gradient, gaps / (weights$share * (1 - weights$share)))
  }
  list(pull = pull, gradient = gradient)
}

# Of a fit. `dfbeta` names its family's function, and `patient` numbers each row's.
covariance_with_weights <- function(dfbeta, patient, estimated, ...) {
  by_row <- get(dfbeta, mode = "function")(...)
  crossprod(influence_with_weights(estimated)(sums_by_unit(by_row, patient, max(patient))))
}

# Each row's influence on the coefficients that could be estimated. The arguments are the fit's.
dfbeta_of_cox <- function(data, outcome, formula, ties = "efron", observed = data, id = NULL, ...) {
  formula <- cox_formula(formula, observed)
  outcome$has_later_variance <- 1
  # The fit itself has given its warnings.
  fit <- suppressWarnings(call_coxph(formula, data, outcome, ties, id, x = TRUE))
  influence <- scores_of_fit(fit, formula, data, outcome, ties) %*% model_covariance(fit)
  influence[, !is.na(fit$coefficients), drop = FALSE]
}

dfbeta_of_causes <- function(data, outcome, causes, ...) {
  of_each <- function(cause) dfbeta_of_cox(data, of_cause(outcome, cause), ...)
  do.call(cbind, lapply(seq_along(causes), of_each))
}

dfbeta_of_fine_gray <- function(data, outcome, formula, ties, observed = data, ...) {
  as_weighted_cox(function(long, ...) {
    sums_by_unit(dfbeta_of_cox(long, ...), long$.patient, nrow(data))
  }, data, outcome, formula, ties, observed)
}

dfbeta_of_parametric <- function(data, outcome, formula, distribution, observed = data) {
  fit <- suppressWarnings(call_survreg(data, outcome, formula, distribution, observed))
  by_row <- parametric_scores(fit, data, data, outcome, distribution) %*% model_covariance(fit)
  by_row[, setdiff(seq_len(ncol(by_row)), which(is.na(fit$coefficients))), drop = FALSE]
}
