# Multiple imputation with the regression learners of Solomon, Lokhnygina and Halabi (2021).
#
# A learner is a list of two functions, for a numeric or factor `y` and a matrix `x`:
#   tune(x, y, protected, single) gives its settings;
#   fit(x, y, settings) gives function(new_x): predictions, or a column of probabilities a level.
# `protected` marks the outcome's columns, which a learner must not select away.

learner_named <- function(name) {
  switch(name,
    glm = glm_learner(),
    lasso = lasso_learner(),
    mars = mars_learner(),
    svm = svm_learner(),
    rfsrc = rfsrc_learner(),
    ranger = ranger_learner(),
    refuse("There is no learner named ", name, ".")
  )
}

# Each incomplete column's settings, chosen once for all sweeps and imputations.
tune_regression <- function(data, outcome, formula, learner) {
  design <- imputation_design(data, outcome, formula)
  survival <- outcome_predictors(design, expected_events(design))
  current <- lapply(design$targets, fill_at_random)
  lapply(design$targets, function(target) {
    x <- chain_predictors(current, target$name, cbind(design$covariates, survival))
    observed <- !target$missing
    noting_target(target, learner_named(learner)$tune(
      x[observed, , drop = FALSE], target$values[observed],
      protected = seq_len(ncol(x)) > ncol(x) - ncol(survival), single = FALSE
    ))
  })
}

impute_regression <- function(data, outcome, formula, learner, iterations = 5,
                              settings = tune_regression(data, outcome, formula, learner)) {
  force(settings)
  design <- imputation_design(data, outcome, formula)
  survival <- outcome_predictors(design, expected_events(design))
  model <- learner_named(learner)
  draw <- function(target, values, x) {
    noting_target(target, draw_after_bootstrap(
      model, settings[[target$name]], x, values, target$missing, ncol(survival)
    ))
  }
  sweeps <- if (length(design$targets) == 1) 1 else iterations # a lone column needs no chain
  final_draws(design, run_chain(design$targets, cbind(design$covariates, survival), sweeps, draw))
}

# Says which column a learner's warning or error is about.
noting_target <- function(target, expression) {
  withCallingHandlers(
    expression,
    warning = function(warning) {
      note("R warned while imputing ", target$name, ": ", conditionMessage(warning))
      invokeRestart("muffleWarning")
    },
    simpleError = function(error) {
      stop("imputing ", target$name, " failed: ", conditionMessage(error), call. = FALSE)
    }
  )
}

# Predictions for `new_x`, with a column for every level of `y`, seen in these rows or not.
fit_and_predict <- function(learner, settings, x, y, new_x) {
  colnames(x) <- colnames(new_x) <- paste0("p", seq_len(ncol(x)))
  is_flat <- all(y == y[1]) || all(x == down_columns(x[1, ], x))
  if (is_flat) learner <- mean_learner() # nothing can be learned, and most learners stop
  if (!is.factor(y)) {
    return(as.vector(learner$fit(x, y, settings)(new_x)))
  }
  seen <- droplevels(y)
  probabilities <- matrix(0, nrow(new_x), nlevels(y))
  probabilities[, levels(y) %in% levels(seen)] <- learner$fit(x, seen, settings)(new_x)
  probabilities
}

mean_learner <- function() {
  list(fit = function(x, y, settings) {
    average <- if (is.factor(y)) colMeans(indicators(y)) else mean(y)
    function(new_x) matrix(average, nrow(new_x), length(average), byrow = TRUE)
  })
}

# Fold numbers in which every level of a factor is spread evenly.
stratified_folds <- function(y, folds = 10) {
  shuffled <- sample.int(length(y))
  if (is.factor(y)) shuffled <- shuffled[order(y[shuffled])]
  replace(integer(length(y)), shuffled, rep_len(seq_len(folds), length(y)))
}
