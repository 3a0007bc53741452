#' Estimate the bias that the imputation's misfit would cause
#'
#' The sampler also draws some observed values again, as if they were missing. If its models are
#' right, the new values and the observed ones have the same distribution. `misfit()` turns the
#' difference into an estimated bias for each coefficient. [impute_survival()] runs this check
#' unasked, and warns if a bias is flagged.
#'
#' @param imputed What [impute_survival()] gave.
#' @param formula,family,...,id,weights,tt The model whose coefficients are checked, as for
#'   [pool_model()]. By default it is that which was imputed for.
#'
#' @section Method:
#' Let \eqn{D_i} be the change in patient \eqn{i}'s score when an observed value is replaced by its
#' new draw, and \eqn{w_i} the odds that such a value is missing, so that it stands for \eqn{w_i}
#' missing ones. With the model's information \eqn{I}, the estimated bias is
#' \deqn{b = I^{-1} \sum_i w_i D_i,}{b = inverse(I) sum(w_i D_i),}
#' averaged over the first six imputations. A bias is flagged if it is beyond chance, at 3% for all
#' the coefficients together, and over half of its coefficient's standard error.
#'
#' A flag may mean that the analysis model lacks a curve, an interaction or a change with time. The
#' check can't find values that are not missing at random.
#'
#' @return A data frame with each coefficient's `part`, `term`, `bias`, the `std_error` of that
#'   bias, and whether it `is_flagged`.
#' @examples
#' library(survival)
#' imputed <- impute_survival(Surv(time, status == 2) ~ age + log(copper), pbc, m = 6, seed = 1)
#' misfit(imputed)
#' @export
misfit <- function(imputed, formula = NULL, family = NULL, ..., id = NULL, weights = NULL,
                   tt = NULL) {
  if (!inherits(imputed, "survimp_mids") || any(!imputed$method %in% c("", "compatible"))) {
    refuse("misfit checks what impute_survival() gave, before any other function has changed it.")
  }
  given <- list(id = substitute(id), weights = substitute(weights), tt = tt)
  spec <- spec_for_fit(imputed, formula, family, given, family_options(...), parent.frame())
  with_codebook(imputed$data, function(book) {
    found <- misfit_table(imputed, read_model(spec, book), book)
    found[c("part", "term")] <- lapply(found[c("part", "term")], decoded, book)
    found[c("part", "term", "bias", "std_error", "is_flagged")]
  })
}

checked_chains <- 6 # more would lower the error of the misfit by under a tenth

# With the `column` that each bias is most from. It makes `fits` only for a bias beyond chance.
misfit_table <- function(imputed, model, book, fits = NULL) {
  pooled <- function() {
    if (is.null(fits)) fits <- suppressMessages(fits_to_sets(model, completed_sets(imputed), book))
    suppressMessages(by_rubins_rules(fits, model$family))
  }
  request <- misfit_request(imputed, model, book)
  if (length(request$cells) == 0) {
    return(data.frame(pooled()[c("part", "term")], bias = 0, std_error = 0, is_flagged = FALSE))
  }
  start_stream(derived_seeds(imputed$seed, 1, misfit_stream))
  family <- list(family = function() model$family)
  found <- do.call(estimate_misfit, c(request, family, model$family$arguments(model)))
  table <- data.frame(
    part = found$part, term = found$name, bias = colSums(found$bias),
    std_error = sqrt(found$variance), row.names = NULL
  )
  errors <- function(summary) {
    summary$std_error[match(paste(table$part, table$term), paste(summary$part, summary$term))]
  }
  table$is_flagged <- is_misfit_flagged(table$bias, table$std_error, errors(pooled())) %in% TRUE
  toward <- found$bias * down_columns(sign(table$bias), found$bias)
  table$column <- names(request$cells)[max.col(t(toward), "first")]
  table[!is.na(table$bias), ]
}

# The arguments of estimate_misfit().
misfit_request <- function(imputed, model, book) {
  redraws <- imputed$survimp$redraws
  if (length(redraws) == 0) {
    return(NULL)
  }
  if (nrow(book$data) != nrow(imputed$where)) refuse("misfit needs the rows that were imputed.")
  observed <- coded_columns(model$covariates, book)
  rows <- sort(redraws[[1]]$rows)
  holed <- names(Filter(anyNA, observed))
  sets <- completed_sets(replace(imputed, "m", length(redraws)))
  sets <- lapply(sets, function(set) {
    completed_columns_of(set, model, book, observed)[rows, , drop = FALSE]
  })
  if (anyNA(sets[[1]])) refuse(listing(names(Filter(anyNA, sets[[1]]))), " was not imputed.")
  cells <- Map(function(name, first) {
    is_kept <- first$rows %in% rows
    values <- sapply(intersect(names(first$values), holed), function(changed) {
      drawn <- lapply(redraws, function(own) own$cells[[name]]$values[[changed]][is_kept])
      do.call(cbind, drawn)
    }, simplify = FALSE)
    places <- match(first$rows[is_kept], rows)
    list(rows = places, stands_for = first$stands_for[is_kept], values = values)
  }, names(redraws[[1]]$cells), redraws[[1]]$cells)
  list(
    data = sets[[1]], outcome = model$outcome[rows, ], observed = observed,
    completed = lapply(sets, `[`, holed),
    cells = Filter(function(own) length(own$values) > 0 && length(own$rows) > 0, cells)
  )
}

note_misfit <- function(imputed, model, book, fits = NULL) {
  if (length(imputed$survimp$redraws) == 0 || is.null(model$family$influence)) {
    return(NULL)
  }
  found <- tryCatch(misfit_table(imputed, model, book, fits), error = function(error) {
    note("The imputations were not checked against the observed values. ", conditionMessage(error))
  })
  if (any(found$is_flagged)) {
    has_parts <- length(unique(found$part)) > 1
    found <- found[found$is_flagged, ]
    columns <- listing(unique(found$column))
    terms <- if (has_parts) paste0(found$term, " (", found$part, ")") else found$term
    note(
      "The imputation does not fit the observed values of ", columns, ", which may bias the ",
      "coefficient of ", listing(sprintf("%s by %+.2g", terms, found$bias), 3), ". See misfit(). ",
      "The model may lack a curve, an interaction or a change with time in ", columns, ": add it, ",
      "or impute for a model that has it and fit this one to those imputations.",
      kind = "misfit"
    )
  }
}
