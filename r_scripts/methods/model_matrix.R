# A model's columns for any rows and any proposed values of the incomplete covariates.

# Returns function(rows, ...), which takes the targets' working values in their order. Levels,
# knots and centring are fixed once, and aliased columns are left out.
model_matrix_builder <- function(formula, data, targets) {
  frame_for <- function(rows, working, terms = formula, levels = NULL) {
    columns <- lapply(data, `[`, rows)
    columns[names(targets)] <- Map(function(target, x) target$restore(x), targets, working)
    stats::model.frame(terms, columns, na.action = stats::na.pass, xlev = levels)
  }
  start <- droplevels(frame_for(seq_len(nrow(data)), lapply(targets, fill_at_random)))
  terms <- attr(start, "terms")
  levels <- stats::.getXlevels(terms, start)
  reference <- stats::model.matrix(terms, start)
  kept <- which(independent_columns(reference))
  centre <- colMeans(reference)[kept]

  function(rows, ...) {
    x <- stats::model.matrix(terms, frame_for(rows, list(...), terms, levels))
    x[, kept, drop = FALSE] - rep(centre, each = length(rows))
  }
}
