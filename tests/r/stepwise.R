# Backward selection by coxph() and mitml's D1, and glmnet's own stacked lasso.
arguments <- commandArgs(trailingOnly = TRUE)
library(survival)
long <- read.csv(arguments[1], check.names = FALSE)
long <- long[long$.imp > 0, ]
sets <- split(long, long$.imp)
candidates <- arguments[-(1:2)]
fits_of <- function(terms) {
  formula <- reformulate(c(terms, "strata(arm)"), "Surv(time, status)")
  lapply(sets, function(data) coxph(formula, data))
}
kept <- candidates
p_value <- step <- setNames(rep(NA, length(kept)), kept)
repeat {
  fits <- fits_of(kept)
  df <- fits[[1]]$nevent - length(coef(fits[[1]]))
  p_value[kept] <- vapply(kept, function(term) {
    others <- fits_of(setdiff(kept, term))
    mitml::testModels(fits, others, method = "D1", df.com = df)$test[, "P(>F)"]
  }, numeric(1))
  if (max(p_value[kept]) <= 0.157) break
  weakest <- names(which.max(p_value[kept]))
  kept <- setdiff(kept, weakest)
  step[weakest] <- length(candidates) - length(kept)
}

x <- model.matrix(reformulate(candidates), long)
y <- glmnet::stratifySurv(Surv(long$time, long$status), paste(long$.imp, long$arm))
path <- glmnet::glmnet(x[, -1], y, "cox", nlambda = 25, lambda.min.ratio = 0.02)
bic <- deviance(path) / length(sets) + log(sum(sets[[1]]$status)) * path$df
chosen <- attr(x, "assign")[-1][path$beta[, which.min(bic)] != 0]
found <- data.frame(term = candidates, step, p_value, lasso = seq_along(candidates) %in% chosen)
write.csv(found, arguments[2], row.names = FALSE)
