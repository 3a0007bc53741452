# Prints the version of R and of every package, as name==version.
versions <- c(R = format(getRversion()), utils::installed.packages()[, "Version"])
writeLines(paste0(names(versions), "==", versions))
