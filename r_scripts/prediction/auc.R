# The time-dependent AUC, by riskRegression, with Kaplan-Meier weights for the censoring.

model_auc <- function(outcome, times, ...) {
  refuse_beyond(times, max(outcome$time))
  risks <- if ("incidence" %in% ...names()) cure_risks else cox_risks
  markers <- risks(outcome = outcome, times = times, ...)
  scores <- lapply(seq_along(times), function(k) {
    if (!any(outcome$event[outcome$time <= times[k]] == 1) || times[k] >= max(outcome$time)) {
      refuse("The AUC at ", format(times[k]), " needs an event by then, and a row followed longer.")
    }
    # Score() takes risks, and only their order matters.
    risk <- rank(markers[, k]) / (nrow(markers) + 1)
    riskRegression::Score(
      list(model = risk), stats::as.formula("Hist(time, event) ~ 1", asNamespace("prodlim")),
      data = outcome, times = times[k], metrics = "auc", null.model = FALSE
    )$AUC$score
  })
  list(estimate = vapply(scores, `[[`, 1, "AUC"), variance = vapply(scores, `[[`, 1, "se")^2)
}
