# The penalised fit at a share of the largest lambda, with the columns that it was fitted to.
# Arguments: data, result, share.
for (file in list.files("r_scripts/R", full.names = TRUE)) source(file)
arguments <- commandArgs(trailingOnly = TRUE)
trial <- read.csv(arguments[1], stringsAsFactors = TRUE)
outcome <- data.frame(time = trial$time, event = trial$status)
columns <- cure_columns(trial, outcome, ~ w + x + group, ~ w + z + group)
groups <- c(0, 1, 2, 3, 3, 4, 5, 6, 6)
problem <- lasso_problem(columns$problem, groups)
lambda <- as.numeric(arguments[3]) * problem$largest_lambda
coefficients <- lasso_path(problem, lambda, tolerance = 1e-10)[[1]]$coefficients
outcome <- outcome[problem$sets$order, ]
rows <- cbind(outcome, lambda, x = problem$x, z = problem$z, b = t(coefficients))
write.csv(rows, arguments[2], row.names = FALSE)
