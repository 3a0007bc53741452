# One proper draw of a column's holes from any learner.

# The learner is refitted to a bootstrap sample, which carries the uncertainty of its fit. The
# rows that the sample left out then show how it errs on new rows, as the holes are.
# The last `n_survival` columns of `x` stand for the outcome.
draw_after_bootstrap <- function(learner, settings, x, y, missing, n_survival) {
  observed <- which(!missing)
  sampled <- observed[sample.int(length(observed), replace = TRUE)]
  held_out <- setdiff(observed, sampled)
  if (length(held_out) == 0) held_out <- observed
  rows <- c(held_out, which(missing))
  is_donor <- seq_along(rows) <= length(held_out)

  prediction <- as.matrix(fit_and_predict(
    learner, settings, x[sampled, , drop = FALSE], y[sampled], x[rows, , drop = FALSE]
  ))
  survival <- survival_residuals(x, n_survival)[rows, , drop = FALSE]
  prediction <- recalibrate(prediction, survival, y[held_out], is_donor)
  if (is.factor(y)) {
    return(draw_categories(pmax(prediction[!is_donor, , drop = FALSE], 0), levels(y)))
  }
  residuals <- y[held_out] - prediction[is_donor]
  donors <- nearby_donors(prediction[is_donor], prediction[!is_donor])
  nearest_value(prediction[!is_donor] + residuals[donors], y[observed])
}

# What the outcome's columns say beyond the other predictors.
survival_residuals <- function(x, n_survival) {
  is_survival <- seq_len(ncol(x)) > ncol(x) - n_survival
  qr.resid(qr(cbind(1, x[, !is_survival, drop = FALSE])), x[, is_survival, drop = FALSE])
}

# A learner overfits, and misses part of the weak link between a covariate and the outcome. Both
# shrink the hazard ratio. A linear fit to the held-out rows corrects them, if there are enough.
recalibrate <- function(prediction, survival, truth, is_donor) {
  response <- if (is.factor(truth)) indicators(truth) else as.matrix(truth)
  features <- cbind(1, if (is.factor(truth)) prediction[, -1] else prediction, survival)
  if (sum(is_donor) < 5 * ncol(features)) {
    return(prediction)
  }
  coefficients <- qr.coef(qr(features[is_donor, , drop = FALSE]), response)
  features %*% replace(coefficients, is.na(coefficients), 0)
}

# For each recipient, one of the `neighbours` donors that rank next to it, at random.
nearby_donors <- function(donors, recipients, neighbours = 10) {
  ranks <- rank(c(donors, recipients), ties.method = "random")
  by_rank <- order(ranks[seq_along(donors)])
  donors_below <- findInterval(ranks[-seq_along(donors)], ranks[by_rank])
  width <- min(neighbours, length(donors))
  window_start <- pmin(pmax(donors_below - width %/% 2, 0), length(donors) - width)
  by_rank[window_start + sample.int(width, length(recipients), replace = TRUE)]
}

# Keeps counts whole and values within their range.
nearest_value <- function(draws, observed) {
  values <- sort(unique(observed))
  values[findInterval(draws, (values[-1] + values[-length(values)]) / 2) + 1]
}
