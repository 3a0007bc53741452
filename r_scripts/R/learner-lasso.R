# The lasso, from glmnet.

lasso_learner <- function() {
  list(tune = tune_lasso, fit = fit_lasso)
}

# The paper takes the one-standard-error lambda. Multiple imputation takes the best one and leaves
# the outcome unpenalised, since what is shrunk here is lost from the hazard ratios.
tune_lasso <- function(x, y, protected, single) {
  penalty <- if (all(protected)) rep(1, ncol(x)) else as.numeric(!protected)
  if (ncol(x) == 1) penalty <- c(1, 1)
  if (length(y) < 9 || rarest_count(y) < 3) {
    warning("too few values to cross-validate the lasso, so it predicts their mean")
    return(list())
  }
  folds <- min(10, length(y) %/% 3)
  search <- glmnet::cv.glmnet(
    padded(x), y,
    family = lasso_family(y), foldid = stratified_folds(y, folds),
    penalty.factor = penalty
  )
  if (single) { # which fits to these same rows
    return(list(path = search$lambda.1se, fit = search$glmnet.fit))
  }
  # glmnet converges best along a path, and a short one is enough.
  path <- exp(seq(log(search$lambda[1]), log(search$lambda.min), length.out = 5))
  list(path = unique(path), penalty = penalty)
}

fit_lasso <- function(x, y, settings) {
  if (is.null(settings$path)) {
    return(mean_learner()$fit(x, y))
  }
  if (is.factor(y) && rarest_count(y) < 2) {
    warning("a bootstrap sample had one row of a level, so the lasso predicted the shares")
    return(mean_learner()$fit(x, y))
  }
  fit <- settings$fit
  if (is.null(fit)) {
    fit <- glmnet::glmnet(
      padded(x), y,
      family = lasso_family(y), lambda = settings$path, penalty.factor = settings$penalty
    )
  }
  function(new_x) {
    predicted <- stats::predict(fit, padded(new_x), s = min(settings$path), type = "response")
    if (nlevels(y) == 2) two_classes(predicted) else matrix(predicted, nrow(new_x))
  }
}

lasso_family <- function(y) {
  if (!is.factor(y)) "gaussian" else if (nlevels(y) == 2) "binomial" else "multinomial"
}

# glmnet stops if a training fold has under two rows of a level, or a constant target.
rarest_count <- function(y) {
  counts <- tabulate(match(y, unique(y)))
  if (is.factor(y)) min(counts) else length(y) - max(counts)
}

# glmnet needs two columns.
padded <- function(x) {
  if (ncol(x) == 1) cbind(x, 0) else x
}
