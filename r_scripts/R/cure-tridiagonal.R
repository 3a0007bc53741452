# The Cholesky factor of a tridiagonal matrix whose row k is
#   -link[k], link[k] + link[k + 1] + leak[k], -link[k + 1].
# Substitution with it is a cumulative sum, so only the pivots need a loop.

# Gives `forward(right)`, whose crossprod() is right' inverse right, and `back()`, which turns one
# column of that into the solution. NULL unless the matrix is positive definite.
factor_tridiagonal <- function(link, leak) {
  pivot <- pivot_excess(link, leak) + c(link[-1], 0)
  if (!isTRUE(all(pivot > 0))) {
    return(NULL)
  }
  carried <- cumprod(c(1, link[-1] / pivot[-length(pivot)]))
  scale <- carried / sqrt(pivot)
  list(
    forward = function(right) scale * column_cumsums(right / carried),
    back = function(half_solved) rev(cumsum(rev(scale * half_solved))) / carried
  )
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
