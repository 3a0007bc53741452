# The second data set of a long file, as mice reads it. Arguments: data, result.
arguments <- commandArgs(trailingOnly = TRUE)
imputed <- mice::as.mids(read.csv(arguments[1], stringsAsFactors = TRUE))
write.csv(cbind(mice::complete(imputed, 2), m = imputed$m), arguments[2], row.names = FALSE)
