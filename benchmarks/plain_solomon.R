# One replicate of Solomon et al. as an R user would write it: the yardstick of study_speed.py.
# Then, untimed, our learners predict from the same folds. Arguments: the data, the forest.
suppressPackageStartupMessages(library(survival))
arguments <- commandArgs(trailingOnly = TRUE)
for (package in c("glmnet", "earth", "e1071", arguments[2])) loadNamespace(package)
options(rf.cores = 1, mc.cores = 1)
ours <- source("r_scripts/inst/load.R", chdir = TRUE)$value

trial <- read.csv(arguments[1])
incomplete <- c("PROG", "HGB", "LALP")
complete <- setdiff(names(trial), c("time", "event", incomplete))

# Each takes the rows with y and without, and gives its predictions.
plain_glm <- function(seen, holes) {
  predict(glm(y ~ ., if (is.factor(seen$y)) binomial else gaussian, seen), holes, "response")
}

plain_lasso <- function(seen, holes) {
  fit <- glmnet::cv.glmnet(
    as.matrix(seen[-1]), seen$y,
    family = if (is.factor(seen$y)) "binomial" else "gaussian",
    foldid = ours$stratified_folds(seen$y)
  )
  predict(fit, as.matrix(holes[-1]), s = "lambda.1se", type = "response")
}

plain_mars <- function(seen, holes) {
  fit <- earth::earth(y ~ ., seen, glm = if (is.factor(seen$y)) list(family = binomial))
  predict(fit, holes[-1], type = "response")
}

plain_svm <- function(seen, holes) {
  tuned <- e1071::tune.svm(
    y ~ .,
    data = seen, gamma = c(0.01, 0.1), cost = c(0.25, 1, 4), scale = FALSE,
    tunecontrol = e1071::tune.control(best.model = FALSE)
  )
  best <- tuned$best.parameters
  set.seed(2) # for the folds of libsvm's own probability model
  fit <- e1071::svm(
    y ~ ., seen,
    gamma = best$gamma, cost = best$cost, scale = FALSE, probability = is.factor(seen$y)
  )
  predicted <- predict(fit, holes[-1], probability = is.factor(seen$y))
  if (is.factor(seen$y)) predicted <- attr(predicted, "probabilities")[, "1"]
  left_out <- vapply(tuned$train.ind, Negate(`%in%`), logical(nrow(seen)), x = seq_len(nrow(seen)))
  structure(predicted, folds = max.col(left_out, "first"))
}

# The forest is the same on both sides.
forest <- ours$learner_named(if (arguments[2] == "ranger") "ranger" else "rfsrc")
our_prediction <- function(learner, seen, holes) {
  rows <- rbind(seen, holes)
  target <- list(values = rows$y, missing = is.na(rows$y))
  predicted <- ours$predict_holes(learner, as.matrix(rows[-1]), target)
  if (is.factor(seen$y)) predicted[, 2] else predicted
}
plain <- list(
  glm = plain_glm, lasso = plain_lasso, mars = plain_mars, svm = plain_svm,
  rf = function(seen, holes) our_prediction(forest, seen, holes)
)

rows_for <- function(name, predictors) {
  y <- if (name == "PROG") factor(trial[[name]]) else c(scale(trial[[name]]))
  split(data.frame(y, predictors), is.na(y))
}

run_learner <- function(learner) {
  baseline <- basehaz(coxph(reformulate(complete, quote(Surv(time, event))), trial))
  hazard <- stepfun(baseline$time, c(0, baseline$hazard))(trial$time)
  predictors <- scale(cbind(trial[c(complete, "event")], hazard))
  completed <- trial
  steps <- list()
  for (name in incomplete) {
    rows <- rows_for(name, predictors)
    set.seed(1)
    predicted <- plain[[learner]](rows[[1]], rows[[2]])
    steps[[name]] <- list(seen = rows[[1]], holes = rows[[2]], predicted = predicted)
    observed <- na.omit(trial[[name]])
    completed[is.na(trial[[name]]), name] <- if (name == "PROG") {
      rbinom(length(predicted), 1, predicted)
    } else {
      mean(observed) + sd(observed) * rnorm(length(predicted), predicted)
    }
  }
  coxph(Surv(time, event) ~ ARM + ECOG + PROG + AGE + HGB + LALP, completed)
  steps
}

largest_difference <- function(name, steps) {
  max(vapply(steps, function(step) {
    learner <- ours$learner_named(name)
    if (name == "svm") {
      learner$tune <- function(x, y, ...) {
        on.exit(set.seed(2))
        ours$tune_svm(x, y, folds = attr(step$predicted, "folds"))
      }
    }
    set.seed(1)
    max(abs(our_prediction(learner, step$seen, step$holes) - c(step$predicted)))
  }, numeric(1)))
}

for (learner in c("glm", "lasso", "mars")) run_learner(learner) # their first use loads more
results <- vapply(names(plain), function(learner) {
  seconds <- sum(system.time(steps <- run_learner(learner))[1:2])
  difference <- if (learner == "rf") 0 else largest_difference(learner, steps)
  sprintf('"%s": [%g, %g]', learner, seconds, difference)
}, character(1))
cat("\n{", toString(results), "}\n")
