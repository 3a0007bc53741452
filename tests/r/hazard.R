# survival's Nelson-Aalen hazard at each row's exit and entry. Arguments: data, result.
library(survival)
arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[1])
hazards <- lapply(split(data, data$stratum), function(rows) {
  curve <- survfit(Surv(start, time, event) ~ 1, rows)
  at <- stepfun(curve$time, c(0, curve$cumhaz))
  data.frame(exit = at(rows$time), entry = at(rows$start), row.names = rownames(rows))
})
write.csv(unsplit(hazards, data$stratum), arguments[2], row.names = FALSE)
