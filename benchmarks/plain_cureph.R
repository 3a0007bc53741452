# The CPU seconds of one curephEM fit with its standard errors. Argument: the data.
suppressPackageStartupMessages(library(curephEM))
trial <- read.csv(commandArgs(trailingOnly = TRUE)[1])
taken <- system.time(suppressMessages(
  cureph(Surv.cure(time, event) ~ W + X, formula2 = ~ W + Z, data = trial)
))
cat("\n", sum(taken[1:2]), "\n")
