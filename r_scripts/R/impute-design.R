# What an analysis model asks of the imputation models.
#
# Every impute_*() function takes `data` (the formula's columns and any auxiliary ones), `outcome`
# (as for fit_cox(); mice and jomo need none) and a one-sided `formula`. It makes one imputation,
# and returns for each incomplete column the values for its holes, in row order.

imputation_design <- function(data, outcome, formula, max_ordinal = 2) {
  formula <- bind_formula(formula, data)
  incomplete <- names(data)[vapply(data, anyNA, logical(1))]
  stratum <- stratum_of_rows(formula, data, incomplete)
  design <- list(
    data = data,
    outcome = outcome,
    formula = formula,
    stratum = stratum,
    joint_calls = Filter(function(call) length(all.vars(call)) > 1, restricted_calls(formula)),
    targets = sapply(incomplete, working_column, data, formula, max_ordinal, simplify = FALSE),
    covariates = complete_predictors(formula, data, incomplete, stratum)
  )
  design$targets <- with_stratified_hazards(design)
  design
}

# Where a stratum's label is imputed, the other columns need the hazard of its current value. The
# label's own model keeps the common hazard, as the other would give it away.
with_stratified_hazards <- function(design) {
  targets <- design$targets
  labels <- intersect(columns_in(calls_to("strata", design$formula)), names(targets))
  if (length(labels) == 0 || is.null(design$outcome$event)) {
    return(targets)
  }
  for (name in setdiff(names(targets), labels)) {
    targets[[name]]$hazards <- function(current) {
      data <- list2DF(completed_columns(design$data, design$targets, current))
      design$stratum <- stratum_of_rows(design$formula, data, character())
      outcome_predictors(design)
    }
  }
  targets
}

note_common_hazard <- function(targets, method) {
  if (any(vapply(targets, function(target) !is.null(target$hazards), logical(1)))) {
    note(
      "As some strata are unknown, ", method, " took one hazard for all, which weakens the ",
      "effects. Method compatible respects the strata."
    )
  }
}

# Terms of the formula other than strata() and cluster(), as calls. An offset counts as a term.
effect_terms <- function(formula) {
  labels <- attr(stats::terms(formula), "term.labels")
  offsets <- lapply(calls_to("offset", formula), function(offset) call("I", offset[[2]]))
  c(lapply(labels[!grepl("\\b(strata|cluster|frailty)\\(", labels)], str2lang), offsets)
}

terms_formula <- function(terms, env) {
  eval(call("~", Reduce(function(sum, term) call("+", sum, term), terms, 1)), env)
}

# Complete columns predict as they enter the model: through their transforms and interactions.
complete_predictors <- function(formula, data, incomplete, stratum) {
  terms <- Filter(function(term) !any(all.vars(term) %in% incomplete), effect_terms(formula))
  grouping <- columns_in(calls_to(grouping_functions, formula))
  grouping <- setdiff(grouping, columns_in(effect_terms(formula)))
  others <- setdiff(names(data), c(incomplete, grouping, columns_in(terms)))
  modelled <- model_columns(terms_formula(terms, environment(formula)), data)
  predictors <- do.call(cbind, c(
    list(modelled$x),
    lapply(others, function(name) as_regressors(working_column(name, data, formula)$values, name)),
    if (!is.null(stratum)) list(as_regressors(stratum, "the strata"))
  ))
  kept <- independent_columns(predictors)
  is_copy <- !kept & colnames(predictors) != "the strata" # which a model may have as a factor too
  if (any(is_copy)) {
    note(
      "Left out of the imputation models as a copy or a sum of other predictors: ",
      toString(unique(colnames(predictors)[is_copy])), "."
    )
  }
  terms <- replace(colnames(predictors), seq_along(modelled$term), modelled$term)
  `attr<-`(standardise(predictors[, kept, drop = FALSE]), "term_of_column", terms[kept])
}

# The combined strata() terms of complete columns, or NULL.
stratum_of_rows <- function(formula, data, incomplete) {
  arguments <- unlist(lapply(calls_to("strata", formula), function(call) as.list(call)[-1]))
  arguments <- Filter(function(argument) !any(all.vars(argument) %in% incomplete), arguments)
  if (length(arguments) == 0) {
    return(NULL)
  }
  codes <- lapply(arguments, function(x) as.integer(factor(eval(x, data, environment(formula)))))
  labels <- do.call(paste, codes)
  stratum <- factor(match(labels, unique(labels)))
  if (nlevels(stratum) > nrow(data) / 10) {
    note(
      "The strata have under 10 rows each on average, so the imputation models ignore them. ",
      "Method compatible respects them."
    )
    return(NULL)
  }
  stratum
}

# Such as I(age / 10).
is_rescaling <- function(term) {
  if (!is.call(term)) {
    return(TRUE)
  }
  parts <- as.list(term)[-1]
  by_constant <- !is_call_to(term, "/") || length(all.vars(term[[3]])) == 0
  is_call_to(term, c("I", "(", "+", "-", "*", "/")) && by_constant &&
    length(all.vars(term, unique = FALSE)) <= 1 && all(vapply(parts, is_rescaling, logical(1)))
}

# The data as a list of columns, with the targets' working values in place of their own.
completed_columns <- function(data, targets, working, rows = seq_len(nrow(data))) {
  columns <- lapply(data, `[`, rows)
  columns[names(targets)] <- Map(function(target, x) target$to_data(x), targets, working)
  columns
}
