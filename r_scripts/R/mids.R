# Imputations as mice holds them. mice::as.mids() would run mice's own checks of a model that it
# is not to fit, and would make mice necessary.

# Its `survimp` has what pool_model() and misfit() need: the model, and the cells drawn again.
as_mids <- function(draws, spec, model, used, seed, book, call, method = "compatible") {
  data <- book$data[seq_len(book$width)]
  by_column <- function(values) stats::setNames(rep_len(values, ncol(data)), names(data))
  symbols <- sprintf("x%d_", seq_along(data))
  is_imputed <- by_column(symbols %in% names(draws[[1]]))
  where <- matrix(FALSE, nrow(data), ncol(data), dimnames = dimnames(data))
  for (place in which(is_imputed)) where[, place] <- is.na(data[[place]])
  imp <- lapply(seq_along(data), function(place) {
    values <- rep(list(logical()), length(draws))
    if (is_imputed[place]) values <- draws_like(data[[place]], lapply(draws, `[[`, symbols[place]))
    rows <- rownames(data)[where[, place]]
    structure(values, names = seq_along(draws), row.names = rows, class = "data.frame")
  })
  predicts <- by_column(symbols %in% c(used, model$outcome_columns))
  redraws <- Filter(Negate(is.null), lapply(draws, `[[`, ".redraws"))
  structure(class = c("survimp_mids", "mids"), c(
    list(
      data = data, imp = by_column(imp), m = length(draws), where = where,
      blocks = structure(by_column(as.list(names(data))), calltype = by_column("pred")),
      call = call, nmis = vapply(data, function(column) sum(is.na(column)), integer(1)),
      method = ifelse(is_imputed, method, ""),
      predictorMatrix = outer(is_imputed, predicts) * (1 - diag(ncol(data))),
      visitSequence = names(data), formulas = by_column(lapply(names(data), intercept_formula)),
      calltype = by_column("pred"), post = by_column(""), blots = by_column(list(list())),
      ignore = logical(nrow(data)), seed = seed, lastSeedValue = globalenv()$.Random.seed,
      version = package_version("3.15.0"), # of mice, whose layout this is
      loggedEvents = NULL, date = Sys.Date(),
      survimp = list(
        spec = settled_spec(spec, model, book), columns = names(book$data)[place_of(used)],
        redraws = redraws
      )
    ),
    chain_summaries(lapply(draws, `[[`, ".trace"), symbols, names(data))
  ))
}

# With its family, and with `id` and `weights` as names or as values for the rows that are left.
settled_spec <- function(spec, model, book) {
  if (is.null(spec)) {
    return(NULL)
  }
  for (option in c("id", "weights")) {
    for (place in place_of(model[[option]])) {
      spec[[option]] <- if (place > book$width) book$data[[place]] else names(book$data)[place]
    }
  }
  spec[c("family", "env")] <- list(model$family$name, baseenv())
  spec[c("formula", "tt")] <- lapply(spec[c("formula", "tt")], frozen, names(book$data))
  replace(spec, "options", list(lapply(spec$options, frozen, names(book$data))))
}

# A formula or a function of the caller's, with its own copy of the variables that it reads, since
# a loop may change them. `within` are the functions that led to it.
frozen <- function(code, columns = character(), within = character()) {
  if (!is_callers_code(code)) {
    return(code)
  }
  env <- environment(code)
  names <- all.names(if (is.function(code)) body(code) else code)
  if (is.function(code)) names <- setdiff(names, names(formals(code)))
  environment(code) <- new.env(parent = env)
  for (name in setdiff(names, within)) {
    mode <- if (name %in% columns) "function" else "any"
    value <- tryCatch(get0(name, env, mode = mode), error = function(error) NULL)
    is_kept <- if (is.function(value)) is_callers_code(value) else !is.null(value)
    if (is_kept) assign(name, frozen(value, within = c(within, name)), environment(code))
  }
  code
}

is_callers_code <- function(code) {
  env <- if (is.function(code) || inherits(code, "formula")) environment(code)
  !is.null(env) && !isNamespace(env)
}

intercept_formula <- function(name) {
  stats::as.formula(call("~", as.name(if (nzchar(name)) name else "."), 1), baseenv())
}

# Each imputation's `values`, all in one type.
draws_like <- function(column, values) {
  joined <- like_column(unlist(lapply(values, as.vector)), column)
  unname(split(joined, rep(seq_along(values), lengths(values))))
}

# What plot() of a mids shows. The sampler traces a number on the scale on which it is normal.
chain_summaries <- function(traces, symbols, names) {
  sweeps <- NROW(traces[[1]]$values)
  labels <- list(names, seq_len(sweeps), paste("Chain", seq_along(traces)))
  of <- function(statistic) {
    summary <- array(NA_real_, lengths(labels), labels)
    for (chain in seq_along(traces)[sweeps > 0]) {
      is_own <- traces[[chain]]$statistic == statistic
      places <- match(traces[[chain]]$column[is_own], symbols)
      is_known <- !is.na(places)
      summary[places[is_known], , chain] <- t(traces[[chain]]$values[, which(is_own)[is_known]])
    }
    summary
  }
  list(iteration = sweeps, chainMean = of("mean"), chainVar = of("sd")^2)
}

# As mice::complete() gives them.
completed_sets <- function(imputed) {
  lapply(seq_len(imputed$m), function(number) {
    data <- imputed$data
    for (place in which(colSums(imputed$where) > 0)) {
      data[[place]][imputed$where[, place]] <- imputed$imp[[names(data)[place]]][[number]]
    }
    data
  })
}

#' @export
with.survimp_mids <- function(data, expr, ...) {
  loadNamespace("mice")
  is_left <- data$nmis > colSums(data$where)
  if (length(left <- intersect(all.vars(substitute(expr)), names(which(is_left)))) > 0) {
    warning(user_condition(paste0(
      "These columns were not imputed, so a fit will drop the rows that lack them: ", listing(left),
      ". Put them in the formula of impute_survival()."
    ), list(kind = "dropped")))
  }
  class(data) <- "mids"
  caller <- new.env(parent = parent.frame())
  caller$.imputed <- data
  fits <- eval(as.call(list(quote(base::with), quote(.imputed), substitute(expr))), caller)
  replace(fits, "call", list(match.call()))
}
