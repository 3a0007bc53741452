# A formula's terms one by one, for tables and subgroups.

# The `effects`, each with its `variables`, and the terms of the `design`, such as strata().
formula_parts <- function(formula) {
  formula <- read_formula(formula)
  variables <- formula_variables(formula)
  coding <- attr(stats::terms(formula), "factors")
  members <- lapply(seq_along(colnames(coding)), function(term) variables[coding[, term] > 0])
  is_design <- vapply(members, function(term) {
    all(vapply(term, is_call_to, logical(1), grouping_functions))
  }, logical(1))
  labels <- as.character(colnames(coding))
  offsets <- Filter(function(x) is_call_to(x, "offset"), variables)
  list(
    effects = labels[!is_design],
    variables = lapply(members[!is_design], vapply, deparse1, ""),
    design = c(labels[is_design], vapply(offsets, deparse1, "", control = "digits17"))
  )
}

# For each expression its `label`; and unless it has over `most` values, its `levels` and each row's
# `code`. A number has its `spread` too.
levels_of_expressions <- function(expressions, data, observed, most) {
  lapply(expressions, function(text) {
    formula <- bind_formula(paste("~", text), observed)
    values <- eval(formula[[2]], data, environment(formula))
    found <- list(label = deparse1(formula[[2]]))
    if (is.numeric(values)) found$spread <- stats::sd(values)
    if (NCOL(values) > 1 || length(unique(values)) > most) {
      return(found)
    }
    groups <- factor(if (is.factor(values)) values else c(values))
    c(found, list(levels = levels(groups), code = as.integer(groups)))
  })
}
