# Our tuning beside e1071::tune.svm, each leaving one row out at a time. Arguments: data, result.
source("r_scripts/R/learner-svm.R")
arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[1])
x <- as.matrix(data[-1])
ours <- tune_svm(x, data$y, folds = seq_len(nrow(x)))
theirs <- e1071::tune.svm(
  x, data$y,
  gamma = c(0.01, 0.1), cost = c(0.25, 1, 4), scale = FALSE,
  tunecontrol = e1071::tune.control(cross = nrow(x))
)
write.csv(rbind(data.frame(ours), theirs$best.parameters), arguments[2], row.names = FALSE)
