# Cause-specific Cox models as a family: see model-read.R for what a family declares.

competing_risks_family <- function(ties = "efron", censored = NULL) {
  list(
    title = "a competing-risks model", takes = survival_features, fit = fit_competing_risks,
    influence = influence_on_causes,
    events = function(response) {
      events <- causes_of_events(response, censored)
      if (length(events$labels) < 2) {
        refuse("Competing risks need events of two causes. For one, use a Cox model.")
      }
      events
    },
    arguments = function(model) c(hazard_arguments(model, ties), list(causes = model$causes)),
    sampler = function(...) list(likelihood = cause_specific_likelihood)
  )
}
