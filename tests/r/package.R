# An R user's imputations, in the long layout. Arguments: data, result, the call's text.
invisible(source("r_scripts/inst/load.R", chdir = TRUE))
arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[1], check.names = FALSE)
imputed <- eval(str2lang(arguments[3]))
write.csv(mice::complete(imputed, "long"), arguments[2], row.names = FALSE)
