# The Fine-Gray model. `outcome$cause` is 1 for the `cause` of interest, 2 for any other, or 0.

# The other arguments are fit_cox()'s.
fit_fine_gray <- function(data, outcome, formula, cause, ties = "efron", observed = data, id = NULL,
                          tt = NULL) {
  fit <- as_weighted_cox(fit_cox, data, outcome, formula, ties, observed, id, tt)
  fit$part[] <- "subdistribution"
  fit
}

# Calls a function of the Cox model on finegray()'s rows, in which those who had another event stay
# at risk, weighted by their chance of being still uncensored. That chance is found in each stratum.
as_weighted_cox <- function(work, data, outcome, formula, ties = "efron", observed = data,
                            id = NULL, tt = NULL) {
  if (!any(outcome$cause == 1)) refuse("The cause has no events in the rows used.")
  data$.patient <- if (is.null(id)) seq_len(nrow(data)) else data[[id]]
  labels <- data.frame(
    patient = data$.patient, stratum = strata_of_rows(bind_formula(formula, observed), data)
  )
  long <- remembered(fine_gray_rows, labels, outcome)
  work(list2DF(lapply(data, `[`, long$row)), long$outcome, formula, ties, observed, ".patient", tt)
}

fine_gray_rows <- function(labels, outcome) {
  rows <- data.frame(labels, row = seq_len(nrow(labels)), weight = 1)
  if (!is.null(outcome$weight)) rows$weight <- outcome$weight
  if (!any(outcome$cause == 2)) {
    outcome$weight <- rows$weight
    return(list(row = rows$row, outcome = outcome))
  }
  outcome$event <- factor(outcome$cause, 0:2)
  terms <- if (max(rows$stratum) > 1) "~ row + strata(stratum)" else "~ row"
  long <- do.call(survival::finegray, c(
    list(with_response(read_formula(terms), outcome), quote(rows), etype = "1"),
    if (!is.null(outcome$start)) list(id = quote(patient))
  ))
  weight <- long$fgwt * rows$weight[long$row]
  weighted <- data.frame(start = long$fgstart, time = long$fgstop, event = long$fgstatus, weight)
  list(row = long$row[weight > 0], outcome = weighted[weight > 0, ])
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
