# The PBC analysis as an R user would write it: the yardstick of benchmarks/speed.py.
library(survival)
library(mice, warn.conflicts = FALSE)

trial <- with(pbc, data.frame(
  time, event = as.integer(status == 2), age, edema,
  log_bili = log(bili), log_copper = log(copper), chol
))
trial$hazard <- nelsonaalen(trial, time, event)
predictors <- make.predictorMatrix(trial)
predictors[, "time"] <- 0
imputed <- mice(trial, m = 20, maxit = 10, predictorMatrix = predictors, seed = 1, print = FALSE)
fits <- with(imputed, coxph(Surv(time, event) ~ age + edema + log_bili + log_copper + chol))
print(summary(pool(fits), conf.int = TRUE))
