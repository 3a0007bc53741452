# The Cholesky factor of a tridiagonal matrix whose row k is
#   -link[k], link[k] + link[k + 1] + leak[k], -link[k + 1].
# Substitution with it is a cumulative sum, so only the pivots need a loop.

# Gives `forward(right)`, whose crossprod() is right' inverse right, and `back()`, which turns
# that into the solution. NULL unless the matrix is positive definite.
factor_tridiagonal <- function(link, leak) {
  pivot <- pivot_excess(link, leak) + c(link[-1], 0)
  if (!isTRUE(all(pivot > 0))) {
    return(NULL)
  }
  carried <- cumprod(c(1, link[-1] / pivot[-length(pivot)]))
  scale <- carried / sqrt(pivot)
  list(
    forward = function(right) scale * column_cumsums(right / carried),
    back = function(half_solved) {
      upward <- rev(seq_along(scale))
      sums <- column_cumsums((scale * half_solved)[upward, , drop = FALSE])
      sums[upward, , drop = FALSE] / carried
    }
  )
}

# The same, for a matrix that has one such block for each of the `runs` of its rows.
factor_in_blocks <- function(link, leak, runs) {
  if (is.null(runs)) {
    return(factor_tridiagonal(link, leak))
  }
  roots <- lapply(runs, function(run) factor_tridiagonal(link[run], leak[run]))
  if (any(vapply(roots, is.null, logical(1)))) {
    return(NULL)
  }
  sapply(c("forward", "back"), function(way) {
    function(x) {
      do.call(rbind, Map(function(root, run) root[[way]](x[run, , drop = FALSE]), roots, runs))
    }
  })
}

# Each pivot less the next link. Adding the large links in would round the small leaks away.
# Compiled on first use, because the bridge turns R's compiler off.
delayedAssign("pivot_excess", compiler::cmpfun(function(link, leak) {
  previous <- Inf
  for (k in seq_along(link)) leak[k] <- previous <- leak[k] + 1 / (1 / link[k] + 1 / previous)
  leak
}))

column_cumsums <- function(x) {
  for (column in seq_len(ncol(x))) x[, column] <- cumsum(x[, column])
  x
}
