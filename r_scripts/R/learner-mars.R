# Multivariate adaptive regression splines, from earth, with its defaults: additive, pruned by GCV.

mars_learner <- function() {
  list(tune = function(x, y, protected, single) list(), fit = fit_mars)
}

fit_mars <- function(x, y, settings) {
  response <- if (!is.factor(y)) y else if (nlevels(y) == 2) as.integer(y) - 1 else indicators(y)
  if (is.matrix(response)) colnames(response) <- paste0("level", levels(y))
  fit <- earth::earth(x, response, glm = if (is.factor(y)) list(family = stats::binomial))
  function(new_x) {
    predicted <- stats::predict(fit, new_x, type = "response")
    if (nlevels(y) == 2) {
      two_classes(predicted)
    } else if (is.factor(y)) {
      predicted / rowSums(predicted) # earth fits each level against the rest
    } else {
      predicted
    }
  }
}
