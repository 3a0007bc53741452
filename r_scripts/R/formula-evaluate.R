# Evaluating formulas: on one basis, and whatever packages the user has attached.

cluster_functions <- c("cluster", "frailty")
grouping_functions <- c("strata", cluster_functions)

# A formula (or its text) whose splines and the like keep the basis that they have in `observed`.
bind_formula <- function(formula, observed) {
  bound <- read_formula(formula)
  learn_bases <- function(node) {
    if (is.call(node)) lapply(as.list(node)[-1], learn_bases)
    if (is_call_to(node, names(basis_learners))) eval(node, observed, environment(bound))
  }
  if (any(names(basis_learners) %in% all.names(bound))) learn_bases(bound)
  bound
}

read_formula <- function(formula) {
  if (is.character(formula)) formula <- str2lang(formula)
  eval(as.call(as.list(formula)), formula_functions())
}

formula_functions <- function() {
  functions <- list2env(lapply(basis_learners, with_first_basis), parent = baseenv())
  functions$offset <- stats::offset
  functions$tt <- functions$frailty <- function(x, ...) x # until a Cox fit gives them their meaning
  functions$`%in%` <- is_among
  functions$relevel <- function(x, ref) stats::relevel(factor(x, ordered = FALSE), ref)
  # Delayed, because survival takes a second to load and most imputation methods don't need it.
  delayedAssign("Surv", survival::Surv, assign.env = functions)
  delayedAssign("strata", survival::strata, assign.env = functions)
  delayedAssign("cluster", survival::cluster, assign.env = functions)
  list2env(as.list(memory$codebook$functions), functions) # an R user's own: see model-codebook.R
}

# R's own %in% would turn a missing status into a censored one.
is_among <- function(x, table) replace(match(x, table, 0) > 0, is.na(x), NA)

# For rows that may lack some levels, where the caller knows their order.
any_rows_functions <- function(formula) {
  functions <- list(
    relevel = function(x, ref) factor(x),
    strata = function(...) if (...length() == 1) factor(..1) else factor(paste(...))
  )
  list2env(functions, parent = environment(formula))
}

# The variables of a formula, such as age, log(bili) and strata(sex).
formula_variables <- function(formula) {
  as.list(attr(stats::terms(formula), "variables"))[-1]
}

# Every call within a formula's variables, the inner ones first, but none within an `opaque` one.
inner_calls <- function(formula, opaque = character()) {
  within_call <- function(node) {
    if (!is.call(node)) {
      return(NULL)
    }
    c(if (!is_call_to(node, opaque)) unlist(lapply(as.list(node)[-1], within_call)), list(node))
  }
  unname(unlist(lapply(formula_variables(formula), within_call)))
}

is_call_to <- function(node, functions) {
  is.call(node) && is.name(node[[1]]) && as.character(node[[1]]) %in% functions
}

calls_to <- function(functions, formula, opaque = character()) {
  if (!any(functions %in% all.names(formula))) {
    return(list()) # the usual case, without the cost of terms()
  }
  Filter(function(call) is_call_to(call, functions), inner_calls(formula, opaque))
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
  offsets <- Filter(function(x) is_call_to(x, "offset"), formula_variables(formula))
  labels <- c(labels, vapply(offsets, deparse1, character(1), control = "digits17"))
  simplified <- stats::reformulate(c(labels, if (length(labels) == 0) "1"), env = baseenv())
  if (!setequal(all.vars(simplified), all.vars(formula))) formula <- simplified
  variables <- formula_variables(formula)
  is_role <- function(name) vapply(variables, is_call_to, logical(1), name)
  specials <- c(grouping_functions, "offset")
  for (name in c(specials, "tt", "pspline")) {
    if (length(calls_to(name, formula)) > sum(is_role(name))) {
      refuse(name, "() can't stand inside another function.")
    }
  }
  if (sum(is_role(cluster_functions)) > 1) {
    refuse("A formula can have one cluster() term only, or one frailty().")
  }
  is_product <- attr(stats::terms(formula), "order") > 1
  if (any(grepl("(frailty|pspline)\\(", attr(stats::terms(formula), "term.labels")[is_product]))) {
    refuse("frailty() and pspline() can't be in an interaction. A spline by ns() can.")
  }
  if (!all(vapply(variables[is_role("tt")], deparse1, "") %in% labels)) {
    refuse("tt() in an interaction needs its own term too. Write it as in tt(age) * arm.")
  }
  spelled <- vapply(variables, deparse1, "", control = "digits17")
  list(
    formula = deparse1(formula, control = "digits17"),
    has_intercept = has_intercept,
    has_effect = any(!is_role(specials)),
    labels = labels,
    specials = Map(function(name) spelled[is_role(name)], c(specials, "tt", "pspline")),
    terms = columns_in(variables[!is_role(grouping_functions)]),
    strata = columns_in(variables[is_role("strata")]),
    clusters = columns_in(variables[is_role(cluster_functions)])
  )
}

evaluate_outcome <- function(parts, data) {
  lapply(parts, function(text) as.double(eval(str2lang(text), data, formula_functions())))
}
