# All that the compatible sampler can work out before it draws, which the chains share.

compatible_design <- function(data, outcome, formula, likelihood, settings, id, known, adapts) {
  formula <- bind_formula(formula, data)
  clusters <- setdiff(columns_in(calls_to(cluster_functions, formula)), modelled_columns(formula))
  labels <- c(id, clusters, intersect(".row", names(data)))
  groupings <- row_groupings(data, outcome, formula, id)
  rules <- column_rules(data, known)
  incomplete <- setdiff(names(data)[vapply(data, anyNA, logical(1))], names(known$derived))
  units <- sapply(incomplete, function(name) {
    units_of_column(recorded_values(data, name, known), groupings)
  }, simplify = FALSE)
  data[incomplete] <- Map(shared_within_units, data[incomplete], units)
  open <- names(data)[vapply(data, anyNA, logical(1))]
  own <- if (adapts) design_columns(data, outcome, patients_of(groupings))
  data[names(own)] <- own
  design <- list(
    data = data, formula = formula, rules = rules, strata = model_strata(formula, data, open),
    labels = labels, weight = outcome$weight,
    auxiliary = setdiff(names(data), c(all.vars(formula), labels, ".entry"))
  )
  units <- units[intersect(incomplete, open)]
  design <- with_covariate_models(design, units, outcome, groupings, known, adapts)

  # Any values serve to fix the columns' levels and scale, and these are the same for every chain.
  in_turn <- function(count, size, attempt) {
    (seq_len(size) + attempt * size + attempt^2) %% count + 1
  }
  reference <- fill_within_rules(design, in_turn)$columns
  auxiliary <- setdiff(design$auxiliary, design$later)
  design$terms <- outcome_terms(formula, auxiliary, design$targets, design$hazard_terms, reference)
  collect_if_large(prod(dim(data)))
  design$targets <- lapply(design$targets, with_its_terms, design, reference)
  if ("frailty" %in% all.names(formula)) outcome$frailty <- groupings$cluster
  skipped <- c(labels, ".t", ".time", ".ending", design$later, names(known$derived))
  design <- with_paths(design, outcome, groupings, skipped, open)
  outcome$competing <- design$competing
  of_outcome <- function(...) do.call(likelihood, c(list(...), settings))
  c(design, list(
    ridge = as.double(unlist(lapply(design$terms, `[[`, "ridge"))),
    family = with_competing_causes(of_outcome, outcome, design$strata)
  ))
}

# The design with its `targets`, the complete `predictors`, the `later` columns that are modelled
# given the outcome, and the model of the `censoring`. `units` are those of each incomplete column.
with_covariate_models <- function(design, units, outcome, groupings, known, adapts) {
  data <- design$data
  formula <- design$formula
  unused <- c(setdiff(design$labels, modelled_columns(formula)), names(known$derived))
  survey <- start_survey(data, outcome, formula, groupings, design$strata, unused)
  ruled <- c(unlist(lapply(design$rules, `[[`, "columns")), names(known$lower))
  later <- if (adapts) columns_after_outcome(survey, setdiff(design$auxiliary, ruled))
  if (".weight" %in% later && !does_weight_predict_holes(survey)) {
    design$data$.weight <- NULL
    design$auxiliary <- setdiff(design$auxiliary, ".weight")
    return(with_covariate_models(design, units, outcome, groupings, known, adapts))
  }
  for (name in later) units[[name]] <- units_of_column(as.numeric(data[[name]]), groupings)
  design$predictors <- fixed_predictors(
    data[setdiff(names(data), later)], formula, names(Filter(anyNA, data)), design$strata,
    design$labels
  )
  survey <- with_linear_columns(survey, design$predictors, setdiff(names(units), later))
  design$data[names(survey$ended)] <- survey$ended
  design$targets <- sapply(union(later, names(units)), function(name) {
    collect_if_large(prod(dim(data)))
    target <- target_rows(name, data, units[[name]], groupings, design$strata)
    target$condition <- design$rules[[name]]$condition
    target$is_later <- name %in% later
    surveyed <- surveyed_values(target, survey, design, known)
    if (adapts) target <- with_added_terms(target, surveyed, survey, design, later)
    if (target$is_later) {
      target$group <- NULL
    } else {
      target$odds <- odds_of_holes(target, surveyed, survey, design, later)
      target$redrawn <- cells_to_redraw(target, surveyed, survey)
    }
    c(target, list(model = covariate_model(target, design, known)))
  }, simplify = FALSE)
  periods <- if (adapts) censoring_periods(survey$outcome, survey$patient)
  c(design, list(
    later = later, surveyed = survey$rows, is_censoring_tested = !is.null(periods),
    censoring = if (!is.null(periods)) censoring_model(periods, design, survey, outcome, groupings),
    hazard_terms = if (adapts) terms_of_other_events(design, survey, groupings),
    starting_terms = as_added_terms(survey$dictionary, terms_of_outcome(survey$dictionary))
  ))
}

modelled_columns <- function(formula) {
  columns_in(Filter(function(x) !is_call_to(x, cluster_functions), formula_variables(formula)))
}

