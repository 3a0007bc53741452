# What the data ask of the sampler beyond linear models of the covariates. It is chosen once, from
# the observed values, and all the chains share it.

# The surveyed `rows`, with their `data`, `outcome` and `dictionary` of factors.
start_survey <- function(data, outcome, formula, groupings, strata, skipped) {
  patient <- patients_of(groupings)
  sets <- if (!strata$are_few) strata$known
  # Small groups stay whole.
  unit <- Find(function(x) !is.null(x) && max(x) >= 500, list(sets, groupings$cluster))
  effects <- columns_in(effect_terms(formula))
  many <- if (!strata$are_few) setdiff(columns_in(calls_to("strata", formula)), effects)
  data <- data[setdiff(names(data), c(skipped, ".t", setdiff(many, strata$columns)))]
  is_category <- vapply(names(data), function(name) {
    !is.numeric(data[[name]]) || is_used_as_category(name, formula)
  }, TRUE)
  rows <- surveyed_rows(data, if (is.null(unit)) patient else unit, is_category)
  ended <- outcome_columns(outcome, patient)
  data <- list2DF(lapply(c(data, ended), `[`, rows))
  is_category <- c(is_category, .time = FALSE, .ending = TRUE)
  list(
    rows = rows, data = data, outcome = outcome[rows, , drop = FALSE], is_category = is_category,
    patient = group_numbers(list(patient[rows]), length(rows)), ended = ended,
    dictionary = term_dictionary(data, is_category)
  )
}

patients_of <- function(groupings) {
  if (is.null(groupings$patient)) groupings$row else groupings$patient
}

# Each column as a linear model has it: a number's line, or all levels but the first.
plain_factors <- function(dictionary, names) {
  places <- which(dictionary$is_plain & dictionary$column %in% names)
  columns <- dictionary$column[places]
  as.list(places[duplicated(columns) | !duplicated(columns, fromLast = TRUE)])
}

# A curve in the time of the outcome, for each way in which follow-up ends.
terms_of_outcome <- function(dictionary) {
  ways <- plain_factors(dictionary, ".ending")
  times <- utils::head(which(dictionary$column == ".time"), 3)
  products <- lapply(ways, function(way) lapply(utils::head(times, 2), c, way))
  c(ways, as.list(times), unlist(products, FALSE))
}

# Those of some auxiliary columns that a proportional hazard can't hold, as when one is measured
# during follow-up: its effect on an ending changes with time, bends, or is huge.
columns_after_outcome <- function(survey, names) {
  dictionary <- survey$dictionary
  names <- Filter(function(name) {
    name %in% dictionary$column && is_constant_within(survey$data[[name]], survey$patient)
  }, names)
  if (length(names) == 0) {
    return(character())
  }
  plain <- unlist(plain_factors(dictionary, setdiff(names(survey$data), c(".time", ".ending"))))
  bends <- match(intersect(names, dictionary$column[!dictionary$is_plain]), dictionary$column) + 1
  places <- c(plain, bends)
  x <- dictionary$values[, places, drop = FALSE]
  ranks <- time_ranks(survey$outcome)
  ending <- endings(survey$outcome)
  is_unfit <- FALSE
  for (way in which(tabulate(ending) >= 20)) {
    periods <- hazard_periods(ranks, ending == way, weight = effective_weights(survey$outcome))
    if (is.null(periods)) next
    courses <- hazard_courses(periods, Inf)
    problem <- changing_hazard_problem(periods, x, courses = courses)
    fit <- mode_with_kept_information(problem$start, problem$derivatives, problem$prior)
    sizes <- abs(problem$unpack(fit$mode)$slopes)
    errors <- problem$unpack(sqrt(diag(fit$covariance)))$slopes
    largest <- ifelse(col(sizes) == 1 & places %in% plain, 1, 0.1)
    is_unfit <- is_unfit | rowSums(sizes > largest & sizes > 3 * errors) > 0
  }
  intersect(names, dictionary$column[places[is_unfit]])
}

# A weight that follows the outcome is often a sharp function of it and of the covariates, which no
# regression fits. As the models are weighted, it is needed only if it says more of who has a hole
# than the outcome and the complete columns do. That is a score test at 5%, shared among them.
does_weight_predict_holes <- function(survey) {
  dictionary <- survey$dictionary
  is_first <- !duplicated(survey$patient)
  holes <- Filter(function(own) length(unique(own[is_first])) > 1, lapply(survey$data, is.na))
  complete <- setdiff(names(survey$data), c(names(holes), ".weight", ".time", ".ending"))
  terms <- c(plain_factors(dictionary, complete), terms_of_outcome(dictionary))
  known <- cbind(1, values_in_dictionary(dictionary, terms))
  tested <- values_in_dictionary(dictionary, plain_factors(dictionary, ".weight"))
  chances <- vapply(holes, function(is_hole) {
    fit <- logistic_working_fit(replace(is_hole, !is_first, NA), known, 1 / 5^2)
    scores <- qr(fit$residuals * residual_maker(known, fit$weight)(tested))
    stats::pchisq(sum(qr.fitted(scores, 1 + 0 * is_first)), scores$rank, lower.tail = FALSE)
  }, numeric(1))
  any(chances < 0.05 / length(holes))
}

