# MatchIt's own sets, and the Cox fit that is clustered on them.
arguments <- commandArgs(trailingOnly = TRUE)
library(survival)
data <- read.csv(arguments[1])
found <- MatchIt::matchit(as.formula(arguments[3]), data, link = "linear.logit")
matched <- MatchIt::match.data(found)
fit <- coxph(Surv(rfstime, status) ~ hormon, matched, weights = weights, cluster = subclass)
table <- data.frame(set = as.integer(found$subclass), estimate = unname(coef(fit)))
write.csv(cbind(table, std_error = sqrt(c(vcov(fit)))), arguments[2], row.names = FALSE)
