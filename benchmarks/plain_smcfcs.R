# Plain smcfcs for x, given z and a Weibull or competing-risks model. Prints its CPU seconds.
arguments <- commandArgs(trailingOnly = TRUE)
trial <- utils::read.csv(arguments[1])[c("time", "status", "x", "z")]
library(survival)
invisible(loadNamespace("smcfcs"))
formulas <- sprintf("Surv(time, status == %d) ~ x + z", 1:2)
if (arguments[2] == "weibull") formulas <- "Surv(time, status) ~ x + z"
seconds <- system.time(
  smcfcs::smcfcs(trial, arguments[2], formulas, c("", "", "norm", ""), m = 10, numit = 10)
)
cat("\n", sum(seconds[1:2]), "\n")
