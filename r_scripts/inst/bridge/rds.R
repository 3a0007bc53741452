# R objects as the bytes of an .rds file, which holds every number exactly.

as_rds <- function(value) {
  serialize(value, connection = NULL, version = 2)
}

# The observed data and the completed `sets`, one below the other as mice stacks them.
stack_as_rds <- function(sets) {
  numbered <- function(set, number) cbind(.imp = number, .id = seq_len(nrow(set)), set)
  as_rds(do.call(rbind, Map(numbered, sets, seq_along(sets) - 1L)))
}
