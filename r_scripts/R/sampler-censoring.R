# Censoring as one more way for follow-up to end. Where it depends on an incomplete covariate, a
# patient's time of censoring says something of her value. Elsewhere it leaves the likelihood.

fewest_censored <- 10

# Only a patient's last row can be censored, and not at the common end of follow-up. The clock
# starts at her entry. An event comes before a censoring at the same time.
censoring_periods <- function(outcome, patient) {
  outcome <- merge_near_ties(outcome)
  has_ended <- endings(outcome) > 0
  is_last <- seq_along(patient) %in% last_rows(patient, outcome)
  is_censored <- is_last & !has_ended & outcome$time < max(outcome$time)
  is_exposed <- is_censored | !is_last
  weight <- effective_weights(outcome)
  if (!is.null(outcome$start)) {
    entry <- outcome$start[first_rows(patient, outcome)][patient]
    outcome <- data.frame(start = outcome$start - entry, time = outcome$time - entry)
  }
  periods <- hazard_periods(time_ranks(outcome), is_censored, is_exposed, weight)
  if (sum(periods$step > 0) >= fewest_censored) periods
}

# The terms of each target that some way of ending depends on. A target is tested where it is
# observed, and those rows are weighted to stand for the others too.
terms_of_ending <- function(periods, design, survey, groupings) {
  targets <- Filter(function(target) !target$is_later, design$targets)
  dictionary <- survey$dictionary
  problem <- changing_hazard_problem(periods, survey$complete[, -1, drop = FALSE])
  mode <- mode_with_kept_information(problem$start, problem$derivatives, problem$prior)$mode
  null <- problem$derivatives(mode)
  residuals <- null$residuals[, seq_len(min(ncol(null$residuals), 2)), drop = FALSE]
  barred <- c(setdiff(names(design$targets), names(targets)), ".time", ".ending")
  group <- group_of_rates(design, groupings)
  found <- lapply(targets, function(target) {
    anchors <- which(dictionary$is_plain & dictionary$column == target$name)
    if (length(anchors) == 0) {
      return(NULL)
    }
    weight <- (1 + pmin.int(target$odds, 9)) * !is.na(survey$data[[target$name]])
    known <- cbind(survey$complete, values_in_dictionary(dictionary, target$found))
    is_within <- !is.null(group) && !is.null(target$group) && anyDuplicated(group[target$first])
    select_added_terms(
      dictionary, weight * residuals, weight * rowSums(null$curvature), known,
      !dictionary$column %in% barred,
      anchors = anchors, level = 0.02 / length(targets),
      lenient = 0.1 / length(targets) / length(anchors),
      centred = if (is_within) less_others_in(group[survey$rows], weight) else identity, most = 4
    )
  })
  unique(unlist(unname(found), FALSE))
}

group_of_rates <- function(design, groupings) {
  if (design$strata$are_few) groupings$cluster else design$strata$known
}

# The model of the censoring, or NULL if it shows no sign of depending on a target. `periods` are
# those of the surveyed rows.
censoring_model <- function(periods, design, survey, outcome, groupings) {
  chosen <- terms_of_ending(periods, design, survey, groupings)
  if (length(chosen) == 0) {
    return(NULL)
  }
  dictionary <- survey$dictionary
  involved <- intersect(dictionary$column[unlist(chosen)], names(design$targets))
  # What predicts a target could otherwise be credited to it.
  confounders <- unlist(lapply(unname(design$targets[involved]), `[[`, "found"), FALSE)
  terms <- unique(c(plain_factors(dictionary, involved), chosen, confounders))
  list(
    periods = censoring_periods(outcome, patients_of(groupings)),
    group = group_of_rates(design, groupings),
    terms = as_added_terms(dictionary, terms), found = as_added_terms(dictionary, chosen)
  )
}

# The analysis says nothing of the hazard of a competing event, which has all its columns. These
# are the curves and products that such a hazard needs as well.
terms_of_other_events <- function(design, survey, groupings) {
  outcome <- survey$outcome
  ending <- endings(outcome)
  ranks <- time_ranks(outcome)
  found <- lapply(which(tabulate(ending[outcome$event == 0]) >= 20), function(way) {
    periods <- hazard_periods(ranks, ending == way, weight = effective_weights(outcome))
    if (!is.null(periods)) terms_of_ending(periods, design, survey, groupings)
  })
  is_new <- function(term) length(term) > 1 || !survey$dictionary$is_plain[term]
  as_added_terms(survey$dictionary, Filter(is_new, unique(unlist(found, FALSE))))
}

# A function that takes from each row the mean of the others in its group. A mean that had the row
# itself would depend on her own follow-up, through her weight.
less_others_in <- function(group, weight) {
  group <- match(group, unique(group))
  others <- c(rowsum(weight, group))[group] - weight
  function(x) {
    sums <- rowsum(weight * x, group)[group, , drop = FALSE] - weight * x
    (x - sums / pmax.int(others, 1e-9)) * (others > 1e-9)
  }
}

# As a witness: see sampler-witnesses.R. Groups such as sites have their own rates, and the columns
# are centred within them, so that a site's follow-up is not credited to its patients' values.
draw_censoring <- function(design, chain) {
  model <- design$censoring
  periods <- model$periods
  previous <- chain$witnesses$.censoring$fit
  x <- cbind(design$predictors, added_columns(model$terms, chain$columns))
  if (!is.null(model$group)) {
    centre <- group_means(x, model$group)
    is_shared <- colSums(abs(x - centre)) < 1e-8 * nrow(x)
    centre[, is_shared] <- 0
    x <- x - centre
  }
  offset <- 0
  if (!is.null(model$group) && !is.null(previous)) {
    rates <- period_rates(previous, x %*% previous$slopes)
    in_step <- periods$step * rates[cbind(seq_len(nrow(x)), periods$period)] / 2
    expected <- periods$weight * (rowSums(periods$exposure * rates) + in_step)
    offset <- draw_log_frailties(model$group, periods$weight * (periods$step > 0), expected)
  }
  fit <- draw_changing_hazard(periods, x, previous, offset = offset)
  is_fixed <- seq_len(ncol(x)) <= ncol(design$predictors)
  fixed <- combinations(design$predictors, fit$slopes[is_fixed, , drop = FALSE])
  if (!is.null(model$group)) fixed <- fixed - centre %*% fit$slopes
  fixed[, 1] <- fixed[, 1] + offset
  list(
    fit = fit, terms = model$terms, fixed = fixed, slopes = fit$slopes[!is_fixed, , drop = FALSE],
    score = function(predictors, rows) score_changing_hazard(periods, fit, predictors, rows)
  )
}
