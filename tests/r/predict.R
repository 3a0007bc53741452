# survfit() for the data's rows 2 to 4. Arguments: data, result, formula, times.
library(survival)
library(splines)
arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[1], stringsAsFactors = TRUE)
fit <- coxph(as.formula(arguments[3]), data, model = TRUE)
rows <- lapply(2:4, function(row) {
  curve <- survfit(fit, newdata = data[row, ], conf.type = "log-log")
  at <- summary(curve, times = as.numeric(arguments[-(1:3)]), extend = TRUE)
  data.frame(survival = c(at$surv), ci_low = c(at$lower), ci_high = c(at$upper))
})
write.csv(do.call(rbind, rows), arguments[2], row.names = FALSE)
