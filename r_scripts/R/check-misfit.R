# The bias that an imputation's misfit to the observed values implies for each coefficient.
#
# An observed cell was drawn again as if it were a hole, and D is what that did to its row's score.
# If the cell stands for w holes, the sum of w D is how far the holes have moved the score, and the
# inverse information takes that to the coefficients. It is the imputation's estimate less the
# doubly robust one.
#
# A family's `influence(data, outcome, ...)` takes its fit's arguments. It gives each coefficient's
# `part` and `name`, the `covariance` that the model implies, and `changes(completed)`. That gives a
# function of some `new` covariates and their `rows`: what each alone would do to the score.

# `completed` has the imputed columns of each data set, and `data` is the first. `cells` has, for
# each incomplete column, its redrawn `rows`, what each `stands_for`, and each changed column's
# `values` by row and data set. Gives the `bias` by incomplete column and coefficient, and the
# `variance` of its total.
estimate_misfit <- function(data, outcome, completed, cells, family, ...) {
  influence <- do.call(family, list())$influence
  # The fits have said all that there is to say of this model.
  model <- suppressMessages(suppressWarnings(influence(data, outcome, ...)))
  width <- length(model$name)
  count <- length(completed)
  by_row <- matrix(0, nrow(data), width)
  by_column <- matrix(0, length(cells), width)
  by_set <- matrix(0, count, width)
  sizes <- vapply(cells, function(own) length(own$rows), 1)
  for (set in seq_len(count)) {
    data[names(completed[[set]])] <- completed[[set]]
    change_of <- suppressWarnings(model$changes(data))
    for (block in split(seq_along(cells), (cumsum(sizes) * width) %/% 3e5)) {
      collect_if_large(10 * length(by_row), full = FALSE)
      joined <- function(name) unlist(lapply(cells[block], `[[`, name), use.names = FALSE)
      rows <- joined("rows")
      change <- suppressWarnings(change_of(with_redrawn_cells(data, cells[block], set), rows))
      change[!is.finite(change)] <- 0 # a term that the sampler lacked can be undefined
      change <- change * joined("stands_for")
      by_row[sort(unique(rows)), ] <- by_row[sort(unique(rows)), ] + rowsum(change, rows)
      by_column[block, ] <- by_column[block, ] + rowsum(change, rep(block, sizes[block]))
      by_set[set, ] <- by_set[set, ] + colSums(change)
    }
  }
  cluster <- clusters_of_rows(data, ...)
  by_unit <- if (is.null(cluster)) by_row else rowsum(by_row, cluster)
  # Each data set has its own draw of the sampler's parameters, which moves all its rows together.
  between <- if (count > 1) apply(by_set %*% model$covariance, 2, stats::var) / count else 0
  list(
    part = model$part, name = model$name, bias = by_column %*% model$covariance / count,
    variance = colSums((by_unit %*% model$covariance / count)^2) + between
  )
}

# A bias is flagged if it is beyond chance, at 3% for all the coefficients together, and over half
# of its coefficient's `coefficient_error`. That is computed only if it is needed.
is_misfit_flagged <- function(bias, std_error, coefficient_error) {
  is_real <- (abs(bias) > -stats::qnorm(0.03 / 2 / length(bias)) * std_error) %in% TRUE
  if (any(is_real)) is_real & abs(bias) > 0.5 * coefficient_error else is_real
}

# The rows of each incomplete column's cells, one column after the other.
with_redrawn_cells <- function(data, cells, set) {
  list2DF(sapply(names(data), function(name) {
    values <- lapply(cells, function(own) {
      redrawn <- own$values[[name]]
      if (is.null(redrawn)) .subset(data[[name]], own$rows) else redrawn[, set]
    })
    values <- as.vector(unlist(values, use.names = FALSE), typeof(data[[name]]))
    `attributes<-`(values, attributes(data[[name]]))
  }, simplify = FALSE))
}

# For a family in which a row has a `score(new, rows)` of its own.
changes_in <- function(score) {
  function(completed) {
    before <- score(completed, seq_len(nrow(completed)))
    function(new, rows) score(new, rows) - before[rows, , drop = FALSE]
  }
}
