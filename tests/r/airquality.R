write.csv(airquality, commandArgs(trailingOnly = TRUE)[2], row.names = FALSE)
