# Prints those of the named packages that are not installed.
packages <- commandArgs(trailingOnly = TRUE)
cat(Filter(function(package) !nzchar(system.file(package = package)), packages))
