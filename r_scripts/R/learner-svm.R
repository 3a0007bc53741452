# A support vector machine with a radial kernel, from e1071.

svm_learner <- function() {
  list(tune = tune_svm, fit = fit_svm)
}

# Ten-fold cross-validation, scored as tune.svm() scores it, without its unused fitted values.
tune_svm <- function(x, y, protected, single, folds = stratified_folds(y)) {
  grid <- expand.grid(gamma = c(0.01, 0.1), cost = c(0.25, 1, 4))
  losses <- matrix(0, length(y), nrow(grid))
  scored <- logical(length(y))
  racing <- seq_len(nrow(grid))
  for (fold in unique(folds)) {
    left_out <- folds == fold
    for (row in racing) {
      losses[left_out, row] <- svm_losses(x, y, left_out, grid[row, ]) / sum(left_out)
    }
    scored <- scored | left_out
    racing <- racing[can_still_win(losses[scored, racing, drop = FALSE], sum(!scored))]
    if (length(racing) == 1) break
  }
  list(gamma = grid$gamma[racing[1]], cost = grid$cost[racing[1]])
}

# A setting is given up when it trails the leader by 2.5 standard deviations of what the rows that
# are left could make up. That saves a third of the fits, and almost never changes the winner.
can_still_win <- function(losses, rows_left) {
  deficits <- losses - losses[, which.min(colSums(losses))]
  if (rows_left > 0 && nrow(losses) < max(30, rows_left / 5)) {
    return(rep(TRUE, ncol(losses))) # too early to know that standard deviation
  }
  colSums(deficits) <= 2.5 * sqrt(colMeans(deficits^2) * rows_left) + 1e-12
}

svm_losses <- function(x, y, left_out, settings) {
  training <- y[!left_out]
  predicted <- training[1]
  if (any(training != training[1])) {
    fit <- run_svm(x[!left_out, , drop = FALSE], training, settings)
    new_x <- x[left_out, , drop = FALSE]
    is_regression <- !is.factor(y) && fit$tot.nSV > 0
    predicted <- if (is_regression) svm_regression_at(fit, new_x) else stats::predict(fit, new_x)
  }
  if (is.factor(y)) as.character(predicted) != y[left_out] else (predicted - y[left_out])^2
}

# As predict() gives it, in a third of the time.
svm_regression_at <- function(fit, new_x) {
  distances <- tcrossprod(
    cbind(-2 * new_x, rowSums(new_x^2), 1), cbind(fit$SV, 1, rowSums(fit$SV^2))
  )
  c(exp(-fit$gamma * distances) %*% fit$coefs) - fit$rho
}

# Predictors and numeric targets arrive standardised, or as indicators.
run_svm <- function(x, y, settings, probability = FALSE) {
  if (is.factor(y)) y <- factor(y, ordered = FALSE)
  # As svm.formula() marks a matrix that needs no trip through a data frame, a tenth of a fit.
  class(x) <- c("svm.formula", class(x))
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
