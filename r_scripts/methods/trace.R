# The course of a chain, for the checks of convergence.
#
# A trace has `values`, with a row for each sweep, and for each of its columns the data's `column`
# and the `statistic`. An impute_*() function that runs a chain gives it as `.trace`.

with_trace <- function(draws, trace) {
  c(draws, if (!is.null(trace)) list(.trace = trace))
}

# Of a target's working values in its holes. A category counts as its level's number.
mean_and_sd <- function(draws) {
  draws <- as.numeric(draws)
  centre <- sum(draws) / length(draws)
  c(centre, sqrt(sum((draws - centre)^2) / max(length(draws) - 1, 1)))
}

# `history` has mean_and_sd() of each target in turn, sweep after sweep.
trace_of_draws <- function(targets, history) {
  list(
    column = rep(names(targets), each = 2),
    statistic = rep(c("mean", "sd"), length(targets)),
    values = matrix(unlist(history), ncol = 2 * length(targets), byrow = TRUE)
  )
}
