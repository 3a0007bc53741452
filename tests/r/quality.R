# The AUC at 0.5, the concordance and cox.zph() of a Cox model. Arguments: data, result, formula.
library(survival)
library(prodlim)
arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[1], stringsAsFactors = TRUE)
fit <- coxph(as.formula(arguments[3]), data, x = TRUE)
score <- riskRegression::Score(list(fit), Hist(time, status) ~ 1, data, times = 0.5)$AUC$score
found <- concordance(fit)
write.csv(
  data.frame(
    cox.zph(fit)$table, score[, c("AUC", "se", "lower")],
    concordance = found$concordance, concordance_se = sqrt(found$var)
  ),
  arguments[2]
)
