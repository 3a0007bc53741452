# mitml's D2 of some chi-squared statistics. Arguments: data, result, their degrees of freedom.
arguments <- commandArgs(trailingOnly = TRUE)
pooled <- mitml:::.D2(read.csv(arguments[1])$statistic, as.numeric(arguments[3]))
write.csv(data.frame(statistic = pooled$F, df = pooled$v), arguments[2], row.names = FALSE)
