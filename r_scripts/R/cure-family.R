# The mixture cure model as a family: see model-read.R for what a family declares.

cure_family <- function(incidence = NULL, engine = "builtin", resamples = NULL, censored = NULL) {
  if (identical(engine, "smcure") && is.null(resamples)) resamples <- 200 # it has no variance
  list(
    title = "a cure model", takes = character(), fit = fit_cure, influence = cure_influence,
    bootstrap = bootstrap_cure,
    resamples = if (!is.null(resamples)) whole_number(resamples, "resamples", 10),
    events = function(response) one_kind_of_event(response, censored),
    parts = function(terms) {
      if (!is.null(incidence)) incidence <- right_side(incidence, "incidence", environment(terms))
      list(incidence = if (is.null(incidence)) terms else incidence, latency = terms)
    },
    arguments = function(model) c(model$formulas, list(engine = engine)),
    sampler = function(...) list(likelihood = cure_likelihood)
  )
}
