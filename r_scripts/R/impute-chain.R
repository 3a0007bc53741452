# Chained equations: each incomplete column in turn, given the latest values of the others.

# `draw(target, values, x)` gives new working values for the target's holes.
run_chain <- function(targets, predictors, iterations, draw) {
  current <- lapply(targets, fill_at_random)
  history <- list()
  for (sweep in seq_len(iterations)) {
    for (target in targets) {
      x <- chain_predictors(current, target$name, predictors)
      if (!is.null(target$hazards)) {
        hazards <- target$hazards(current)
        shared <- intersect(colnames(hazards), colnames(x))
        x[, shared] <- hazards[, shared]
      }
      current[[target$name]][target$missing] <- draw(target, current[[target$name]], x)
      history[[length(history) + 1]] <- mean_and_sd(current[[target$name]][target$missing])
    }
  }
  structure(current, trace = trace_of_draws(targets, history))
}

fill_at_random <- function(target) {
  observed <- target$values[!target$missing]
  donors <- sample.int(length(observed), sum(target$missing), replace = TRUE)
  replace(target$values, target$missing, observed[donors])
}

chain_predictors <- function(current, name, predictors) {
  others <- current[names(current) != name]
  if (length(others) == 0) {
    return(predictors)
  }
  do.call(cbind, c(unname(Map(as_regressors, others, names(others))), list(predictors)))
}

# One category for each row of a matrix of weights.
draw_categories <- function(weights, levels) {
  cumulative <- weights %*% upper.tri(diag(ncol(weights)), diag = TRUE)
  levels[1 + rowSums(cumulative < stats::runif(nrow(weights)) * cumulative[, ncol(weights)])]
}
