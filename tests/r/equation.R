# A printed linear predictor, evaluated as R code on some rows.
arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[1])
values <- lapply(arguments[-(1:2)], function(text) eval(str2lang(gsub("\n", " ", text)), data))
write.csv(setNames(as.data.frame(values), seq_along(values)), arguments[2], row.names = FALSE)
