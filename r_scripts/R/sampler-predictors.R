# The predictors of one covariate's model, with an intercept first. They are `width` columns, and:
#   times(coefficients)    the linear predictors of all units
#   fitted(coefficients)   those of the units that the model is fitted to
#   cross(y), gram()       the products of those units' columns with y, and with themselves
#   weighted_gram(weight), of_units(), all()   the last two are the matrix itself

covariate_predictors <- function(design, chain, target, units) {
  added <- added_columns(target$terms, chain$columns)
  if (target$is_later) {
    return(own_predictors(by_unit(cbind(1, design$predictors, added), target), units))
  }
  others <- -unlist(chain$places[target$changes], use.names = FALSE)
  is_plain <- is.null(design$family$selection) && !isTRUE(target$has_past) && target$is_by_row
  if (is_plain && identical(units, seq_along(target$first))) {
    return(with_added_predictors(shared_predictors(chain, others), added))
  }
  z <- cbind(chain$z[, others, drop = FALSE], added)
  if (!is.null(design$family$selection) && !is.null(chain$parameters)) {
    others <- replace(rep.int(1, ncol(chain$x)), target$positions, 0)
    rest <- lapply(chain$parameters$coefficients, function(beta) c(chain$x %*% (beta * others)))
    z <- cbind(z, design$family$selection(chain$parameters, rest))
  }
  if (isTRUE(target$has_past)) z <- cbind(z, earlier_values(design$paths, chain))
  own_predictors(by_unit(z, target), units)
}

own_predictors <- function(z, units = NULL) {
  of_units <- if (is.null(units)) z else z[units, , drop = FALSE]
  list(
    width = ncol(z), all = function() z, of_units = function() of_units,
    times = function(coefficients) combinations(z, coefficients),
    fitted = function(coefficients) combinations(of_units, coefficients),
    cross = function(y) cross_products(of_units, y), gram = function() cross_products(of_units),
    weighted_gram = function(weight) weighted_crossprod(of_units, weight)
  )
}

# For predictors that are fitted to all the units.
with_added_predictors <- function(z, added) {
  if (is.null(added)) {
    return(z)
  }
  own <- seq_len(z$width)
  times <- function(coefficients) {
    coefficients <- cbind(coefficients)
    z$times(coefficients[own, , drop = FALSE]) + added %*% coefficients[-own, , drop = FALSE]
  }
  cross <- function(y) rbind(z$cross(y), cross_products(added, y))
  bordered <- function(gram, border) cbind(rbind(gram, t(border[own, , drop = FALSE])), border)
  all <- function() cbind(z$all(), added)
  list(
    width = z$width + ncol(added), all = all, of_units = all, times = times, fitted = times,
    cross = cross, gram = function() bordered(z$gram(), cross(added)),
    weighted_gram = function(weight) bordered(z$weighted_gram(weight), cross(weight * added))
  )
}

# Most models take all the rows of `chain$z`, less a few columns. So they need no copy of it, and
# share its cross-products.
shared_predictors <- function(chain, kept) {
  times <- function(coefficients) {
    padded <- matrix(0, ncol(chain$gram), NCOL(coefficients))
    padded[kept, ] <- coefficients
    combinations(chain$z, padded)
  }
  all <- function() chain$z[, kept, drop = FALSE]
  list(
    width = ncol(chain$gram) - length(kept), all = all, of_units = all,
    times = times, fitted = times,
    cross = function(y) cross_products(chain$z, y)[kept, , drop = FALSE],
    gram = function() chain$gram[kept, kept, drop = FALSE],
    weighted_gram = function(weight) weighted_crossprod(chain$z, weight)[kept, kept, drop = FALSE]
  )
}

start_predictors <- function(design, chain) {
  regressors <- lapply(Filter(function(target) !target$is_later, design$targets), function(target) {
    current_regressors(chain, target, seq_along(target$unit))
  })
  chain$z <- unname(do.call(cbind, c(list(1, design$predictors), unname(regressors))))
  widths <- vapply(regressors, ncol, 1L)
  ends <- 1L + ncol(design$predictors) + cumsum(widths)
  chain$places <- Map(function(end, width) end - width + seq_len(width), ends, widths)
  chain$gram <- weighted_crossprod(chain$z)
}

# A column that `applies` only to some can have a value other than its code's.
current_regressors <- function(chain, target, rows) {
  if (is.null(target$regressor_table) || !is.null(target$condition)) {
    return(target$model$regressors(chain$columns[[target$name]][rows]))
  }
  target$regressor_table[chain$codes[[target$name]][target$unit[rows]], , drop = FALSE]
}

# The columns by which these targets predict the others.
regressors_of <- function(chain, names) {
  chain$z[, unlist(chain$places[names], use.names = FALSE), drop = FALSE]
}

replace_regressors <- function(chain, name, rows, values) {
  place <- chain$places[[name]]
  chain$gram <- gram_with_new_cells(chain$gram, chain$z, rows, place, values)
  set_cells(chain, "z", rows, place, values)
}

# The cross-products of z once z[rows, columns] has the `values`. Only those rows are multiplied.
gram_with_new_cells <- function(gram, z, rows, columns, values) {
  change <- values - z[rows, columns, drop = FALSE]
  added <- crossprod(z[rows, , drop = FALSE], change)
  gram[, columns] <- gram[, columns] + added
  gram[columns, ] <- gram[columns, ] + t(added)
  gram[columns, columns] <- gram[columns, columns] + crossprod(change)
  gram
}
