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

# The sentence on the columns whose chains have not mixed, or NULL. `values` has each chain's, and
# `correlation` is that between the sweeps of a sound one.
verdict_on_mixing <- function(values, column, advice, correlation = 1 / 3) {
  chains <- length(values)
  sweeps <- nrow(values[[1]])
  if (chains < 2 || sweeps < 2) {
    return(NULL)
  }
  by_chain <- function(of) do.call(rbind, lapply(values, function(own) apply(own, 2, of)))
  between <- sweeps * apply(by_chain(mean), 2, stats::var)
  within <- colMeans(by_chain(stats::var))
  ratio <- ifelse(between + within > 1e-20, between / within, 0)
  rhat <- sqrt((sweeps - 1 + ratio) / sweeps)
  # Brooks and Gelman (1998) give the limit. With few chains or many columns, chance can pass it.
  inflation <- (1 + correlation) / (1 - correlation)
  chance <- stats::pf(ratio / inflation, chains - 1, chains * (sweeps - 1), lower.tail = FALSE)
  unmixed <- which(rhat > 1.2 & chance < 0.01 / max(length(column), 10))
  if (length(unmixed) > 0) {
    sprintf(
      "The chains have not mixed for %s (R-hat up to %.2f). %s.",
      listing(unique(column[unmixed])), max(rhat[unmixed]), advice
    )
  }
}
