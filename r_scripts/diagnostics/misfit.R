# The bias that an imputation's misfit to the observed values implies for each coefficient.
#
# An observed cell was drawn again as if it were a hole, and D is what that did to its row's score.
# If the cell stands for w holes, the sum of w D is how far the holes have moved the score, and the
# inverse information takes that to the coefficients. It is the imputation's estimate less the
# doubly robust one.
#
# A family's `influence(data, outcome, ...)` takes its fit's arguments. It gives each coefficient's
# `part` and `name`, the `covariance` that the model implies, and `score(new, rows)`: the efficient
# score of those rows if they had the covariates `new`, up to terms that don't depend on these.

# `completed` has the imputed columns of each data set, and `data` the first. `cells` has, for each
# incomplete column, its redrawn `rows`, what each `stands_for`, and each changed column's `values`
# with a column a data set. Gives the `bias` by incomplete column and coefficient, and the
# `variance` of its total.
estimate_misfit <- function(data, outcome, completed, cells, influence, ...) {
  # The fits have said all that there is to say of this model.
  model <- suppressMessages(suppressWarnings(get(influence, mode = "function")(data, outcome, ...)))
  width <- length(model$name)
  by_row <- matrix(0, nrow(data), width)
  by_column <- matrix(0, length(cells), width)
  by_set <- matrix(0, length(completed), width)
  pairs <- expand.grid(set = seq_along(completed), column = seq_along(cells))
  sizes <- vapply(cells, function(own) length(own$rows), 1)[pairs$column]
  for (block in split(pairs, (cumsum(sizes) * width) %/% 3e5)) {
    collect_if_large(10 * length(by_row), full = FALSE)
    found <- changes_of_score(model, data, completed[block$set], cells[block$column], block$set)
    add <- function(totals, group) {
      totals[sort(unique(group)), ] <- totals[sort(unique(group)), ] + rowsum(found$change, group)
      totals
    }
    by_row <- add(by_row, found$rows)
    by_column <- add(by_column, block$column[found$pair])
    by_set <- add(by_set, block$set[found$pair])
  }
  count <- length(completed)
  cluster <- clusters_of_rows(data, ...)
  by_unit <- (if (is.null(cluster)) by_row else rowsum(by_row, cluster)) %*% model$covariance / count
  # Each data set has its own draw of the sampler's parameters, which moves all its rows together.
  between <- if (count > 1) apply(by_set %*% model$covariance, 2, stats::var) / count else 0
  list(
    part = model$part, name = model$name, bias = by_column %*% model$covariance / count,
    variance = colSums(by_unit^2) + between
  )
}

# For some pairs of a data set and an incomplete column, one after the other.
changes_of_score <- function(model, data, completed, cells, sets) {
  rows <- unlist(lapply(cells, `[[`, "rows"), use.names = FALSE)
  stacked <- function(is_redrawn) {
    list2DF(sapply(names(data), function(name) {
      values <- unlist(Map(function(filled, own, set) {
        if (is_redrawn && !is.null(own$values[[name]])) {
          return(own$values[[name]][, set])
        }
        .subset(if (name %in% names(filled)) filled[[name]] else data[[name]], own$rows)
      }, completed, cells, sets), use.names = FALSE)
      `attributes<-`(as.vector(values, typeof(data[[name]])), attributes(data[[name]]))
    }, simplify = FALSE))
  }
  change <- suppressWarnings(model$score(stacked(TRUE), rows) - model$score(stacked(FALSE), rows))
  change[!is.finite(change)] <- 0 # a term of another model than the sampler's can be undefined
  list(
    change = change * unlist(lapply(cells, `[[`, "stands_for"), use.names = FALSE), rows = rows,
    pair = rep(seq_along(cells), vapply(cells, function(own) length(own$rows), 1))
  )
}
