# The rows from which the sampler chooses its models, and the regressions that it tries on them.

most_surveyed <- 20000

# Columns of the sampler's own. The weight and the time of entry are known at the start, and may
# predict a covariate.
design_columns <- function(data, outcome, patient) {
  first <- function(values) values[first_rows(patient, outcome)][patient]
  columns <- list()
  if (!is.null(outcome$weight)) {
    rank <- function(values) match(values, sort(unique(values)))
    weight <- rank(signif(first(outcome$weight) / max(outcome$weight), 10))
    is_given <- any(vapply(data, function(values) identical(rank(values), weight), TRUE))
    scores <- as_normal_scores(seq_len(max(weight)), weight)$traced(weight)
    if (!is_given) columns$.weight <- if (max(weight) <= 6) factor(weight) else scores
  }
  if (!is.null(outcome$start)) columns$.entry <- first(outcome$start)
  Filter(function(values) any(values != values[1]), columns)
}

first_rows <- function(unit, outcome) {
  by_time <- order(outcome$time)
  by_time[match(seq_len(max(unit)), unit[by_time])]
}

last_rows <- function(unit, outcome) first_rows(unit, list(time = -outcome$time))

# 0 for no event, 1 for the model's, and above that for the others.
endings <- function(outcome) {
  if (!is.null(outcome$cause)) {
    return(outcome$cause)
  }
  competing <- if (is.null(outcome$competing)) 0 else outcome$competing
  outcome$event + (competing > 0) * (competing + 1)
}

# How and when each unit's follow-up ended, on all its rows.
outcome_columns <- function(outcome, unit) {
  last <- last_rows(unit, outcome)[unit]
  times <- sort(unique(outcome$time[last]))
  place <- match(outcome$time[last], times)
  list(
    .time = as_normal_scores(times, place)$traced(place), .ending = factor(endings(outcome)[last])
  )
}

# All the rows, or those of a spread of the `unit`s, with every level of each category among them.
surveyed_rows <- function(data, unit, is_category) {
  size <- min(most_surveyed, max(4e6 / (length(added_term_shapes) * ncol(data)), 2000))
  # A patient's further rows say little more, so more of those are taken.
  share <- size * min(nrow(data) / max(unit), 2) / nrow(data)
  if (share >= 1) {
    return(seq_along(unit))
  }
  is_taken <- (seq_len(max(unit)) * (sqrt(5) - 1) / 2) %% 1 < share
  for (values in data[is_category]) {
    is_absent <- !duplicated(values) & !values %in% values[is_taken[unit]]
    if (sum(is_absent) <= 100) is_taken[unit[is_absent]] <- TRUE
  }
  which(is_taken[unit])
}

# The scores of a column as the sampler's linear models have them. A hole has its mean given the
# `complete` columns.
filled_regressors <- function(values, is_category, complete) {
  is_seen <- !is.na(values)
  support <- sort(unique(values[is_seen]))
  if (length(support) < 2) {
    return(complete[, 0])
  }
  coding <- if (is_category) as_indicators else as_normal_scores
  regressors <- coding(support, match(values[is_seen], support))$regressors(values)
  regressors[!is_seen, ] <- 0
  expected <- regressors - residual_maker(complete, 1 * is_seen)(regressors)
  regressors[!is_seen, ] <- pmin.int(pmax.int(expected[!is_seen, ], -3), 3)
  regressors
}

# A working fit has each row's linear predictor, score and information: `fitted`, `residuals` and
# `weight`. They are 0 where `y` is missing.
padded_fit <- function(fit, y) {
  lapply(fit, function(values) replace(numeric(length(y)), !is.na(y), values))
}

logistic_working_fit <- function(y, x, prior = 1 / 2.5^2) {
  x <- x[!is.na(y), , drop = FALSE]
  seen <- as.numeric(y[!is.na(y)])
  start <- c(stats::qlogis((sum(seen) + 0.5) / (length(seen) + 1)), numeric(ncol(x) - 1))
  mode <- mode_with_kept_information(start, function(coefficients) {
    category_derivatives(own_predictors(x), cbind(seen), cbind(coefficients))
  }, c(1 / 25, rep(prior, ncol(x) - 1)))$mode
  fitted <- c(x %*% mode)
  chance <- expit(fitted)
  padded_fit(list(fitted = fitted, residuals = seen - chance, weight = chance * (1 - chance)), y)
}

