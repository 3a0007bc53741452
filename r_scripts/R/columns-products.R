# Products of tall matrices, without names.

combinations <- function(x, coefficients) {
  `dimnames<-`(x %*% coefficients, NULL)
}

# Of the columns of x with their own, or with those of y times each row's `weight`.
cross_products <- function(x, y = NULL, weight = NULL) {
  if (!is.null(weight)) y <- y * weight
  `dimnames<-`(crossprod(x, y), NULL)
}

# The cross-products of the columns, with a weight for each row.
weighted_crossprod <- function(x, weight = 1) {
  root <- rep_len(sqrt(weight), nrow(x))
  blocks <- row_blocks(x)
  if (length(blocks) == 1) {
    return(cross_products(x * root))
  }
  total <- 0
  for (rows in blocks) {
    collect_if_large(length(x), full = FALSE)
    total <- total + cross_products(x[rows, , drop = FALSE] * root[rows])
  }
  total
}

# Blocks that fit the processor's cache.
row_blocks <- function(x, cells = 200000L) {
  size <- max(cells %/% max(ncol(x), 1L), 2L * ncol(x))
  last <- nrow(x)
  lapply(seq.int(1L, last, size), function(first) first:min(first + size - 1L, last))
}
