# Runs lintr on every R file of the project, and exits with 1 if it finds anything.

# The scripts call one another, so lintr has to see them all.
source("r_scripts/inst/bridge/dispatch.R")
load_scripts("r_scripts", globalenv())

folders <- c("r_scripts", "tests", "benchmarks", "scripts", "docker")
files <- list.files(folders, pattern = "[.]R$", recursive = TRUE, full.names = TRUE)
lints <- unlist(lapply(files, lintr::lint), recursive = FALSE)
for (lint in lints) print(lint)
cat("lintr:", length(lints), "findings in", length(files), "files\n")
quit(status = as.integer(length(lints) > 0))
