# Where a formula's transforms are undefined, as log() is at 0.

# These can pass over an undefined value, as ifelse(x > 0, log(x), 0) does.
choosing_functions <- c("ifelse", "pmin", "pmax")

# The first transform that is not finite although its columns are observed, and where; or NULL.
undefined_term <- function(formula, data, max_levels = Inf) {
  formula <- read_formula(formula)
  for (call in inner_calls(formula, choosing_functions)) {
    if (is_call_to(call, grouping_functions) || length(all.vars(call)) == 0) next
    value <- evaluate_term(call, data, environment(formula))
    rows <- is_undefined(value) & rowSums(is.na(data[all.vars(call)])) == 0
    if (any(rows)) {
      return(list(term = deparse1(call), rows = unname(rows)))
    }
    check_variety(call, value, max_levels)
  }
  NULL
}

check_variety <- function(call, value, max_levels) {
  if (nlevels(value) > max_levels) {
    refuse(deparse1(call), " has ", nlevels(value), " levels. Group them, or use the number.")
  }
  is_checked <- is_call_to(call, c("I", "factor", "as.factor", "cut"))
  if (is_checked && length(unique(value[!is.na(value)])) == 1) {
    refuse(deparse1(call), " is constant in the rows used. Leave it out.")
  }
}

evaluate_term <- function(call, data, functions) {
  tryCatch(
    suppressWarnings(eval(call, data, functions)), # its NaNs are found and reported by the caller
    error = function(error) refuse(deparse1(call), " can't be computed: ", conditionMessage(error))
  )
}

is_undefined <- function(value) {
  is_label <- is.factor(value) || is.character(value)
  if (is_label) is.na(value) else rowSums(!is.finite(as.matrix(value))) > 0
}

# The calls that are defined for only some values of their columns.
restricted_calls <- function(formula) {
  functions <- c("log", "log2", "log10", "log1p", "sqrt")
  is_restricted <- function(call) {
    is_call_to(call, functions) ||
      (is_call_to(call, "/") && length(all.vars(call[[3]])) > 0) ||
      (is_call_to(call, "^") && !(is.numeric(call[[3]]) && call[[3]] %% 1 == 0))
  }
  Filter(is_restricted, calls_to(c(functions, "/", "^"), formula, choosing_functions))
}
