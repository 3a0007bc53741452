# What a script that Python exports needs beyond the package's own functions.

# As impute_survival(), by one of Python's other methods. `draw` is an impute_*() function with its
# own arguments. `shared` names the argument that a step before it gives, and is such a list too.
impute_by <- function(formula, data, draw, shared = NULL, m, seed, family = NULL, ..., id = NULL,
                      weights = NULL, tt = NULL, auxiliary = NULL) {
  env <- parent.frame()
  spec <- if (length(formula) == 3) {
    model_spec(formula, family, substitute(id), substitute(weights), tt, family_options(...), env)
  }
  call <- match.call()
  with_codebook(data, function(book) {
    model <- if (is.null(spec)) list(terms = "~ 1") else read_model(spec, book)
    more <- all.vars(draw$more_terms)
    groups <- c(model$groups, symbols_of(more, book))
    columns <- columns_to_impute(model, c(auxiliary, more), list(), book, groups)
    run <- function(step, seed, given = list()) {
      start_stream(seed)
      arguments <- step_arguments(step, model, book, env)
      do.call(step[[1]], c(list(columns, model$outcome), arguments, given))
    }
    seeds <- derived_seeds(seed, m + 1)
    given <- lapply(shared, run, seeds[1])
    draws <- lapply(seeds[-1], function(seed) if (anyNA(columns)) run(draw, seed, given))
    as_mids(draws, spec, model, names(columns), seed, book, call, method = "other")
  })
}

step_arguments <- function(step, model, book, env) {
  coded <- function(value) {
    if (is.language(value)) {
      is_formula <- is_call_to(value, "~")
      node <- coded_terms(if (is_formula) value[[2]] else value, book, env)
      return(paste0(if (is_formula) "~ ", as_text(node)))
    }
    if (!is.list(value)) {
      return(value)
    }
    if (is.null(names(value))) vapply(value, coded, "") else under_symbols(value, book)
  }
  arguments <- lapply(step[-1], coded)
  terms <- paste(c(model$terms, sub("~", "", arguments$more_terms)), collapse = " +")
  arguments$more_terms <- NULL
  takes_terms <- "formula" %in% names(formals(step[[1]]))
  c(if (takes_terms) list(formula = terms) else model$formulas, arguments)
}

# Python holds this column in single precision, and so rounds what is drawn.
in_single_precision <- function(imputed, name) {
  imputed$imp[[name]][] <- lapply(imputed$imp[[name]], function(values) {
    readBin(writeBin(as.double(values), raw(), size = 4), "double", length(values), size = 4)
  })
  imputed
}

# The dots give the meaning of each generated name that is in the table.
with_names <- function(pooled, ...) {
  meanings <- c(...)
  meaning <- function(match) if (match %in% names(meanings)) meanings[[match]] else match
  labels <- c("part", "term")
  pooled[labels] <- lapply(pooled[labels], replace_matches, "x\\d+_(l\\d+_)?", meaning)
  pooled
}
