# What Python needs of a formula to judge whether some imputations respect it.

# For each term its `label`, its `meaning`, and whether it `is_linear` in each column. Terms that
# span the same columns have the same meaning, as age and I(age / 10) do. `spans` adds the meanings
# of the simpler terms that they contain. `categories` are the columns that indicators code in full.
term_meanings <- function(formula, categories = character()) {
  formula <- read_formula(formula)
  variables <- formula_variables(formula)
  coding <- attr(stats::terms(formula), "factors")
  terms <- lapply(seq_along(colnames(coding)), function(term) variables[coding[, term] > 0])
  is_grouping <- function(term) all(vapply(term, is_call_to, logical(1), grouping_functions))
  terms <- c(Filter(Negate(is_grouping), terms), lapply(calls_to("offset", formula), list))
  joined <- function(term, spell) paste(sort(vapply(term, spell, "", categories)), collapse = ":")
  strata <- unlist(lapply(calls_to("strata", formula), function(call) as.list(call)[-1]))
  list(
    label = vapply(terms, function(term) paste(vapply(term, deparse1, ""), collapse = ":"), ""),
    meaning = vapply(terms, joined, "", variable_meaning),
    spans = vapply(terms, joined, "", contained_meaning),
    is_linear = vapply(terms, function(term) {
      length(term) == 1 && is_linear_variable(term[[1]], categories)
    }, logical(1)),
    is_sum = vapply(terms, function(term) length(term) == 1 && is_weighted_sum(term[[1]]), TRUE),
    strata = vapply(strata, function(x) deparse1(without_wrappers(x, c("factor", "as.factor"))), "")
  )
}

# Such as I((a + 2 * b) / 3), which is linear in its columns together.
is_weighted_sum <- function(node) {
  if (!is.call(node) || length(all.vars(node)) == 0) {
    return(TRUE)
  }
  parts <- as.list(node)[-1]
  has_column <- lengths(lapply(parts, all.vars)) > 0
  is_linear <- switch(as.character(node[[1]]),
    "*" = sum(has_column) == 1,
    "/" = !has_column[2],
    is_call_to(node, c("I", "(", "+", "-"))
  )
  is_linear && all(vapply(parts, is_weighted_sum, logical(1)))
}

without_wrappers <- function(variable, wrappers) {
  while (is_call_to(variable, wrappers) && length(all.vars(variable)) == 1) {
    variable <- variable[[2]]
  }
  variable
}

variable_meaning <- function(variable, categories) {
  columns <- all.vars(variable)
  inner <- without_wrappers(variable, c("scale", "offset", "as.numeric"))
  if (length(columns) == 1 && is_rescaling(inner)) {
    return(columns)
  }
  wrapped <- without_wrappers(variable, c("factor", "as.factor", "relevel", "strata"))
  if (length(columns) == 1 && columns %in% categories) {
    columns
  } else if (is.name(wrapped)) {
    paste0("factor(", columns, ")")
  } else {
    deparse1(inner)
  }
}

contained_meaning <- function(variable, categories) {
  wider <- c("ns", "bs", "rcs", "pspline", "poly", "factor", "as.factor", "relevel")
  variable_meaning(without_wrappers(variable, wider), categories)
}

# On the scale on which a regression imputes its column.
is_linear_variable <- function(variable, categories) {
  inner <- without_wrappers(variable, c("scale", "offset"))
  scales <- c("log", "log2", "log10", "log1p", "sqrt")
  is_rescaled <- is_call_to(inner, scales) && is.name(inner[[2]])
  is_rescaled || variable_meaning(variable, categories) %in%
    c(all.vars(variable), paste0("factor(", all.vars(variable), ")"))
}
