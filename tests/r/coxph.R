# Plain coxph. Arguments: data, result, then pairs of formula and ties.
library(survival)
library(splines)
arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[1], stringsAsFactors = TRUE)
models <- matrix(arguments[-(1:2)], nrow = 2)
tables <- lapply(seq_len(ncol(models)), function(case) {
  fit <- coxph(as.formula(models[1, case]), data, ties = models[2, case])
  data.frame(
    case = case - 1, term = names(coef(fit)), estimate = coef(fit),
    std_error = sqrt(diag(vcov(fit))), p_value = coef(summary(fit))[, "Pr(>|z|)"],
    ci_low = confint(fit)[, 1], first_covariance = vcov(fit)[, 1]
  )
})
write.csv(do.call(rbind, tables), arguments[2], row.names = FALSE)
