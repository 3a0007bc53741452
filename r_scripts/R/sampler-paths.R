# Covariates that change within a patient. A hole bears on the patient's next row as well as on the
# outcome, whether it is in such a column or in a baseline covariate that drives one.
#
# A complete category's change is an event with a hazard of its own, as a competing cause is. Any
# other column follows a Markov chain from row to row, in terms of its regressors.

# The design with its `paths`, if it has any, and with the `competing` causes that now apply.
with_paths <- function(design, outcome, groupings, skipped, open) {
  design$competing <- outcome$competing
  if (is.null(groupings$patient) || is.null(outcome$start)) {
    return(design)
  }
  data <- design$data
  varying <- Filter(function(name) {
    values <- as.numeric(data[[name]])
    is_clock <- !anyNA(values) && is_constant_within(values, outcome$start) # as a visit's number
    !is_constant_within(values, groupings$patient) && !(is_clock && anyDuplicated(outcome$start))
  }, setdiff(names(data), skipped))
  is_few <- function(name) !is.numeric(data[[name]]) || length(unique(data[[name]])) <= 5
  states <- Filter(is_few, setdiff(varying, open))
  design$competing <- with_changes(data[states], outcome, following_rows(groupings))
  chained <- setdiff(varying, states)
  if (length(chained) == 0) {
    return(design)
  }
  # A row is its first piece.
  following <- following_rows(groupings, !duplicated(groupings$row))
  earlier <- match(seq_along(following), following)
  scores <- lapply(data[setdiff(chained, open)], function(values) {
    support <- sort(unique(values))
    as_normal_scores(support, match(values, support))$regressors(values)
  })
  others <- data[setdiff(names(data), c(skipped, open, chained))]
  fixed <- suppressMessages(complete_predictors(read_formula("~ 1"), others, NULL, NULL))
  terms <- lapply(unname(design$targets[intersect(chained, open)]), `[[`, "terms")
  fixed <- cbind(fixed, complete_added_columns(unlist(terms, FALSE), data))
  design$paths <- list(
    following = following, earlier = earlier, scores = scores, targets = intersect(chained, open),
    fixed = cbind(1, fixed, rank(outcome$start) / nrow(data))
  )
  for (name in design$paths$targets) {
    design$targets[[name]]$turns <- turns_along_paths(design$targets[[name]], groupings, earlier)
  }
  design
}

# For each row that is `counted`, the patient's next such row, or NA.
following_rows <- function(groupings, counted = TRUE) {
  rows <- groupings$by_start[rep_len(counted, length(groupings$row))[groupings$by_start]]
  rows <- rows[order(groupings$patient[rows])]
  is_same <- diff(groupings$patient[rows]) == 0
  replace(rep(NA_integer_, length(groupings$row)), rows[which(is_same)], rows[which(is_same) + 1])
}

with_changes <- function(states, outcome, following) {
  competing <- if (is.null(outcome$competing)) numeric(nrow(outcome)) else outcome$competing
  for (values in states) {
    changes <- which(values[following] != values & competing == 0 & outcome$event == 0)
    if (length(changes) >= 10) competing[changes] <- max(competing) + 1
  }
  competing
}

# First rows have no past, so they have a model of their own. Neighbours are drawn in turn.
turns_along_paths <- function(target, groupings, earlier) {
  place <- stats::ave(
    order(groupings$by_start)[target$first], groupings$patient[target$first],
    FUN = rank
  )
  is_first <- is.na(earlier[target$first])
  turn_of <- ifelse(is_first, 1, 2 + place %% 2)
  lapply(sort(unique(turn_of[target$holes])), function(turn) {
    holes <- target$holes[turn_of[target$holes] == turn]
    rows <- target$rows[target$unit[target$rows] %in% holes]
    list(
      units = which(is_first == (turn == 1)), holes = holes, rows = rows, group = NULL,
      hole_of_row = match(target$unit[rows], holes), has_past = turn > 1,
      fit_name = paste(target$name, turn > 1)
    )
  })
}

changing_values <- function(paths, chain) {
  do.call(cbind, c(unname(paths$scores), list(regressors_of(chain, paths$targets))))
}

earlier_values <- function(paths, chain) {
  changing_values(paths, chain)[replace(paths$earlier, is.na(paths$earlier), 1L), , drop = FALSE]
}

# What predicts a row's successor: its own values, and the successor's columns that come earlier.
transition_columns <- function(paths, chain, rows) {
  targets <- regressors_of(chain, names(chain$places))
  own <- do.call(cbind, c(list(targets), unname(paths$scores), list(paths$fixed)))
  successor <- changing_values(paths, chain)[paths$following[rows], , drop = FALSE]
  cbind(own[rows, , drop = FALSE], successor)
}

# For each changing column, the `coefficients` of those columns, and a `spread` unless it is binary.
draw_transitions <- function(paths, chain) {
  z <- transition_columns(paths, chain, which(!is.na(paths$following)))
  changing <- ncol(z) + 1 - rev(seq_len(ncol(changing_values(paths, chain))))
  lapply(changing, function(column) {
    x <- z[, seq_len(column - 1), drop = FALSE]
    y <- z[, column]
    if (length(unique(y)) > 2) {
      return(draw_ridge_regression(cross_products(x, y), y, cross_products(x), 0.01))
    }
    derivatives <- function(own) logistic_derivatives(x, as.numeric(y > 0), own)
    list(coefficients = draw_coefficients(numeric(ncol(x)), derivatives, 1 / 2.5^2))
  })
}

# The log-likelihood of the successor of each of the target's rows, candidate after candidate.
score_next_rows <- function(paths, chain, target, codes) {
  has_next <- !is.na(paths$following[target$rows])
  total <- numeric(length(codes))
  if (!any(has_next)) {
    return(total)
  }
  rows <- target$rows[has_next]
  z <- transition_columns(paths, chain, rows)
  widths <- lengths(chain$places)
  own <- which(rep(names(widths), widths) == target$name)
  candidates <- target$model$regressors(target$model$value(codes[has_next]))
  for (fit in chain$transitions) {
    beta <- c(fit$coefficients)
    others <- c(z[, seq_along(beta), drop = FALSE] %*% replace(beta, own, 0))
    mean <- others + c(candidates %*% beta[own])
    y <- z[, length(beta) + 1]
    total[has_next] <- total[has_next] + if (is.null(fit$spread)) {
      (y > 0) * mean - log1p_exp(mean)
    } else {
      -((y - mean) / fit$spread)^2 / 2
    }
  }
  total
}
