# Uses our scripts as an R colleague would, with no Python. Arguments: data, result, seed.
for (file in list.files("r_scripts/R", full.names = TRUE)) source(file)
arguments <- commandArgs(trailingOnly = TRUE)
trial <- read.csv(arguments[1])
data <- trial[c("age", "marker")]
outcome <- data.frame(time = trial$time, event = trial$status)
set.seed(as.integer(arguments[3]))
data$marker[is.na(data$marker)] <- impute_mice(data, outcome, ~ age + log(marker))$marker
fit <- fit_cox(data, outcome, ~ age + log(marker))
write.csv(data.frame(fit[c("name", "estimate")]), arguments[2], row.names = FALSE)
