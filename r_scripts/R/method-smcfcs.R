# smcfcs: imputation that is compatible with the Cox model (Bartlett et al. 2015).

impute_smcfcs <- function(data, outcome, formula, iterations = 10, rejection_limit = 1000) {
  # A score with few values is drawn as ordinal, because a normal draw would leave those values.
  design <- imputation_design(data, outcome, formula, max_ordinal = 5)
  check_smcfcs_can_run(design)
  columns <- data.frame(
    lapply(design$targets, `[[`, "values"),
    covariate = unname(design$covariates),
    .row = seq_len(nrow(data)),
    .time = merge_near_ties(outcome)$time,
    .event = outcome$event
  )
  is_target <- seq_along(columns) <= length(design$targets)
  is_predictor <- seq_along(columns) <= length(design$targets) + ncol(design$covariates)
  methods <- ifelse(is_target, vapply(columns, smcfcs_method, character(1)), "")
  names(methods) <- names(columns)

  # smcfcs evaluates the formula among its own variables, from where only an option is in reach.
  substantive <- substantive_columns(design)
  user_options <- options(survimp.columns = substantive$build)
  on.exit(options(user_options))
  model <- sprintf(
    "survival::Surv(.time, .event) ~ getOption('survimp.columns')(.row, %s)",
    toString(names(design$targets))
  )
  imputed <- with_ordered_thresholds(methods, function(methods) {
    withCallingHandlers(
      smcfcs::smcfcs(
        columns,
        smtype = "coxph", smformula = model, method = unname(methods),
        predictorMatrix = outer(is_target, is_predictor) * (1 - diag(length(columns))),
        m = 1, numit = iterations, rjlimit = rejection_limit
      ),
      warning = note_rejection_failures,
      simpleError = function(error) refuse_infinite_terms(design, substantive, columns)
    )
  })
  trace <- coefficient_trace(design, substantive$terms, imputed$smCoefIter)
  with_trace(final_draws(design, imputed$impDatasets[[1]]), trace)
}

# Before 2.0, smcfcs can draw the thresholds of an ordinal model out of order, and then stops.
# Such draws lie outside the model, so the chain starts again. A multinomial model has none.
with_ordered_thresholds <- function(methods, run_smcfcs, attempts = 10) {
  ordinal <- toString(names(methods)[methods == "podds"])
  for (attempt in seq_len(attempts)) {
    imputed <- tryCatch(run_smcfcs(methods), error = function(error) {
      if (!nzchar(ordinal) || !grepl("negative probability", conditionMessage(error))) stop(error)
    })
    if (!is.null(imputed)) {
      return(imputed)
    }
    note("smcfcs drew thresholds out of order for ", ordinal, ", and those chains started again.")
  }
  note("smcfcs could not order ", ordinal, " in some chains, which used a multinomial model.")
  run_smcfcs(replace(methods, methods == "podds", "mlogit"))
}

# smcfcs keeps the Cox model's coefficients and not its imputations. Each target's first is taken.
coefficient_trace <- function(design, terms, coefficients) {
  first <- vapply(names(design$targets), function(name) which(involves(terms, name))[1], 1L)
  first <- first[!is.na(first)]
  if (length(first) > 0) {
    values <- t(matrix(coefficients, length(terms))[first, , drop = FALSE])
    list(column = names(first), statistic = rep("coefficient", length(first)), values = values)
  }
}

smcfcs_method <- function(values) {
  c(pmm = "norm", logreg = "logreg", polr = "podds", polyreg = "mlogit")[[mice_method(values)]]
}

check_smcfcs_can_run <- function(design) {
  instead <- "Use method compatible, the default."
  if (!is.null(design$outcome$start)) refuse("smcfcs can't impute with delayed entry. ", instead)
  if (length(calls_to("strata", design$formula)) > 0) {
    refuse("smcfcs can't impute for a model with strata(). ", instead)
  }
  for (call in restricted_calls(design$formula)) {
    is_ratio <- is_call_to(call, "/") && length(all.vars(call[[3]])) == 1
    columns <- all.vars(call)
    if (length(columns) > 1 && any(columns %in% names(design$targets)) && !is_ratio) {
      refuse("smcfcs can't keep ", deparse1(call), " defined in every draw. ", instead)
    }
  }
}

# smcfcs evaluates its formula on subsets of rows, and does not centre it. So it gets one term,
# which gives the model's own columns with fixed levels and knots, centred. Auxiliary columns
# join the Cox model, as smcfcs's authors advise: they may bear on the outcome too.
substantive_columns <- function(design) {
  data <- droplevels(design$data)
  auxiliary <- lapply(setdiff(names(data), all.vars(design$formula)), as.name)
  formula <- terms_formula(c(effect_terms(design$formula), auxiliary), environment(design$formula))
  start <- completed_columns(data, design$targets, lapply(design$targets, fill_at_random))
  builder <- model_matrix_builder(formula, start)
  build <- function(rows, ...) {
    builder$build(completed_columns(data, design$targets, list(...), rows))
  }
  list(build = build, terms = builder$terms)
}

note_rejection_failures <- function(warning) {
  text <- conditionMessage(warning)
  if (grepl("^Rejection sampling failed", text)) {
    tally(
      as.numeric(regmatches(text, regexpr("[0-9][0-9.e+]*", text))),
      "smcfcs's rejection sampler failed for some draws, which kept their last proposal. ",
      "If they are many, raise Smcfcs(rejection_limit=...)."
    )
    invokeRestart("muffleWarning")
  }
}

# smcfcs draws the coefficients around their estimates, and overflows if one is infinite.
refuse_infinite_terms <- function(design, substantive, columns) {
  x <- do.call(substantive$build, c(list(columns$.row), lapply(design$targets, fill_at_random)))
  fit <- suppressWarnings(run_coxph_fit(x, design$outcome))
  is_infinite <- sqrt(diag(as.matrix(fit$var))) * apply(x, 2, stats::sd) > 20
  if (any(is_infinite)) {
    refuse(
      "smcfcs can't impute, as a coefficient of ", toString(unique(substantive$terms[is_infinite])),
      " is infinite, as when a level has no events. Merge that level with another, or use method ",
      "compatible, the default."
    )
  }
}
