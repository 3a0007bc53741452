# The time-dependent AUC, by riskRegression, with Kaplan-Meier weights for the censoring.

# `risks` names the family's function that ranks the rows by their risk at each time.
model_auc <- function(data, outcome, times, risks, ...) {
  refuse_beyond(times, max(outcome$time))
  markers <- get(risks, mode = "function")(data = data, outcome = outcome, times = times, ...)
  cluster <- clusters_of_rows(data, ...)
  clock <- clock_for_survival(outcome)
  scores <- vapply(seq_along(times), function(k) {
    if (!any(outcome$event[outcome$time <= times[k]] == 1) || times[k] >= max(outcome$time)) {
      refuse("The AUC at ", format(times[k]), " needs an event by then, and a row followed longer.")
    }
    # Score() takes risks, and only their order matters.
    risk <- rank(markers[, k]) / (nrow(markers) + 1)
    score <- riskRegression::Score(
      list(model = risk), stats::as.formula("Hist(time, event) ~ 1", asNamespace("prodlim")),
      data = on_clock(outcome, clock), times = clock * times[k], metrics = "auc", null.model = FALSE
    )$AUC$score
    c(score$AUC, score$se^2 * auc_design_effect(risk, outcome, times[k], cluster))
  }, numeric(2))
  list(estimate = scores[1, ], variance = scores[2, ])
}

# Score() takes rows as independent. This is the factor by which clusters change its variance.
auc_design_effect <- function(risk, outcome, time, cluster) {
  influence <- if (!is.null(cluster)) auc_influence(risk, outcome, time)
  if (any(influence != 0)) sum(rowsum(influence, cluster)^2) / sum(influence^2) else 1
}

# Each row's influence on the AUC: as a case, as a control, and through the weights for censoring
# (Blanche, Dartigues and Jacqmin-Gadda 2013).
auc_influence <- function(risk, outcome, time) {
  step <- match(outcome$time, sort(unique(outcome$time)))
  is_censored <- outcome$event == 0
  by_step <- function(values) c(rowsum(as.numeric(values), step))
  later <- function(totals) rev(cumsum(rev(totals))) - totals
  at_risk <- pmax(later(tabulate(step)) + by_step(is_censored), 1) # an event precedes a censoring
  hazard <- by_step(is_censored) / at_risk
  case <- (!is_censored & outcome$time <= time) / cumprod(c(1, 1 - hazard))[step]
  case <- case / sum(case)
  control <- (outcome$time > time) / sum(outcome$time > time)

  place <- match(risk, sort(unique(risk)))
  share_below <- function(weights) {
    totals <- c(rowsum(weights, place))
    (cumsum(totals) - totals / 2)[place]
  }
  auc <- sum(case * share_below(control))
  as_case <- case * (share_below(control) - auc)
  pull <- later(by_step(as_case)) / at_risk
  as_case + control * (1 - share_below(case) - auc) +
    is_censored * (pull * (1 - hazard))[step] - cumsum(c(0, pull * hazard))[step]
}
