# Plain coxph with an id. Arguments: data, result.
library(survival)
arguments <- commandArgs(trailingOnly = TRUE)
fit <- coxph(Surv(start, time, status) ~ x + z, read.csv(arguments[1]), id = patient)
write.csv(data.frame(std_error = sqrt(diag(vcov(fit)))), arguments[2])
