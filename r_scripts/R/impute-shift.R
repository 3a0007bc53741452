# Imputed values that are not missing at random: those of one imputation, shifted.

# `data` is completed, and `holes` marks the imputed values of the column `name`. Gives them again
# for each of `deltas`, and the `scale` that the shift is on. `id` names the column of patients.
# `level` is the value of a category whose odds are shifted. The `followers` are computed from the
# column, so they can't predict it.
shifted_draws <- function(data, outcome, formula, name, holes, deltas, id = NULL, level = NULL,
                          followers = NULL) {
  drawn <- data[[name]]
  groupings <- row_groupings(data, outcome, read_formula(formula), id)
  unit <- units_of_column(as.numeric(drawn), groupings)
  data <- data[setdiff(names(data), setdiff(id, all.vars(read_formula(formula))))]
  data[holes, c(name, followers)] <- NA
  design <- suppressMessages(imputation_design(data, outcome, formula))
  target <- design$targets[[name]]
  if (!is.factor(target$values)) {
    scale <- scale_for(name, design$formula)
    shifted <- outer(scale$forward(drawn[holes]), deltas, `+`)
    if (identical(scale$name, "sqrt")) shifted <- pmax(shifted, 0)
    return(list(values = scale$back(shifted), scale = c(scale$name, "identity")[1]))
  }
  values <- as.numeric(target$to_data(seq_len(nlevels(target$values))))
  category <- match(as.numeric(drawn), values)
  x <- cbind(1, design$covariates, outcome_predictors(design))
  log_odds <- function(own) {
    fit <- draw_coefficients(numeric(ncol(x)), function(coefficients) {
      logistic_derivatives(x, as.numeric(category == own), coefficients)
    })
    c(x[holes, , drop = FALSE] %*% attr(fit, "mode"))
  }
  if (length(values) == 2) {
    sign <- if (identical(level, values[1])) -1 else 1
    shifted <- 1 + shifted_binary(category[holes] == 2, log_odds(2), sign * deltas)
  } else {
    if (is.null(level) && is.factor(drawn) && !is.ordered(drawn)) {
      refuse(
        name, " has several categories in no order. Name the one whose odds are shifted as level, ",
        "from: ", toString(levels(droplevels(drawn))), "."
      )
    }
    chances <- matrix(expit(sapply(seq_along(values), log_odds)), sum(holes))
    steps <- if (is.null(level)) rank(values) else values == level
    shifted <- shifted_categories(category[holes], chances / rowSums(chances), steps, deltas)
  }
  shifted <- shifted[match(unit[holes], unit[holes]), ] # one value a patient
  is_stepped <- length(values) > 2 && is.null(level)
  list(
    values = matrix(values[shifted], ncol = length(deltas)),
    scale = if (is_stepped) "steps" else "logit"
  )
}

# From the uniform number that would have given each draw, so that a shift of zero gives it again.
shifted_binary <- function(is_high, log_odds, deltas) {
  chance <- expit(log_odds)
  share <- stats::runif(length(chance))
  uniform <- ifelse(is_high, share * chance, chance + share * (1 - chance))
  uniform < expit(outer(log_odds, deltas, `+`))
}

# A category is drawn by a race of exponential times, with its chance as its rate. These are times
# in which the `drawn` one won, and a shift multiplies each rate by exp(delta * its step).
shifted_categories <- function(drawn, chances, steps, deltas) {
  delays <- stats::rexp(length(chances)) / chances
  delays[cbind(seq_along(drawn), drawn)] <- 0
  speeds <- -log(stats::rexp(length(drawn)) + delays)
  shifted <- function(delta) max.col(speeds + down_columns(delta * steps, speeds), "first")
  matrix(sapply(deltas, shifted), length(drawn))
}
