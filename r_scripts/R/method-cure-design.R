# What a cure model asks of the imputation: imputation_design() for both parts at once, on rows in
# the order of risk_sets(), with the least missing target first.

cure_design <- function(data, outcome, incidence, latency) {
  sets <- risk_sets(outcome)
  data <- rows_with_their_levels(data, sets$order)
  outcome <- rows_with_their_levels(outcome, sets$order)
  parts <- lapply(list(incidence = incidence, latency = latency), read_formula)
  # An auxiliary column may bear on the outcome too, so it joins both parts while imputing.
  auxiliary <- lapply(setdiff(names(data), unlist(lapply(parts, all.vars))), as.name)
  terms <- lapply(parts, function(formula) c(effect_terms(formula), auxiliary))
  both <- terms_formula(unlist(lapply(parts, effect_terms)), baseenv())
  # A score with few values is drawn as a category, because a normal draw would leave those values.
  design <- imputation_design(data, outcome, both, max_ordinal = 5)

  holes <- vapply(design$targets, function(target) sum(target$missing), integer(1))
  design$targets <- lapply(design$targets[order(holes)], with_roles, terms)
  # Any values serve to fix the columns' scale, and these are the same for every chain.
  reference <- completed_columns(data, design$targets, fill_where_defined(design, fill_in_turn))
  builders <- lapply(terms, function(part) {
    model_matrix_builder(terms_formula(part, environment(design$formula)), reference)
  })
  c(design, builders, list(sets = sets))
}

# Its notes are left to start_cure_chain().
quiet_cure_design <- function(...) {
  suppressWarnings(suppressMessages(cure_design(...)))
}

with_roles <- function(target, terms) {
  own <- lapply(terms, Filter, f = function(term) target$name %in% all.vars(term))
  all_own <- unlist(own)
  is_linear <- function(term) {
    variables <- Filter(function(x) target$name %in% all.vars(x), term_variables(term))
    length(variables) == 1 && is_linear_in(variables[[1]], target)
  }
  c(target, list(
    holes = which(target$missing),
    in_incidence = length(own$incidence) > 0,
    in_latency = length(own$latency) > 0,
    interacts = length(columns_in(all_own)) > 1,
    is_linear = all(vapply(all_own, is_linear, logical(1)))
  ))
}

term_variables <- function(term) {
  if (is_call_to(term, ":")) unlist(lapply(as.list(term)[-1], term_variables)) else list(term)
}

# On the target's working scale. Any function of a category alone is linear in its indicators.
is_linear_in <- function(variable, target) {
  if (is.factor(target$values)) {
    length(all.vars(variable)) == 1
  } else if (is.null(target$scale)) {
    is_rescaling(variable) && all(is.infinite(target$limits))
  } else {
    is_call_to(variable, target$scale) && is.name(variable[[2]]) &&
      length(all.vars(variable)) == 1 && all(is.infinite(target$limits))
  }
}

fill_in_turn <- function(target, attempt) {
  observed <- target$values[!target$missing]
  turns <- seq_along(target$holes) + attempt * length(target$holes) + attempt^2
  replace(target$values, target$holes, observed[turns %% length(observed) + 1])
}

# A term of several columns, such as log(a - b), can be undefined for values that are each fine.
fill_where_defined <- function(design, fill = function(target, attempt) fill_at_random(target)) {
  working <- lapply(design$targets, fill, 0)
  if (length(design$joint_calls) == 0) {
    return(working)
  }
  for (attempt in seq_len(1000)) {
    columns <- completed_columns(design$data, design$targets, working)
    faulty <- has_undefined_term(design$joint_calls, columns, design$formula)
    if (!any(faulty)) {
      return(working)
    }
    redraw <- function(values, target) replace(values, faulty, fill(target, attempt)[faulty])
    working <- Map(redraw, working, design$targets)
  }
  refuse_undefined(design$joint_calls)
}
