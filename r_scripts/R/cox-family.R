# The Cox model as a family: see model-read.R for what a family declares.

cox_family <- function(ties = "efron", censored = NULL) {
  list(
    title = "a Cox model", takes = survival_features, fit = fit_cox, influence = cox_influence,
    events = function(response) one_kind_of_event(response, censored),
    arguments = function(model) hazard_arguments(model, ties),
    sampler = function(...) list(likelihood = cox_likelihood)
  )
}

hazard_arguments <- function(model, ties) {
  ties <- one_of(ties, c("efron", "breslow"), "ties")
  list(formula = model$formulas[[1]], ties = ties, id = model$id, tt = model$tt)
}
