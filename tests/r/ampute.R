arguments <- commandArgs(trailingOnly = TRUE)
trial <- read.csv(arguments[1])
set.seed(1)
trial$intercept <- 1 # as in the authors' call: with a constant column, ampute scales no column
pattern <- as.numeric(names(trial) != "W")
holed <- mice::ampute(trial, prop = 0.3, patterns = pattern, mech = "MAR")$amp
write.csv(holed, arguments[2], row.names = FALSE)
