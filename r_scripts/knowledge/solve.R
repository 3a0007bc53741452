# A missing part of a derived column that was stored, as weight is known from height and BMI.

# For each row, the one value of `name` between `ends` at which the expression is `stored`; or NA.
solve_for_part <- function(data, expression, name, stored, ends) {
  compute <- evaluator(read_formula(paste("~ I(", expression, ")")))
  excess <- function(values) compute(replace(as.list(data), name, list(values))) - stored
  grid <- seq(ends[1], ends[2], length.out = 101)
  is_above <- vapply(grid, function(x) excess(rep(x, nrow(data))) > 0, stored > 0)
  is_above <- matrix(is_above, nrow(data))
  crosses <- is_above[, -1, drop = FALSE] != is_above[, -101, drop = FALSE]
  crosses[is.na(crosses)] <- FALSE
  cell <- max.col(crosses, "first")
  low <- grid[cell]
  high <- grid[cell + 1]
  starts_above <- excess(low) > 0
  for (halving in seq_len(60)) {
    middle <- (low + high) / 2
    is_before <- ((excess(middle) > 0) == starts_above) %in% TRUE
    low[is_before] <- middle[is_before]
    high[!is_before] <- middle[!is_before]
  }
  # A step or a flat stretch also crosses, and says nothing exact.
  nudge <- diff(ends) * 1e-4
  is_root <- abs(excess(low)) <= 1e-9 * (abs(stored) + 1) &
    excess(low - nudge) * excess(low + nudge) < 0
  ifelse(rowSums(crosses) == 1 & is_root, signif(low, 13), NA_real_)
}
