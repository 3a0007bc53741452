# Sampling and treatment weights.

# Scaled to sum to Kish's effective size, so that a posterior is about as wide as a robust variance.
effective_weights <- function(outcome) {
  weight <- outcome$weight
  if (is.null(weight)) 1 else weight * sum(weight) / sum(weight^2)
}

# A penalty weighs against the data, so the weights must claim no more information than they have.
# This factor makes them so, by Kish's rule for each unit's events less those expected of anyone.
scale_for_penalty <- function(outcome, unit) {
  rows <- nrow(outcome)
  row_scores <- row_scorer(matrix(0, rows), rep(1, rows), outcome, rep(1, rows), "breslow")
  residuals <- outcome$weight * outcome$event - row_scores()$exposure
  sum(rowsum(residuals / sqrt(outcome$weight), unit)^2) / sum(rowsum(residuals, unit)^2)
}

# The rows of a Fine-Gray model have weights of their own, for the censoring.
has_sampling_weights <- function(outcome) !is.null(outcome$weight) && is.null(outcome$is_unsampled)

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
