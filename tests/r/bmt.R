# KMsurv's bone-marrow data. Arguments: (unused), result.
data("bmt", package = "KMsurv")
write.csv(bmt, commandArgs(trailingOnly = TRUE)[2], row.names = FALSE)
