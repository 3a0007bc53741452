# What else says something of a hole, beside the outcome: the censoring, and any auxiliary column
# that is modelled given the covariates and the outcome.
#
# A witness has linear predictors. They are the columns of `fixed`, plus its added `terms` times
# their `slopes`. `score(predictors, rows)` gives the log-likelihood of those rows.

score_witnesses <- function(chain, target, codes) {
  total <- 0
  rows <- target$rows
  of_factor <- function(factor) {
    if (factor$column != target$name) {
      return(factor$of(chain$columns[[factor$column]][rows]))
    }
    support <- target$model$support
    is_direct <- is.null(support) || length(support) > length(codes)
    if (is_direct) factor$of(target$model$value(codes)) else factor$of(support)[codes]
  }
  for (witness in chain$witnesses) {
    if (!target$name %in% unlist(lapply(witness$terms, columns_of_term))) next
    values <- lapply(witness$terms, function(term) Reduce(`*`, lapply(term, of_factor)))
    # Those of the length of the rows come first, which is less to add up.
    predictors <- lapply(seq_len(ncol(witness$fixed)), function(part) {
      value <- witness$fixed[rows, part]
      for (k in order(lengths(values))) value <- value + witness$slopes[k, part] * values[[k]]
      value
    })
    total <- total + witness$score(predictors, rows)
  }
  total
}

# A column that comes after the outcome, under the `fit` of its own model. A patient counts once.
later_column_witness <- function(design, chain, target, proposal) {
  fit <- proposal$fit
  codes <- chain$codes[[target$name]][target$unit]
  is_counted <- seq_along(codes) %in% target$first
  fixed <- cbind(1, design$predictors)
  if (is.null(proposal$thresholds)) {
    coefficients <- matrix(fit, ncol(fixed) + length(target$terms))
    log_chance <- function(predictors, codes) {
      own <- lapply(seq_along(predictors), function(k) predictors[[k]] * (codes == k + 1))
      Reduce(`+`, own) - log_total_odds(do.call(cbind, predictors))
    }
  } else {
    of_mean <- c(fit$coefficients / fit$spread, numeric(length(target$spread_terms)))
    of_spread <- c(sum(fit$scaling$intercept), 0 * fit$coefficients[-1])
    coefficients <- cbind(of_mean, c(of_spread, fit$scaling$slopes))
    edges <- c(-Inf, proposal$thresholds, Inf)
    log_chance <- function(predictors, codes) {
      scale <- relative_spread(predictors[[2]])
      standardised <- function(edge) (edges[edge] - predictors[[1]]) / scale
      log_normal_mass(standardised(codes), standardised(codes + 1L))
    }
  }
  is_fixed <- seq_len(nrow(coefficients)) <= ncol(fixed)
  list(
    terms = c(target$terms, if (!is.null(proposal$thresholds)) target$spread_terms),
    fixed = fixed %*% coefficients[is_fixed, , drop = FALSE],
    slopes = coefficients[!is_fixed, , drop = FALSE],
    score = function(predictors, rows) is_counted[rows] * log_chance(predictors, codes[rows])
  )
}