# The survey with the columns of the sampler's linear models: the `complete` ones, and those that
# are `filled` for each incomplete column.
with_linear_columns <- function(survey, predictors, incomplete) {
  survey$complete <- cbind(1, predictors[survey$rows, , drop = FALSE])
  survey$filled <- sapply(intersect(incomplete, names(survey$data)), function(name) {
    filled_regressors(survey$data[[name]], survey$is_category[[name]], survey$complete)
  }, simplify = FALSE)
  survey
}

linear_columns <- function(survey, without) {
  filled <- survey$filled[!names(survey$filled) %in% without]
  do.call(cbind, c(list(survey$complete), unname(filled)))
}

# For the surveyed rows, a target's values as they were recorded, and whether a row `is_counted`:
# it is its unit's first, and is a hole or says something of one.
surveyed_values <- function(target, survey, design, known) {
  values <- recorded_values(design$data, target$name, known)[survey$rows]
  is_counted <- survey$rows %in% target$first
  if (!is.null(target$condition)) {
    is_informative <- design$rules[[target$name]]$is_informative[survey$rows]
    is_counted <- is_counted & (is.na(values) | is_informative)
  }
  list(values = values, is_counted = is_counted)
}

# A target's added terms. One that comes after the outcome is predicted by it, by the incomplete
# covariates, and by those of the `later` columns that are before it.
with_added_terms <- function(target, surveyed, survey, design, later) {
  dictionary <- survey$dictionary
  name <- target$name
  is_ordered <- !isTRUE(survey$is_category[name]) || is.ordered(design$data[[name]])
  barred <- c(changed_with(name, design$rules), later, ".time", ".ending")
  forced <- list()
  x <- linear_columns(survey, barred)
  if (name %in% later) {
    before <- later[seq_len(match(name, later) - 1)]
    barred <- setdiff(later, before)
    forced <- plain_factors(dictionary, c(names(survey$filled), before))
    forced <- c(forced, terms_of_outcome(dictionary))
    x <- cbind(survey$complete, values_in_dictionary(dictionary, forced))
  }
  usable <- !dictionary$column %in% barred
  y <- replace(surveyed$values, !surveyed$is_counted, NA)
  found <- covariate_terms(dictionary, y, is_ordered, x, usable)
  c(target, list(
    found = found$mean,
    terms = as_added_terms(dictionary, c(forced, found$mean)),
    spread_terms = as_added_terms(dictionary, found$spread), cuts = found$cuts,
    tilt_terms = if (!name %in% later) as_added_terms(dictionary, found$tilt)
  ))
}

# For each surveyed row, the odds that a unit like it has a hole in the target, from the other
# columns and the outcome. A value beyond a detection limit is no hole.
odds_of_holes <- function(target, surveyed, survey, design, later) {
  dictionary <- survey$dictionary
  rows <- survey$rows
  is_hole <- is.na(surveyed$values)
  is_counted <- surveyed$is_counted
  if (length(unique(is_hole[is_counted])) < 2) {
    return(numeric(length(rows)))
  }
  changes <- changed_with(target$name, design$rules)
  forced <- c(plain_factors(dictionary, later), terms_of_outcome(dictionary))
  x <- cbind(linear_columns(survey, changes), values_in_dictionary(dictionary, forced))
  if (target$is_by_row && anyDuplicated(survey$patient)) { # a visit has an outcome of its own
    own <- outcome_columns(survey$outcome, seq_along(rows))
    x <- cbind(x, own$.time, as_regressors(own$.ending, ""))
  }
  fit <- terms_lacking(
    dictionary, function(y, x) logistic_working_fit(y, x, 1 / 0.5^2),
    replace(is_hole, !is_counted, NA), x, !dictionary$column %in% changes,
    most = min(sum(is_hole & is_counted) %/% 20, 4)
  )$fit
  odds <- is_counted * pmin.int(exp(fit$fitted), 20)
  # A cluster's first row may be outside the sample.
  c(odds, 0)[match(target$first[target$unit[rows]], rows, length(rows) + 1)]
}

# What was chosen, for the paragraph of methods: for each term, the `model` that has it, its `role`
# there and its `columns`.
account_of_terms <- function(design) {
  entries <- function(model, role, terms) {
    lapply(terms, function(term) c(model, role, paste(columns_of_term(term), collapse = " ")))
  }
  found <- lapply(design$targets, function(target) {
    if (target$is_later) {
      return(list(c(target$name, "outcome", "")))
    }
    name <- target$name
    c(
      entries(name, "mean", target$terms), entries(name, "spread", target$spread_terms),
      if (!is.null(target$model$support)) entries(name, "shape", target$tilt_terms)
    )
  })
  censoring <- c(
    entries("", "censoring", design$censoring$found), entries("", "hazards", design$hazard_terms),
    if (design$is_censoring_tested) list(c("", "tested", ""))
  )
  own <- intersect(c(".weight", ".entry"), names(design$data))
  own <- lapply(own, function(name) c("", "predictor", name))
  table <- matrix(as.character(unlist(unique(c(unlist(found, FALSE), censoring, own)))), 3)
  list(model = table[1, ], role = table[2, ], columns = table[3, ])
}
