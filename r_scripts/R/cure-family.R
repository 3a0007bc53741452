# The mixture cure model as a family: see model-read.R for what a family declares.

cure_family <- function(incidence = NULL, engine = "builtin", resamples = NULL, censored = NULL) {
  if (identical(engine, "smcure") && is.null(resamples)) resamples <- 200 # it has no variance
  list(
    title = "a cure model", takes = c("delayed entry", "weights", "strata()", "cluster()"),
    fit = fit_cure, influence = cure_influence, bootstrap = bootstrap_cure,
    resamples = if (!is.null(resamples)) whole_number(resamples, "resamples", 10),
    events = function(response) one_kind_of_event(response, censored),
    parts = function(terms) {
      if (is.null(incidence)) {
        terms_alone <- terms
        terms_alone[[2]] <- with_strata_as_factors(terms[[2]])
        return(list(incidence = terms_alone, latency = terms))
      }
      incidence <- right_side(incidence, "incidence", environment(terms))
      if (any(grouping_functions %in% all.names(incidence))) {
        refuse("strata() and cluster() belong in the main formula. In the incidence, use factor().")
      }
      list(incidence = incidence, latency = terms)
    },
    check = require_one_history,
    arguments = function(model) c(model$formulas, list(engine = engine)),
    sampler = function(...) list(likelihood = cure_likelihood)
  )
}

# The default incidence. It has no baseline to stratify, so it takes the strata as factors.
with_strata_as_factors <- function(node) {
  if (is_call_to(node, "cluster")) {
    return(1)
  }
  if (is_call_to(node, "strata")) {
    factors <- lapply(unname(as.list(node)[-1]), function(argument) call("factor", argument))
    return(Reduce(function(sum, term) call("+", sum, term), factors))
  }
  if (is_call_to(node, c("+", "("))) node[-1] <- lapply(as.list(node)[-1], with_strata_as_factors)
  node
}

# A patient's follow-up may be split into rows, but cure is settled once, at the start.
require_one_history <- function(model, book) {
  if (is.null(model$patient)) {
    return(NULL)
  }
  patient <- group_numbers(coded_columns(model$patient, book), nrow(model$outcome))
  if (!any(paste(patient, model$outcome$start) %in% paste(patient, model$outcome$time))) {
    return(NULL) # a cluster's members, who happen not to overlap
  }
  is_followed_on <- model$outcome$time < stats::ave(model$outcome$time, patient, FUN = max)
  refuse_rows(
    is_followed_on & model$outcome$event == 1, "A patient is followed after an event",
    "A cure model is of the first event, so keep each patient's rows up to it."
  )
  changes <- lapply(coded_columns(model$covariates, book), function(column) {
    (column != column[match(patient, patient)]) %in% TRUE
  })
  refuse_rows(
    Reduce(`|`, changes), "A covariate changes within a patient",
    "A cure model takes baseline covariates only, so use its first value."
  )
}
