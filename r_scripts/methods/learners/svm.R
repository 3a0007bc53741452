# A support vector machine with a radial kernel, from e1071.

svm_learner <- function() {
  list(tune = tune_svm, fit = fit_svm)
}

# Ten-fold cross-validation, scored as tune.svm() scores it, without its unused fitted values.
tune_svm <- function(x, y, protected, single, folds = stratified_folds(y)) {
  grid <- expand.grid(gamma = c(0.01, 0.1), cost = c(0.25, 1, 4))
  fold_error <- function(fold, settings) {
    training <- folds != fold
    predicted <- if (all(y[training] == y[training][1])) {
      y[training][1]
    } else {
      fit <- run_svm(x[training, , drop = FALSE], y[training], settings)
      stats::predict(fit, x[!training, , drop = FALSE])
    }
    truth <- y[!training]
    mean(if (is.factor(y)) as.character(predicted) != truth else (predicted - truth)^2)
  }
  errors <- vapply(seq_len(nrow(grid)), function(row) {
    mean(vapply(unique(folds), fold_error, numeric(1), grid[row, ]))
  }, numeric(1))
  list(gamma = grid$gamma[which.min(errors)], cost = grid$cost[which.min(errors)])
}

# Predictors and numeric targets arrive standardised, or as indicators.
run_svm <- function(x, y, settings, probability = FALSE) {
  if (is.factor(y)) y <- factor(y, ordered = FALSE)
  e1071::svm(
    x, y,
    gamma = settings$gamma, cost = settings$cost, probability = probability,
    scale = FALSE, fitted = FALSE, na.action = stats::na.pass
  )
}

fit_svm <- function(x, y, settings) {
  fit <- run_svm(x, y, settings, probability = is.factor(y))
  function(new_x) {
    predicted <- stats::predict(fit, new_x, probability = is.factor(y))
    if (is.factor(y)) attr(predicted, "probabilities")[, levels(y), drop = FALSE] else predicted
  }
}
