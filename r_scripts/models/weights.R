# Sampling and treatment weights, in the models that impute.

# Scaled to sum to Kish's effective size, so that a posterior is about as wide as a robust variance.
effective_weights <- function(outcome) {
  weight <- outcome$weight
  if (is.null(weight)) 1 else weight * sum(weight) / sum(weight^2)
}

# A systematic sample of that size, in which each unit appears in proportion to its weight.
weighted_sample <- function(units, weight) {
  size <- max(round(sum(weight)^2 / sum(weight^2)), min(length(units), 10))
  places <- (seq_len(size) - stats::runif(1)) / size
  units[findInterval(places, cumsum(weight) / sum(weight)) + 1]
}
