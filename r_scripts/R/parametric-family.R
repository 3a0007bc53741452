# Accelerated failure time models as a family: see model-read.R for what a family declares.

parametric_family <- function(distribution = "weibull", censored = NULL) {
  known <- c("weibull", "exponential", "lognormal", "loglogistic")
  settings <- list(distribution = one_of(distribution, known, "distribution"))
  list(
    title = paste("the", distribution, "model"), fit = fit_parametric,
    influence = parametric_influence,
    takes = c("weights", "cluster()", "offset()", if (distribution != "exponential") "strata()"),
    events = function(response) {
      refuse_rows(
        response$time == 0, "A parametric model takes the logarithm of the time, which is zero",
        "Record a small positive time, such as half a day, or drop those rows."
      )
      one_kind_of_event(response, censored)
    },
    arguments = function(model) c(list(formula = model$formulas[[1]]), settings),
    sampler = function(...) list(likelihood = parametric_likelihood, settings = settings)
  )
}
