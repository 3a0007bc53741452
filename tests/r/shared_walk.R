# Our draws from the shared chain's stationary law, beside that chain run step by step.
# Arguments: each subject's mean and hazard, the result.
source("r_scripts/R/study-cipriani-script.R")
arguments <- commandArgs(trailingOnly = TRUE)
subjects <- read.csv(arguments[1])
log_density <- function(w) -(w - subjects$mean)^2 / 2 - subjects$hazard * exp(w / 2)
set.seed(1)
walk <- numeric(2e5)
for (step in seq_along(walk)[-1]) {
  now <- walk[step - 1]
  proposed <- rnorm(1, now)
  is_taken <- log(runif(1)) < min(log_density(proposed) - log_density(now))
  walk[step] <- if (is_taken) proposed else now
}
draws <- list(walk = walk, ours = draws_of_shared_chain(log_density, seq(-6, 6, by = 0.1), 1e5))
write.csv(sapply(draws, quantile, c(0.1, 0.5, 0.9)), arguments[2], row.names = FALSE)
