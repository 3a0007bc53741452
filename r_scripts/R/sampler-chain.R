# Imputation that is compatible with the analysis model (Bartlett et al. 2015). A hole is drawn from
#
#   p(x | the other covariates, the outcome), which is proportional to
#   likelihood(the outcome | all covariates) * p(x | the other covariates).
#
# The sampler knows no family of models. `likelihood(outcome, strata)` gives these functions:
#   draw(x, ridge, stratum, previous)             parameters, given the completed columns `x`. Their
#                                                 `coefficients` are a list, one for each predictor.
#                                                 Cox models add the `row_hazards` of each
#   score(parameters, predictors, rows, stratum)  the log-likelihood of those rows, at linear
#                                                 predictors that run through candidate values
#   selection(parameters, predictors)             columns that say how the rows were selected, for
#                                                 the covariates' models. It may be NULL
#
# Censoring and later columns add to that likelihood: see sampler-witnesses.R.
#
# `id` names the column of patients. `competing` has one column, which numbers the competing causes.
# `derived` and `applies` are expressions by column, `bounds` are pairs, and `lower` and `upper`
# have the limits of each cell of some columns. `settings` are further arguments of the likelihood.
# Unless it `adapts`, the covariates' models are linear and censoring is left out. Beside the draws
# it gives `.account`, of what it chose, and if asked the `.redraws` of observed cells.
impute_compatible <- function(data, outcome, formula, likelihood = cox_likelihood, iterations = 10,
                              id = NULL, competing = NULL, derived = list(), applies = list(),
                              bounds = list(), lower = NULL, upper = NULL, settings = list(),
                              adapts = TRUE, redraws = FALSE) {
  outcome$competing <- competing[[1]]
  known <- list(derived = derived, applies = applies, bounds = bounds, lower = lower, upper = upper)
  # By default R searches both factors of every product for NaN.
  user_options <- options(matprod = "blas")
  on.exit(options(user_options))
  design <- remembered(
    compatible_design, data, outcome, formula, likelihood, settings, id, known, adapts
  )
  collect_if_large(prod(dim(data)))
  chain <- start_compatible_chain(design)
  traced <- Filter(function(target) length(target$holes) > 0, design$targets)
  history <- list()
  for (cycle in seq_len(iterations * (length(traced) > 0))) {
    collect_if_large(length(chain$x))
    draw_parameters(design, chain)
    for (target in design$targets) {
      for (turn in target$turns) {
        collect_if_large(length(chain$x), full = FALSE)
        redraw_target(design, chain, replace(target, names(turn), turn))
      }
    }
    history <- c(history, lapply(traced, function(target) {
      mean_and_sd(target$model$traced(chain$codes[[target$name]][target$holes][target$hole_of_row]))
    }))
  }
  incomplete <- names(data)[vapply(data, anyNA, logical(1))]
  draws <- lapply(incomplete, function(name) chain$columns[[name]][is.na(data[[name]])])
  draws <- c(stats::setNames(draws, incomplete), list(.account = account_of_terms(design)))
  if (redraws && length(traced) > 0) {
    draws$.redraws <- tryCatch(redraw_observed(design, chain), simpleError = function(error) {
      note("The observed values could not be drawn again, to check them: ", conditionMessage(error))
    })
  }
  with_trace(draws, if (length(history) > 0) trace_of_draws(traced, history))
}

draw_parameters <- function(design, chain) {
  chain$parameters <- design$family$draw(chain$x, design$ridge, chain$stratum, chain$parameters)
  if (!is.null(design$paths)) chain$transitions <- draw_transitions(design$paths, chain)
  if (!is.null(design$censoring)) chain$witnesses$.censoring <- draw_censoring(design, chain)
}

# A chain is an environment, so that its matrices change in place. It holds the current values:
#   codes        each target's, by unit, as its model knows them
#   drawn        the data with those values in its holes
#   columns      the same after the rules, which is what the formula takes
#   x, stratum   the columns and the strata of the analysis model
#   z, places, gram    all the predictors, each target's columns among them, and their products
#   witnesses    what else bears on the holes, by name
#   fits, parameters   the last draws of the covariates' models and of the analysis model
start_compatible_chain <- function(design) {
  at_random <- function(count, size, attempt) sample.int(count, size, TRUE)
  chain <- list2env(fill_within_rules(design, at_random))
  chain$x <- starting_columns(design, chain)
  chain$stratum <- design$strata$of(chain$columns, seq_len(nrow(design$data)))
  collect_if_large(length(chain$x))
  start_predictors(design, chain)
  for (target in design$targets) start_near_outcome(design, chain, target)
  chain$fits <- list()
  chain
}

