# R objects as the bytes of an .rds file, which holds every number exactly.

as_rds <- function(value) {
  serialize(value, connection = NULL, version = 2)
}

exported_mice_input <- function(data, outcome, formula) {
  input <- mice_input(data, outcome, formula)
  replace(input, "working", list(as_rds(input$working)))
}
