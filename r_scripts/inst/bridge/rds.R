# R objects as the bytes of an .rds file, which holds every number exactly.

as_rds <- function(value) {
  serialize(value, connection = NULL, version = 2)
}