# The complete columns, made orthonormal so that one weak prior suits them all.
fixed_predictors <- function(data, formula, open, strata, labels) {
  few <- if (strata$are_few && max(strata$known) > 1) factor(strata$known)
  kept <- setdiff(names(data), setdiff(labels, modelled_columns(formula)))
  own <- intersect(c(".weight", ".entry"), kept)
  x <- complete_predictors(formula, data[setdiff(kept, own)], open, few)
  for (name in own) { # these may well repeat the user's columns, which is worth no note
    x <- cbind(x, standardise(as_regressors(data[[name]], name)))
    x <- x[, independent_columns(x), drop = FALSE]
  }
  if (ncol(x) == 0) {
    return(unname(x))
  }
  collect_if_large(length(x))
  root <- NULL
  for (rows in row_blocks(x)) root <- qr.R(qr(rbind(root, x[rows, , drop = FALSE]), tol = 0))
  x %*% backsolve(root, diag(sqrt(nrow(x)), ncol(x)))
}

# The stratum of a row joins what is `known` of it with what is imputed. `of(columns, rows)` gives
# it as a number up to `count`.
model_strata <- function(formula, data, open) {
  arguments <- unlist(lapply(calls_to("strata", formula), function(call) as.list(call)[-1]))
  is_open <- vapply(arguments, function(x) any(all.vars(x) %in% open), logical(1))
  evaluate <- function(argument, columns) eval(argument, columns, any_rows_functions(formula))
  known <- group_numbers(lapply(arguments[!is_open], evaluate, data), nrow(data))
  imputed <- arguments[is_open]
  levels <- lapply(imputed, function(argument) levels(factor(evaluate(argument, data))))
  sizes <- cumprod(c(max(known), lengths(levels)))
  list(
    known = known, are_imputed = any(is_open), columns = columns_in(imputed),
    count = sizes[length(sizes)], are_few = max(known) <= min(20, max(nrow(data) / 20, 2)),
    of = function(columns, rows) {
      stratum <- known[rows]
      for (k in seq_along(imputed)) {
        level <- level_numbers(evaluate(imputed[[k]], columns), levels[[k]])
        stratum <- stratum + sizes[k] * (level - 1)
      }
      stratum
    }
  )
}

# Which of the analysis model's columns move with a target. Those that are its `own` depend on
# nothing else, so they are looked up in a `table` of its values. The `joint` ones are recomputed.
# The `regressor_table` has its columns as a predictor of the other targets.
with_its_terms <- function(target, design, reference) {
  name <- target$name
  changes <- changed_with(name, design$rules)
  terms <- Filter(function(term) any(term$columns %in% changes), design$terms)
  support <- target$model$support
  is_own <- vapply(terms, function(term) identical(term$columns, name), logical(1)) &
    !is.null(support) & is.null(target$condition)
  positions <- function(terms) as.integer(unlist(lapply(terms, `[[`, "positions")))
  rules <- Filter(function(rule) any(rule$columns %in% changes), design$rules)
  moves_strata <- any(design$strata$columns %in% changes)
  reads <- c(name, unlist(lapply(terms, `[[`, "columns")), if (moves_strata) design$strata$columns)
  rules <- rules_needed(design$rules, c(reads, names(rules)))
  c(target, list(
    changes = changes, positions = positions(terms),
    own = positions(terms[is_own]), joint = positions(terms[!is_own]), joint_terms = terms[!is_own],
    table = if (any(is_own)) build_terms(terms[is_own], stats::setNames(list(support), name)),
    regressor_table = if (!is.null(support)) target$model$regressors(support),
    rules = rules, reads = unique(c(reads, unlist(lapply(rules, `[[`, "columns")))),
    moves_strata = moves_strata, is_entangled = !all(is_own) || length(rules) > 0 || moves_strata
  ))
}

# Each hole gets one of its column's starting values, by `pick(count, size, attempt)`. A row is
# filled again until it keeps the rules and every term is defined.
fill_within_rules <- function(design, pick) {
  drawn <- as.list(design$data)
  codes <- lapply(design$targets, function(target) target$model$codes)
  everyone <- seq_len(nrow(design$data))
  is_faulty <- rep(TRUE, length(everyone))
  calls <- Filter(is.call, formula_variables(design$formula))
  calls <- Filter(function(call) anyNA(design$data[all.vars(call)]), calls)
  for (attempt in 0:500) {
    for (target in design$targets) {
      holes <- target$holes[unique(target$hole_of_row[is_faulty[target$rows]])]
      if (length(holes) == 0) next
      codes[[target$name]][holes] <- target$model$start(holes, function(count) {
        pick(count, length(holes), attempt)
      })
      own <- codes[[target$name]][target$holes][target$hole_of_row]
      drawn[[target$name]][target$rows] <- target$model$value(own)
    }
    trial <- apply_rules(design$rules, drawn, everyone)
    values <- lapply(calls, evaluate_term, trial$columns, any_rows_functions(design$formula))
    is_faulty <- Reduce(`|`, lapply(values, is_undefined), trial$is_broken)
    if (!any(is_faulty)) {
      return(list(codes = codes, drawn = drawn, columns = trial$columns, fits = list()))
    }
  }
  holes <- names(design$data)[vapply(design$data[is_faulty, , drop = FALSE], anyNA, logical(1))]
  refuse(
    "In ", sum(is_faulty), " of the rows, no observed value of ", toString(holes), " keeps every ",
    "term defined and agrees with bounds, derived and applies. Check those rows, or use a ",
    "transform that is defined everywhere."
  )
}
