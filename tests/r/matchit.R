# MatchIt's own sets, and the Cox fit that is clustered on them.
arguments <- commandArgs(trailingOnly = TRUE)
library(survival)
data <- read.csv(arguments[1])
formula <- as.formula(arguments[3])
data$logit <- predict(glm(formula, binomial, data))
is_faulty <- as.character(packageVersion("MatchIt")) %in% c("4.5.1", "4.5.2", "4.5.3")
by_own_distance <- if (is_faulty) ~logit # those versions' fast search breaks the caliper
found <- MatchIt::matchit(
  formula, data,
  link = "linear.logit", caliper = 0.2, mahvars = by_own_distance
)
matched <- MatchIt::match.data(found)
fit <- coxph(Surv(rfstime, status) ~ hormon, matched, weights = weights, cluster = subclass)
table <- data.frame(set = as.integer(found$subclass), estimate = unname(coef(fit)))
write.csv(cbind(table, std_error = sqrt(c(vcov(fit)))), arguments[2], row.names = FALSE)
