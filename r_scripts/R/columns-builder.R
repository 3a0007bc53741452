# A model's columns for any rows and any proposed values of the incomplete covariates. Samplers
# ask for them thousands of times, which model.matrix() is too slow for.

# `completed` is a list of columns without holes. It fixes the levels and the scale, and which
# columns are left out as aliased. Gives `build(columns)`, and `terms`: the term of each of its
# columns, as a call.
model_matrix_builder <- function(formula, completed) {
  terms <- stats::terms(formula)
  variables <- attr(terms, "variables")
  coding <- attr(terms, "factors") # 1 for a factor's contrasts, 2 for all its levels
  labels <- attr(terms, "term.labels")
  members <- lapply(seq_along(labels), function(term) which(coding[, term] > 0))
  levels <- levels_of_variables(eval(variables, completed, environment(formula)))
  functions <- any_rows_functions(formula)

  are_numbers <- all(lengths(members) == 1) && all(vapply(levels, is.null, logical(1)))
  variable_of_term <- unlist(members)
  term_blocks <- function(columns) {
    values <- eval(variables, columns, functions)
    if (are_numbers) {
      return(values[variable_of_term])
    }
    lapply(seq_along(labels), function(term) {
      own <- members[[term]]
      term_block(values[own], levels[own], coding[own, term])
    })
  }
  bind <- function(blocks, rows) matrix(as.double(unlist(blocks, use.names = FALSE)), rows)

  blocks <- term_blocks(completed)
  raw <- bind(blocks, length(completed[[1]]))
  kept <- which(independent_columns(raw))
  centre <- colMeans(raw)[kept]
  spread <- vapply(kept, function(column) typical_contrast(raw[, column]), numeric(1))
  rescale <- function(x) {
    (x[, kept, drop = FALSE] - down_columns(centre, x)) / down_columns(spread, x)
  }
  list(
    build = function(columns) rescale(bind(term_blocks(columns), length(columns[[1]]))),
    terms = lapply(rep(labels, vapply(blocks, NCOL, integer(1)))[kept], str2lang)
  )
}

# NULL for a number.
levels_of_variables <- function(values) {
  lapply(values, function(value) if (!is.numeric(value)) levels(factor(value)))
}

# The columns of one term, from the values of its variables.
term_block <- function(values, levels, coding) {
  block <- NULL
  for (k in seq_along(values)) {
    block <- row_products(block, coded_variable(values[[k]], levels[[k]], coding[k]))
  }
  block
}

coded_variable <- function(value, levels, coding) {
  if (is.null(levels)) {
    return(value)
  }
  number <- level_numbers(value, levels)
  number[is.na(number) & !is.na(value)] <- 0
  outer(number, if (coding == 1) seq_along(levels)[-1] else seq_along(levels), `==`)
}

# Each column of `a` times each column of `b`.
row_products <- function(a, b) {
  if (is.null(a)) {
    return(b)
  }
  a <- as.matrix(a)
  b <- as.matrix(b)
  a[, rep(seq_len(ncol(a)), ncol(b)), drop = FALSE] *
    b[, rep(seq_len(ncol(b)), each = ncol(a)), drop = FALSE]
}

# From one value of a binary column to the other, or else two standard deviations. On this scale
# one prior suits every coefficient (Gelman 2008).
typical_contrast <- function(values) {
  ends <- range(values)
  if (all(values == ends[1] | values == ends[2])) ends[2] - ends[1] else 2 * stats::sd(values)
}
