# The single imputation of Solomon, Lokhnygina and Halabi (2021).

# Each incomplete column is regressed on the complete ones, the event indicator and the baseline
# hazard. A number is its prediction plus noise with the spread of its observed values; a category
# is drawn from its predicted probabilities. Without `noise` they are the prediction itself and
# the likeliest level.
impute_single <- function(data, outcome, formula, learner, noise = TRUE) {
  design <- imputation_design(data, outcome, formula)
  baseline <- cumulative_hazard(design$outcome, complete_covariate_risk(design))
  x <- cbind(design$covariates, outcome_predictors(design, baseline))
  current <- lapply(design$targets, function(target) {
    prediction <- noting_target(target, predict_holes(learner_named(learner), x, target))
    draws <- if (!is.factor(target$values)) {
      prediction + noise * stats::rnorm(length(prediction)) # working values have a spread of 1
    } else if (noise) {
      draw_categories(prediction, levels(target$values))
    } else {
      levels(target$values)[max.col(prediction, "first")]
    }
    replace(target$values, target$missing, draws)
  })
  final_draws(design, current)
}

predict_holes <- function(learner, x, target) {
  seen_x <- x[!target$missing, , drop = FALSE]
  seen_y <- target$values[!target$missing]
  settings <- learner$tune(seen_x, seen_y, protected = logical(ncol(x)), single = TRUE)
  if (!is.null(learner$impute)) {
    return(learner$impute(x, target$values, settings))
  }
  fit_and_predict(learner, settings, seen_x, seen_y, x[target$missing, , drop = FALSE])
}
