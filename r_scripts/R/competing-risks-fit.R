# Cause-specific Cox models. `outcome$cause` is 0 for the censored, or a place in `causes`.

of_cause <- function(outcome, cause) {
  outcome$event <- as.numeric(outcome$cause == cause)
  outcome
}

# The other arguments are fit_cox()'s.
fit_competing_risks <- function(data, outcome, formula, causes, ties = "efron", observed = data,
                                id = NULL, tt = NULL) {
  formula <- cox_formula(formula, observed)
  fits <- lapply(seq_along(causes), function(cause) {
    own <- of_cause(outcome, cause)
    if (!any(own$event == 1)) refuse("No row used has the cause ", causes[cause], ".")
    fit <- checked_coxph(formula, data, own, ties, id, tt, paste0(" for the cause ", causes[cause]))
    estimates <- cox_estimates(fit, own, causes[cause])
    if (!is.null(estimates$extras)) {
      estimates$extras$name <- paste0(estimates$extras$name, " (", causes[cause], ")")
    }
    if (!is.null(fit$influence)) {
      estimates$influence <- fit$influence[, !is_frailty(fit$term), drop = FALSE]
    }
    estimates
  })
  joined <- function(name, of = fits) unlist(lapply(of, `[[`, name))
  extras <- lapply(fits, `[[`, "extras")
  covariance <- robust_across_causes(fits)
  for (fit in fits) {
    own <- joined("part") == fit$part[1]
    covariance[own, own] <- fit$covariance
  }
  list(
    engine = "survival", part = joined("part"), name = joined("name"), term = joined("term"),
    estimate = joined("estimate"), covariance = covariance, converged = all(joined("converged")),
    df_complete = min(joined("df_complete")),
    extras = if (!is.null(extras[[1]])) sapply(names(extras[[1]]), joined, extras, simplify = FALSE)
  )
}

# Under the model the causes' estimates are independent, but a cluster can tie them together.
robust_across_causes <- function(fits) {
  units <- max(vapply(fits, function(fit) NROW(fit$influence), 0))
  crossprod(do.call(cbind, lapply(fits, function(fit) {
    if (is.null(fit$influence)) matrix(0, units, length(fit$name)) else fit$influence
  })))
}

# See check-misfit.R.
influence_on_causes <- function(data, outcome, formula, causes, ...) {
  models <- lapply(seq_along(causes), function(cause) {
    cox_influence(data, of_cause(outcome, cause), formula, ..., part = causes[cause])
  })
  joined <- function(name) unlist(lapply(models, `[[`, name))
  part <- joined("part")
  covariance <- diag(0, length(part))
  covariance[outer(part, part, `==`)] <- joined("covariance")
  list(part = part, name = joined("name"), covariance = covariance, changes = function(completed) {
    each <- lapply(models, function(model) model$changes(completed))
    function(new, rows) do.call(cbind, lapply(each, function(change_of) change_of(new, rows)))
  })
}
