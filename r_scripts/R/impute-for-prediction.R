# Imputation for prediction: each hole gets its best guess from the row's other covariates.
#
# `training` is a list of `values`, a matrix without holes in which a category is its level's
# number; `is_observed`; and for each column its `typical` value and whether it `is_nominal`.

# `settings` has, for each column, those that were tuned before. Gives `new` filled, and them all.
predict_missing <- function(training, new, learner, settings, seeds, iterations) {
  holes <- is.na(new)
  new[holes] <- down_columns(training$typical, new)[holes]
  targets <- which(colSums(holes) > 0)
  predictors <- list()
  for (column in targets) {
    fitted <- column_predictor(training, column, learner_named(learner), settings[[column]], seeds)
    predictors[[column]] <- fitted$predict
    settings[column] <- list(fitted$settings)
  }
  rows <- rep(TRUE, nrow(new))
  for (sweep in seq_len(iterations)) {
    for (column in targets) {
      own <- rows & holes[, column]
      if (any(own)) new[own, column] <- predictors[[column]](new[own, , drop = FALSE])
    }
    rows <- rowSums(holes) > 1 # a lone hole is settled at once
  }
  list(values = new, settings = settings)
}

# Its seed is the column's own, so that a row's values don't depend on the other new rows.
column_predictor <- function(training, column, learner, settings, seeds) {
  seen <- training$values[training$is_observed[, column], , drop = FALSE]
  regressors <- regressor_maker(training, column, seen)
  x <- regressors(seen)
  raw <- seen[, column]
  distinct <- sort(unique(raw))
  if (ncol(x) == 0 || length(distinct) == 1) {
    return(list(predict = function(rows) training$typical[column]))
  }
  is_category <- training$is_nominal[column] || length(distinct) == 2
  y <- if (is_category) factor(match(raw, distinct)) else c(scale(raw))
  set.seed(seeds[column])
  if (is.null(settings)) settings <- learner$tune(x, y, logical(ncol(x)), single = FALSE)
  if (!is.null(settings$trees)) settings$trees <- 100
  set.seed(seeds[column])
  fitted <- learner$fit(x, y, settings)
  spread <- stats::sd(raw)
  predict <- function(rows) {
    predicted <- matrix(fitted(regressors(rows)), nrow(rows))
    if (is_category) {
      return(distinct[max.col(predicted, "first")])
    }
    # Beyond the values that were seen, a guess may be impossible.
    pmin(pmax(mean(raw) + spread * predicted, min(raw)), max(raw))
  }
  list(predict = predict, settings = settings)
}

regressor_maker <- function(training, column, seen) {
  expand <- function(rows) {
    blocks <- lapply(seq_len(ncol(rows))[-column], function(other) {
      if (!training$is_nominal[other]) {
        return(rows[, other])
      }
      outer(rows[, other], sort(unique(seen[, other]))[-1], `==`)
    })
    matrix(as.double(unlist(blocks)), nrow(rows))
  }
  x <- expand(seen)
  spread <- apply(x, 2, stats::sd)
  kept <- which(spread > 0)
  function(rows) {
    scaled <- t((t(expand(rows)) - colMeans(x)) / spread)[, kept, drop = FALSE]
    `colnames<-`(scaled, sprintf("p%d", kept))
  }
}