# As build_terms(), but a target's own columns are looked up, which in large data is much faster.
starting_columns <- function(design, chain) {
  x <- matrix(0, nrow(design$data), length(design$ridge))
  targets <- Filter(function(target) length(target$own) > 0, design$targets)
  for (target in targets) x[, target$own] <- target$table[chain$codes[[target$name]][target$unit], ]
  is_done <- seq_len(ncol(x)) %in% unlist(lapply(targets, `[[`, "own"))
  for (term in Filter(function(term) !all(is_done[term$positions]), design$terms)) {
    collect_if_large(length(x), full = FALSE)
    x[, term$positions] <- term$build(chain$columns)
  }
  x
}

# Where a kind of patient is seldom observed, a chain is slow to forget its start. So that is a
# draw from the observed rows' regression on the outcome too, which is nearly right already.
start_near_outcome <- function(design, chain, target) {
  is_slow <- !target$is_later && mean(target$odds > 0.7) > 0.02
  if (!is_slow || is.null(target$model$support) || target$name %in% design$paths$targets) {
    return(NULL)
  }
  is_surveyed <- replace(logical(nrow(design$data)), design$surveyed, TRUE)
  target$units <- which(is_surveyed[target$first] & !is.na(target$model$codes))
  target$terms <- c(target$terms, design$starting_terms)
  target$fit_name <- target$name
  collect_if_large(length(chain$x))
  if (length(target$units) >= 30) {
    redraw_holes(design, chain, target, propose_for(design, chain, target))
  }
}

redraw_target <- function(design, chain, target) {
  proposal <- propose_for(design, chain, target)
  if (length(target$holes) > 0) redraw_holes(design, chain, target, proposal)
  if (target$is_later) {
    chain$witnesses[[target$name]] <- later_column_witness(design, chain, target, proposal)
  }
}

redraw_holes <- function(design, chain, target, proposal) {
  chain$codes[[target$name]][target$holes] <- drawn_codes(design, chain, target, proposal)
  take_current_codes(design, chain, target)
}

propose_for <- function(design, chain, target) {
  units <- target$units
  if (!is.null(target$condition)) {
    units <- units[target$condition(chain$columns)[target$first[units]]]
  }
  if (!is.null(design$weight)) units <- weighted_sample(units, design$weight[target$first[units]])
  target$spread_columns <- by_unit(added_columns(target$spread_terms, chain$columns), target)
  target$tilt_columns <- by_unit(added_columns(target$tilt_terms, chain$columns), target)
  proposal <- target$model$propose(
    chain$fits[[target$fit_name]], chain$codes[[target$name]],
    covariate_predictors(design, chain, target, units), units, target
  )
  chain$fits[[target$fit_name]] <- proposal$fit
  proposal
}

take_current_codes <- function(design, chain, target) {
  name <- target$name
  rows <- target$rows
  codes <- chain$codes[[name]][target$holes][target$hole_of_row]
  values <- target$model$value(codes)
  chain$drawn[[name]][rows] <- chain$columns[[name]][rows] <- values
  if (length(target$own) > 0) set_cells(chain, "x", rows, target$own, target$table[codes, ])
  if (target$is_entangled) {
    columns <- with_candidates(design, chain, target, codes)$columns
    for (changed in target$changes) chain$columns[[changed]][rows] <- columns[[changed]]
    if (length(target$joint) > 0) {
      set_cells(chain, "x", rows, target$joint, build_terms(target$joint_terms, columns))
    }
    if (target$moves_strata) chain$stratum[rows] <- design$strata$of(columns, rows)
  }
  for (other in design$targets[target$changes[target$changes %in% names(chain$places)]]) {
    replace_regressors(chain, other$name, rows, current_regressors(chain, other, rows))
  }
}

# R would copy the whole matrix to assign to chain$x[rows, columns].
set_cells <- function(chain, name, rows, columns, values) {
  force(values)
  cells <- chain[[name]]
  chain[[name]] <- NULL
  cells[rows, columns] <- values
  chain[[name]] <- cells
  NULL
}
