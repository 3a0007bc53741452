# The Fine-Gray model as a family: see model-read.R for what a family declares.

fine_gray_family <- function(cause = NULL, ties = "efron", censored = NULL) {
  list(
    title = "a Fine-Gray model", takes = setdiff(survival_features, c("frailty()", "pspline()")),
    fit = fit_fine_gray, influence = fine_gray_influence,
    events = function(response) {
      events <- causes_of_events(response, censored)
      place <- match(one_of(as.character(cause), events$labels, "cause"), events$labels)
      cause <- ifelse(events$cause == place, 1, 2 * (events$cause > 0))
      list(event = as.numeric(cause == 1), cause = cause, labels = events$labels[place])
    },
    arguments = function(model) c(hazard_arguments(model, ties), list(cause = model$causes)),
    sampler = fine_gray_sampler
  )
}

# Its likelihood needs each patient's one risk, from the start to the end of follow-up.
fine_gray_sampler <- function(data, outcome, formula, tt) {
  strata <- intersect(columns_in(calls_to("strata", read_formula(formula))), names(data))
  beyond <- c(
    if (anyNA(data[strata])) "incomplete strata", if (!is.null(outcome$start)) "entry times",
    if (!is.null(tt)) "tt()"
  )
  if (is.null(beyond)) {
    added <- paste(
      "a hazard of the competing event among those who never had the cause, and with an imputed",
      "censoring time for each patient who had a competing event"
    )
    return(list(likelihood = subdistribution_likelihood, added = added[any(outcome$cause == 2)]))
  }
  list(likelihood = cause_specific_likelihood, approximation = paste0(
    "With ", beyond[1], ", the imputation is under Cox models of this cause's hazard and of the ",
    "others', which only approximate a Fine\u2013Gray model."
  ))
}
