# The columns of the model that the sampler imputes under. It contains the analysis model.
#
# A term has the data's `columns` that it reads, `build(columns)`, its `positions` among all the
# columns that are built, and the `ridge` that each of those gets as a prior precision.

outcome_terms <- function(formula, auxiliary, targets, added, reference) {
  terms <- c(
    formula_terms(formula, reference),
    # An auxiliary column may bear on the outcome too.
    lapply(auxiliary, function(name) {
      product_term(list(as.name(name)), 1, formula, reference, ridge = 1 / 2.5^2)
    }),
    lapply(Filter(function(target) target$model$is_guarded, unname(targets)), guard_term),
    lapply(added, function(term) {
      build <- function(columns) added_term_values(term, columns)
      list(columns = columns_of_term(term), ridge = 1, build = build)
    })
  )
  uses <- table(unlist(lapply(terms, `[[`, "columns")))
  width <- 0
  for (k in seq_along(terms)) {
    collect_if_large(length(terms) * length(reference[[1]]), full = FALSE)
    terms[[k]] <- standardised_term(terms[[k]], reference, all(uses[terms[[k]]$columns] == 1))
    terms[[k]]$positions <- width + seq_along(terms[[k]]$ridge)
    width <- width + length(terms[[k]]$ridge)
  }
  terms
}

# An offset gets a coefficient here, which can only widen the model.
formula_terms <- function(formula, reference) {
  variables <- formula_variables(formula)
  coding <- attr(stats::terms(formula), "factors") # 1 for a factor's contrasts, 2 for all levels
  is_grouping <- vapply(variables, is_call_to, logical(1), grouping_functions)
  products <- lapply(seq_along(colnames(coding)), function(term) {
    members <- coding[, term] > 0
    if (!all(is_grouping[members])) {
      product_term(variables[members], coding[members, term], formula, reference)
    }
  })
  offsets <- lapply(calls_to("offset", formula), function(call) {
    product_term(list(call[[2]]), 1, formula, reference)
  })
  c(Filter(Negate(is.null), products), offsets)
}

product_term <- function(variables, coding, formula, reference, ridge = 0) {
  functions <- any_rows_functions(formula)
  levels <- levels_of_variables(lapply(variables, eval, reference, functions))
  list(columns = columns_in(variables), ridge = ridge, build = function(columns) {
    # A candidate at which the term is undefined gives NaN, and gets no weight.
    term_block(suppressWarnings(lapply(variables, eval, columns, functions)), levels, coding)
  })
}

# Real effects are not quite linear, and the sampler would impose the line on what it draws. So a
# number also enters by its normal score and the square of that.
guard_term <- function(target) {
  list(columns = target$name, ridge = 1 / 0.5^2, build = function(columns) {
    score <- target$model$regressors(columns[[target$name]])
    cbind(score, score^2)
  })
}

# A level with no events has no finite coefficient, so a lone indicator gets a prior of its own. In
# an interaction its coefficient can rightly be huge, as that depends on the other column's zero.
standardised_term <- function(term, reference, is_alone) {
  build <- term$build
  raw <- as.matrix(build(reference))
  centre <- colMeans(raw)
  spread <- sqrt(colMeans((raw - down_columns(centre, raw))^2))
  spread[!spread > 1e-12 * abs(centre)] <- 1
  is_indicator <- is_alone & colSums(raw != 0 & raw != 1) == 0
  term$ridge <- pmax(term$ridge, is_indicator / (2.5 * spread)^2)
  rm(raw) # or the function below would keep it
  term$build <- function(columns) {
    x <- as.matrix(build(columns))
    (x - down_columns(centre, x)) / down_columns(spread, x)
  }
  term
}

build_terms <- function(terms, columns) {
  if (length(terms) == 0) { # a model of strata alone
    return(matrix(0, length(columns[[1]]), 0))
  }
  x <- do.call(cbind, lapply(terms, function(term) {
    collect_if_large(length(terms) * length(columns[[1]]), full = FALSE)
    term$build(columns)
  }))
  dimnames(x) <- NULL
  x
}
