# The Fine-Gray model. `outcome$cause` is 1 for the `cause` of interest, 2 for any other, or 0.

# The other arguments are fit_cox()'s.
fit_fine_gray <- function(data, outcome, formula, cause, ties = "efron", observed = data, id = NULL,
                          tt = NULL) {
  fit <- as_weighted_cox(fit_cox, data, outcome, formula, ties, observed, id, tt)
  fit$part[] <- "subdistribution"
  fit
}

# Calls a function of the Cox model on the rows of fine-gray-rows.R. Each stratum has its own
# censoring.
as_weighted_cox <- function(work, data, outcome, formula, ties = "efron", observed = data,
                            id = NULL, tt = NULL) {
  if (!any(outcome$cause == 1)) refuse("The cause has no events in the rows used.")
  data$.patient <- if (is.null(id)) seq_len(nrow(data)) else data[[id]]
  stratum <- strata_of_rows(bind_formula(formula, observed), data)
  long <- if (is.null(tt) || is_by_row(tt)) {
    remembered(subdistribution_rows, stratum, outcome)
  } else {
    finegray_rows(stratum, outcome, "With this function for tt, a Fine\u2013Gray model")
  }
  if (is.null(outcome$weight)) long$outcome$is_unsampled <- TRUE
  work(list2DF(lapply(data, `[`, long$row)), long$outcome, formula, ties, observed, ".patient", tt)
}

# As predict_cause_incidence(). The subdistribution's cumulative hazard gives it directly.
predict_fine_gray <- function(data, outcome, new, times, cause, ...) {
  curves <- remembered(fine_gray_curves, data, outcome, ...)
  new$.patient <- 1
  c(list(cause = cause), log_cumulative_hazard(list(curves), new, times))
}

fine_gray_curves <- function(...) as_weighted_cox(cox_curves, ...)

proportional_subhazards <- function(data, outcome, cause, ...) {
  as_weighted_cox(function(data, outcome, formula, ties, observed, id, tt) {
    hazard_proportionality(data, outcome, formula, ties, observed, id, tt = tt)
  }, data, outcome, ...)
}

standardise_fine_gray <- function(data, outcome, worlds, share, times, taus, cause, ...) {
  model <- remembered(fine_gray_with_influence, data, outcome, ...)
  worlds <- lapply(worlds, cbind, .patient = 1)
  lapply(worlds, average_over_patients, list(model), share, times, taus)
}

fine_gray_with_influence <- function(data, ...) {
  replace(as_weighted_cox(cox_with_influence, data, ...), "units", max(data$.unit))
}
