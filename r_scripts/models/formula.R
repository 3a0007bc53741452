# Evaluating formulas: on one spline basis, and whatever packages the user has attached.

# A one-sided formula (or its text) whose splines keep the knots that they have in `observed`.
bind_formula <- function(formula, observed) {
  bound <- read_formula(formula)
  for (spline in calls_to("ns", bound)) eval(spline, observed, environment(bound))
  bound
}

read_formula <- function(formula) {
  if (is.character(formula)) formula <- str2lang(formula)
  eval(as.call(as.list(formula)), formula_functions())
}

formula_functions <- function() {
  functions <- new.env(parent = baseenv())
  functions$ns <- spline_with_first_knots()
  functions$relevel <- function(x, ref) stats::relevel(factor(x, ordered = FALSE), ref)
  # Delayed, because survival takes a second to load and most imputation methods don't need it.
  delayedAssign("Surv", survival::Surv, assign.env = functions)
  delayedAssign("strata", survival::strata, assign.env = functions)
  delayedAssign("cluster", survival::cluster, assign.env = functions)
  functions
}

spline_with_first_knots <- function() {
  bases <- new.env()
  function(x, ...) {
    term <- deparse1(sys.call())
    if (is.null(bases[[term]])) assign(term, splines::ns(x, ...), envir = bases)
    # A bare matrix, or model.frame() would write other knots into the call.
    stats::predict(bases[[term]], x)[, , drop = FALSE]
  }
}

# The variables of a formula, such as age, log(bili) and strata(sex).
formula_variables <- function(formula) {
  as.list(attr(stats::terms(formula), "variables"))[-1]
}

# Every call within a formula's variables, the inner ones first.
inner_calls <- function(formula) {
  within_call <- function(node) {
    if (is.call(node)) c(unlist(lapply(as.list(node)[-1], within_call)), list(node))
  }
  unname(unlist(lapply(formula_variables(formula), within_call)))
}

is_call_to <- function(node, functions) {
  is.call(node) && as.character(node[[1]]) %in% functions
}

calls_to <- function(functions, formula) {
  if (!any(functions %in% all.names(formula))) {
    return(list()) # the usual case, without the cost of terms()
  }
  Filter(function(call) is_call_to(call, functions), inner_calls(formula))
}

columns_in <- function(calls) {
  as.character(unique(unlist(lapply(calls, all.vars))))
}

# The formula without what it subtracts, and its columns by their role.
describe_formula <- function(text) {
  formula <- stats::as.formula(text, env = baseenv())
  labels <- tryCatch(
    attr(stats::terms(formula), "term.labels"),
    error = function(error) refuse("R can't read the formula's terms: ", conditionMessage(error))
  )
  has_intercept <- attr(stats::terms(formula), "intercept") == 1
  simplified <- stats::reformulate(c(labels, if (length(labels) == 0) "1"), env = baseenv())
  if (!setequal(all.vars(simplified), all.vars(formula))) formula <- simplified
  variables <- formula_variables(formula)
  is_role <- function(name) vapply(variables, is_call_to, logical(1), name)
  if (length(calls_to(c("strata", "cluster"), formula)) > sum(is_role(c("strata", "cluster")))) {
    refuse("strata() and cluster() can't stand inside another function.")
  }
  if (sum(is_role("cluster")) > 1) refuse("A formula can have one cluster() term only.")
  list(
    formula = deparse1(formula, control = "digits17"),
    has_intercept = has_intercept,
    terms = columns_in(variables[!is_role(c("strata", "cluster"))]),
    strata = columns_in(variables[is_role("strata")]),
    clusters = columns_in(variables[is_role("cluster")])
  )
}

evaluate_outcome <- function(parts, data) {
  lapply(parts, function(text) as.double(eval(str2lang(text), data, formula_functions())))
}
