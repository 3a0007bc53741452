# Imputations as mice holds them. mice::as.mids() would run mice's own checks of a model that it
# is not to fit, and would make mice necessary.

# Its `survimp` has what pool_model() and misfit() need: the model, and the cells drawn again.
as_mids <- function(draws, spec, model, used, seed, book, call, method = "compatible") {
  data <- book$data[seq_len(book$width)]
  symbols <- sprintf("x%d_", seq_along(data))
  is_imputed <- stats::setNames(symbols %in% names(draws[[1]]), names(data))
  where <- matrix(FALSE, nrow(data), ncol(data), dimnames = dimnames(data))
  for (place in which(is_imputed)) where[, place] <- is.na(data[[place]])
  imp <- lapply(seq_along(data), function(place) {
    values <- lapply(draws, function(drawn) if (is_imputed[place]) drawn[[symbols[place]]] else NA[0])
    if (is_imputed[place]) values <- like_one_column(values, data[[place]])
    structure(values, names = seq_along(draws), row.names = rownames(data)[where[, place]], class = "data.frame")
  })
  predictors <- outer(is_imputed, symbols %in% c(used, model$outcome_columns)) * (1 - diag(ncol(data)))
  by_column <- function(values) stats::setNames(values, names(data))
  for (option in c("id", "weights")) { # by now each is a column, or values for the rows that are left
    place <- place_of(model[[option]])
    if (length(place) == 1) {
      spec[[option]] <- if (place > book$width) book$data[[place]] else names(data)[place]
    }
  }
  spec$family <- model$family$name
  structure(class = c("survimp_mids", "mids"), c(
    list(
      data = data, imp = by_column(imp), m = length(draws), where = where,
      blocks = structure(by_column(as.list(names(data))), calltype = by_column(rep("pred", ncol(data)))),
      call = call, nmis = vapply(data, function(column) sum(is.na(column)), integer(1)),
      method = ifelse(is_imputed, method, ""),
      predictorMatrix = `dimnames<-`(predictors, list(names(data), names(data))),
      visitSequence = names(data), formulas = by_column(lapply(names(data), intercept_formula)),
      calltype = by_column(rep("pred", ncol(data))), post = by_column(character(ncol(data))),
      blots = by_column(rep(list(list()), ncol(data))), ignore = logical(nrow(data)), seed = seed,
      lastSeedValue = NULL, loggedEvents = NULL, version = package_version("3.15.0"),
      date = Sys.Date(),
      survimp = list(
        spec = spec, columns = names(book$data)[place_of(used)], width = book$width,
        redraws = Filter(Negate(is.null), lapply(draws, `[[`, ".redraws"))
      )
    ),
    chain_summaries(lapply(draws, `[[`, ".trace"), symbols, names(data))
  ))
}

intercept_formula <- function(name) {
  stats::as.formula(call("~", as.name(if (nzchar(name)) name else "."), 1), baseenv())
}

# Each imputation's values, all in one type.
like_one_column <- function(values, column) {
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
