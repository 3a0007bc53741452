# The model of an incomplete column given the other covariates. It has no outcome in it.
#
# A model knows each unit's value by a code, and has:
#   codes, value(codes)    the observed units' codes, and the data's values for any codes
#   support                the values that codes 1, 2, ... stand for; NULL if codes are continuous
#   start(holes, pick)     codes to start from
#   regressors(values)     the column as a predictor of others
#   traced(codes)          the numbers whose mean and spread are traced
#   propose(fit, codes, z, units, target)   a new `fit` to those units' current codes, and for each
#                          hole a row of `candidates` with their `log_prior`

candidate_count <- 20L

covariate_model <- function(target, design, known) {
  name <- target$name
  values <- design$data[[name]][target$first]
  is_informative <- !is.na(values)
  if (!is.null(target$condition)) {
    is_informative <- is_informative & design$rules[[name]]$is_informative[target$first]
  }
  support <- sort(unique(values[is_informative]))
  if (length(support) == 0) refuse(name, " has no observed value in the rows that it applies to.")
  is_category <- !is.numeric(values) || is_used_as_category(name, design$formula)
  if (is_category && name %in% names(known$lower)) {
    refuse(name, " has values beyond a limit. To use them as categories, make it a Categorical.")
  }
  if (!is_category && !target$is_later) {
    z <- complete_columns_of(target, design)
    model <- continuous_model_if_needed(target, replace(values, !is_informative, NA), z, known)
    if (!is.null(model)) {
      return(model)
    }
  }
  discrete_model(target, values, support, is_informative, is_category)
}

# One that draws only the observed values.
discrete_model <- function(target, values, support, is_informative, is_category) {
  codes <- match(values, support)
  donors <- codes[is_informative]
  is_ordered <- !is_category || is.ordered(values)
  if (length(support) <= 2) is_ordered <- !is.null(target$group)
  model <- list(
    codes = codes, support = support, value = function(codes) support[codes],
    start = function(holes, pick) donors[pick(length(donors))],
    propose = if (is_ordered) propose_latent else propose_category,
    is_guarded = !is_category && !target$is_later && length(support) > 3
  )
  c(model, if (is_category) as_indicators(support, donors) else as_normal_scores(support, donors))
}

complete_columns_of <- function(target, design) {
  added <- complete_added_columns(target$terms, design$data)
  by_unit(if (is.null(added)) design$predictors else cbind(design$predictors, added), target)
}

by_unit <- function(z, target) {
  if (target$is_by_row) z else z[target$first, , drop = FALSE]
}

as_indicators <- function(support, donors) {
  shares <- tabulate(donors, length(support)) / length(donors)
  table <- t(diag(length(support)) - shares)[, -1, drop = FALSE] * 2
  regressors <- function(values) table[match(values, support, 1), , drop = FALSE]
  list(regressors = regressors, traced = identity)
}

# The normal quantile of each value's mid-rank, which no outlier can dominate.
as_normal_scores <- function(support, donors) {
  counts <- tabulate(donors, length(support))
  scores <- stats::qnorm((cumsum(counts) - counts / 2) / length(donors))
  list(
    regressors = function(values) matrix(scores[pmax.int(findInterval(values, support), 1L)]),
    traced = function(codes) scores[codes]
  )
}

every_code <- function(holes, count) {
  matrix(rep.int(seq_len(count), rep.int(length(holes), count)), length(holes))
}
