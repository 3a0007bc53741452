# Imputed values that are not missing at random: those of one imputation, shifted.

# `data` is completed, and `holes` marks the imputed values of the column `name`. Gives them again
# for each of `deltas`, and the `scale` that the shift is on. `id` names the column of patients.
shifted_draws <- function(data, outcome, formula, name, holes, deltas, id = NULL) {
  drawn <- data[[name]]
  groupings <- row_groupings(data, outcome, read_formula(formula), id)
  unit <- units_of_column(as.numeric(drawn), groupings)
  data <- data[setdiff(names(data), setdiff(id, all.vars(read_formula(formula))))]
  data[[name]][holes] <- NA
  design <- suppressMessages(imputation_design(data, outcome, formula))
  target <- design$targets[[name]]
  if (!is.factor(target$values)) {
    scale <- scale_for(name, design$formula)
    shifted <- outer(scale$forward(drawn[holes]), deltas, `+`)
    if (identical(scale$name, "sqrt")) shifted <- pmax(shifted, 0)
    return(list(values = scale$back(shifted), scale = c(scale$name, "identity")[1]))
  }
  if (nlevels(target$values) > 2) {
    refuse(name, " has more than two categories, so it has no one direction to be shifted in.")
  }
  ends <- as.numeric(target$to_data(1:2))
  is_high <- as.numeric(drawn) == ends[2]
  x <- cbind(1, design$covariates, outcome_predictors(design))
  weak_prior_fit <- attr(draw_coefficients(numeric(ncol(x)), function(coefficients) {
    logistic_derivatives(x, as.numeric(is_high), coefficients)
  }), "mode")
  log_odds <- c(x[holes, , drop = FALSE] %*% weak_prior_fit)
  # The uniform number that would have given each draw, so that a shift of zero gives it again.
  chance <- expit(log_odds)
  share <- stats::runif(length(chance))
  uniform <- ifelse(is_high[holes], share * chance, chance + share * (1 - chance))
  is_shifted_high <- uniform < expit(outer(log_odds, deltas, `+`))
  is_shifted_high <- is_shifted_high[match(unit[holes], unit[holes]), ] # one value a patient
  list(values = matrix(ends[1 + is_shifted_high], ncol = length(deltas)), scale = "logit")
}
