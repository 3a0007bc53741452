# The columns of some terms of one covariate, which times their coefficients give its effect.

# A row for each of `values`, less that of the `reference`. With `tt`, a row for each of `times`.
effect_columns <- function(observed, terms, name, values, reference, tt = NULL, times = NULL) {
  rows <- stats::setNames(data.frame(c(values, reference)), name)
  lapply(terms, function(term) {
    formula <- cox_formula(paste("~", term), observed)
    if (is_call_to(formula[[2]], "tt")) {
      x <- eval(formula[[2]], rows, environment(formula))
      return(as.matrix(time_function(tt)(x[1], times) - time_function(tt)(x[2], times)))
    }
    x <- unname(model_columns(formula, rows)$x)
    x[-nrow(x), , drop = FALSE] - down_columns(x[nrow(x), ], x[-1, , drop = FALSE])
  })
}
