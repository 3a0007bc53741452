# How strong each term of a fitted model is.

# The standard deviation of each term's part of the linear predictor. `estimate` is by `term`.
term_effects <- function(data, term, estimate) {
  vapply(unique(term), function(own) {
    x <- model_columns(bind_formula(paste("~", own), data), data)$x
    if (ncol(x) == sum(term == own)) stats::sd(x %*% estimate[term == own]) else 0
  }, numeric(1), USE.NAMES = FALSE)
}
