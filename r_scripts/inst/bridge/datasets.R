# A data set of an R package, as each column's numbers and, for a factor, its levels.
# The package is not loaded. `bundle` is the data file that holds the data set.
example_data <- function(name, bundle, package) {
  if (!nzchar(system.file(package = package))) loadNamespace(package)
  found <- new.env()
  utils::data(list = bundle, package = package, envir = found)
  lapply(found[[name]], function(column) {
    list(values = as.vector(unclass(column)), levels = levels(column))
  })
}
