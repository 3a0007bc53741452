# glm() with Wald intervals. Arguments: data, result, formula.
arguments <- commandArgs(trailingOnly = TRUE)
fit <- glm(as.formula(arguments[3]), binomial, read.csv(arguments[1]), epsilon = 1e-13)
ratios <- exp(cbind(coef(fit), confint.default(fit)))[-1, ]
write.csv(data.frame(ratios, n = nobs(fit)), arguments[2], row.names = FALSE)
