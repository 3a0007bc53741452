# Chebyshev interpolation in the log risks, so that a few curves stand for those of all patients.

most_cells <- 5e5 # of a matrix that is worked on in blocks

# The rows, in blocks that have about `most_cells` if each row has `across`.
blocks_of <- function(rows, across) {
  size <- max(most_cells %/% across, 1)
  lapply(seq(1, length(rows), size), function(first) {
    rows[first:min(first + size - 1, length(rows))]
  })
}

# `scores` has a row for each patient, of her log risks. Gives such rows for some `nodes`, with two
# functions: `spread` takes values at the nodes to the patients, and `gather` is its transpose. It
# gives NULL if that would take `most` nodes.
#
# exp(-H exp(z)) is bounded within pi / 2 of the real line, whatever H is. So on a range of 2 w, the
# error of n nodes is about exp(-n asinh(pi / (2 w))) (Bernstein's ellipse).
interpolation_in <- function(scores, most, error = 1e-9) {
  if (most < 2 || !all(is.finite(scores))) {
    return(NULL)
  }
  # Along their principal axes, scores that move together need few nodes.
  centre <- colMeans(scores)
  scores <- scores - down_columns(centre, scores)
  axes <- eigen(crossprod(scores), symmetric = TRUE)$vectors
  places <- scores %*% axes
  ends <- apply(places, 2, range)
  reach <- (ends[2, ] - ends[1, ]) / 2
  counts <- pmax(ceiling(-log(error) / asinh(pi / 2 / reach / apply(abs(axes), 2, max))), 1)
  if (prod(counts) >= most) {
    return(NULL)
  }
  middle <- colMeans(ends)
  angles <- lapply(counts, function(count) pi * (seq_len(count) - 0.5) / count)
  along <- lapply(seq_along(counts), function(k) middle[k] + reach[k] * cos(angles[[k]]))
  nodes <- tcrossprod(as.matrix(expand.grid(along)), axes)
  weights_of <- function(rows) {
    Reduce(products_by_row, lapply(which(counts > 1), function(axis) {
      lagrange_weights((places[rows, axis] - middle[axis]) / reach[axis], angles[[axis]])
    }), matrix(1, length(rows)))
  }
  blocks <- blocks_of(seq_len(nrow(scores)), nrow(nodes))
  list(
    nodes = unname(nodes + down_columns(centre, nodes)),
    spread = function(values) {
      do.call(rbind, lapply(blocks, function(rows) weights_of(rows) %*% values))
    },
    gather = function(values) {
      add <- function(sum, rows) sum + crossprod(weights_of(rows), values[rows, , drop = FALSE])
      Reduce(add, blocks, 0)
    }
  )
}

# For each of the `places` in [-1, 1], the weight of each node cos(angles): the barycentric formula.
lagrange_weights <- function(places, angles) {
  gaps <- outer(places, cos(angles), `-`)
  gaps[gaps == 0] <- 1e-100
  weights <- down_columns((-1)^seq_along(angles) * sin(angles), gaps) / gaps
  weights / rowSums(weights)
}

# Each column of `first` times each of `second`, in the order of expand.grid().
products_by_row <- function(first, second) {
  c(first) * second[, rep(seq_len(ncol(second)), each = ncol(first)), drop = FALSE]
}