# The latent normal of sampler-latent.R, by EM. `squares` are the expected squares of its errors.
latent_working_fit <- function(y, x) {
  x <- x[!is.na(y), , drop = FALSE]
  seen <- y[!is.na(y)]
  codes <- match(seen, sort(unique(seen)))
  counts <- tabulate(codes)
  shares <- cumsum(counts)[-length(counts)] / length(codes)
  unexplained <- residual_maker(x, 1)
  fitted <- numeric(length(codes))
  for (round in 0:(if (max(counts) > length(codes) / 4) 10 else 3)) {
    if (round > 0) {
      latent <- fitted + errors$mean
      left <- c(unexplained(latent))
      spread <- sqrt(sum(left^2) / max(nrow(x) - ncol(x), 1) + mean(errors$variance))
      fitted <- (latent - left) / max(spread, 0.02 * stats::sd(latent))
    }
    edges <- c(-Inf, latent_thresholds(fitted, shares), Inf)
    errors <- truncated_moments(edges[codes] - fitted, edges[codes + 1L] - fitted)
  }
  padded_fit(list(
    fitted = fitted, residuals = errors$mean, weight = pmax.int(1 - errors$variance, 1e-6),
    squares = errors$mean^2 + errors$variance
  ), y)
}

# The terms that a regression lacks. They are chosen again once the fit has them, as the first
# choice rests on a scale that the missing terms distort.
terms_lacking <- function(dictionary, working_fit, y, known, usable, ...) {
  fit <- working_fit(y, known)
  terms <- select_added_terms(dictionary, fit$residuals, fit$weight, known, usable, ...)
  if (length(terms) > 0) {
    fit <- working_fit(y, cbind(known, values_in_dictionary(dictionary, terms)))
    terms <- select_added_terms(
      dictionary, fit$residuals, fit$weight, known, usable, fit$fitted, ...
    )
    fit <- working_fit(y, cbind(known, values_in_dictionary(dictionary, terms)))
  }
  list(terms = terms, fit = fit)
}

# The terms of a column's `mean`. If it has an order, also those of its `spread` and its `tilt`.
covariate_terms <- function(dictionary, y, is_ordered, known, usable) {
  support <- sort(unique(y[!is.na(y)]))
  if (length(support) < 2) {
    return(list())
  }
  if (!is_ordered || length(support) == 2) {
    codes <- match(y, support)
    usual <- which.max(tabulate(codes))
    terms <- lapply(seq_along(support)[-usual], function(code) {
      is_level <- ifelse(codes %in% c(code, usual), codes == code, NA)
      level <- 0.02 / (length(support) - 1)
      most <- min(sum(is_level, na.rm = TRUE) %/% 10, 12)
      terms_lacking(
        dictionary, logistic_working_fit, is_level, known, usable,
        level = level, most = most
      )$terms
    })
    return(list(mean = unique(unlist(terms, FALSE))))
  }
  found <- terms_lacking(dictionary, latent_working_fit, y, known, usable)
  is_seen <- !is.na(y)
  if (stats::sd(found$fit$fitted[is_seen]) > 20) { # the other columns all but settle it
    return(list(mean = found$terms))
  }
  squares <- pmin.int(found$fit$squares, 16)
  spread <- select_added_terms(
    dictionary, is_seen * (squares - mean(squares[is_seen])), 1 * is_seen, known[, 1, drop = FALSE],
    usable,
    most = 5
  )
  scale <- 1
  if (length(spread) > 0) {
    columns <- values_in_dictionary(dictionary, spread)[is_seen, , drop = FALSE]
    fit <- scaling_of(columns, sqrt(squares[is_seen]), NULL, function(...) posterior_mode(...)$mode)
    scale <- relative_spread(fit$intercept + c(columns %*% fit$slopes))
  }
  tilt <- tilting_terms(dictionary, y, found$fit, scale, usable)
  list(mean = found$terms, spread = spread, tilt = tilt$terms, cuts = tilt$cuts)
}
