# Sampling and treatment weights.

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

weights_of_rows <- function(outcome) {
  if (is.null(outcome$weight)) rep(1, nrow(outcome)) else outcome$weight
}

# The inverse information of one of survival's fits, also where its variance is robust.
model_covariance <- function(fit) {
  as.matrix(if (is.null(fit$naive.var)) fit$var else fit$naive.var)
}
