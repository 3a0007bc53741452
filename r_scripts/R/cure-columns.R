# The columns of a cure model's two parts, ready for any engine.

# Gives every coefficient's `part`, `name` and `term`; which are `estimable`; the `problem`, with
# their standardised columns; and `unscale`, which takes its estimates back to the data's scale.
# `parts` has each part's own columns, with their centre and spread.
cure_columns <- function(data, outcome, incidence, latency, observed = data) {
  sets <- risk_sets(outcome)
  data <- rows_with_their_levels(data, sets$order)
  # Those censored before the first event say nothing, and those after the last only that they
  # are cured.
  informative <- sets$event_times_passed > 0
  x <- part_columns(incidence, data, observed, informative)
  z <- part_columns(latency, data, observed, informative & !sets$on_plateau)
  unscale <- diag(1 / c(1, x$spread, z$spread), 1 + length(x$spread) + length(z$spread))
  unscale[1, 1 + seq_along(x$centre)] <- -x$centre / x$spread
  list(
    part = rep(c("incidence", "latency"), c(1 + length(x$name), length(z$name))),
    name = c("(Intercept)", x$name, z$name),
    term = c("(Intercept)", x$term, z$term),
    estimable = c(TRUE, x$estimable, z$estimable),
    problem = sorted_problem(cbind(1, x$standardised), z$standardised, sets),
    unscale = unscale,
    parts = list(incidence = x, latency = z)
  )
}

part_columns <- function(formula, data, observed, informative) {
  modelled <- model_columns(bind_formula(formula, observed), data)
  columns <- unname(modelled$x)
  estimable <- independent_columns(columns[informative, , drop = FALSE])
  columns <- columns[, estimable, drop = FALSE]
  centre <- colMeans(columns)
  centred <- columns - down_columns(centre, columns)
  spread <- sqrt(colMeans(centred^2))
  list(
    name = colnames(modelled$x),
    term = modelled$term,
    estimable = estimable,
    standardised = centred / down_columns(spread, columns),
    centre = centre,
    spread = spread
  )
}

# droplevels(data[rows, ]), in a tenth of the time.
rows_with_their_levels <- function(data, rows) {
  take <- function(column) if (is.factor(column)) column[rows, drop = TRUE] else column[rows]
  list2DF(lapply(data, take), length(rows))
}
