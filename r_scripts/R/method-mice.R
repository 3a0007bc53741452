# mice, with the event indicator and the cumulative hazard among the predictors.

most_nnet_weights <- 1e6 # mice's own 1,500 is less than 30 categories by 50 predictors

# `numeric` is mice's method for a number: "pmm", or "norm" as some published studies have it.
impute_mice <- function(data, outcome, formula, iterations = 10, numeric = "pmm") {
  design <- imputation_design(data, outcome, formula)
  check_mice_categories(design$targets)
  predictors <- cbind(design$covariates, outcome_predictors(design))
  if (ncol(predictors) + length(design$targets) < 2) {
    refuse("There is no other column to impute ", names(design$targets), " from.")
  }
  final_draws(design, mice_chain(design$targets, predictors, iterations, numeric))
}

check_mice_categories <- function(targets) {
  for (target in targets) {
    if (nlevels(target$values) > 50) {
      refuse(
        "mice imputes at most 50 categories, and ", target$name, " has ", nlevels(target$values),
        ". Merge the rarest, or use the default method."
      )
    }
  }
}

# Most of mice()'s time goes to rebuilding formulas and model frames. Calling its samplers on
# ready matrices gives the same draws several times faster, as long as mice() would have had no
# predictor to drop and nothing to log. Otherwise mice() itself runs, from the same random state.
mice_chain <- function(targets, predictors, iterations, numeric = "pmm") {
  loadNamespace("mice")
  stats::runif(0) # makes sure that there is a random state
  random_state <- globalenv()$.Random.seed
  tryCatch(
    run_chain(targets, predictors, iterations, function(...) draw_with_mice_sampler(..., numeric)),
    error = function(error) {
      assign(".Random.seed", random_state, envir = globalenv()) # nolint: object_name_linter.
      run_mice(targets, predictors, iterations, numeric)
    }
  )
}

mice_method <- function(values, numeric = "pmm") {
  if (!is.factor(values)) {
    numeric
  } else if (nlevels(values) == 2) {
    "logreg"
  } else if (is.ordered(values)) {
    "polr"
  } else {
    "polyreg"
  }
}

draw_with_mice_sampler <- function(target, values, x, numeric) {
  observed <- !target$missing
  stopifnot(is_well_conditioned(x[observed, , drop = FALSE], as.numeric(values[observed])))
  colnames(x) <- paste0("p", seq_len(ncol(x)))
  switch(mice_method(values, numeric),
    norm = mice::mice.impute.norm(values, observed, x),
    pmm = mice::mice.impute.pmm(values, observed, x),
    logreg = mice::mice.impute.logreg(values, observed, x),
    polr = mice::mice.impute.polr(
      values, observed, x,
      nnet.MaxNWts = most_nnet_weights, polr.to.loggedEvents = TRUE
    ),
    polyreg = mice::mice.impute.polyreg(values, observed, x, nnet.MaxNWts = most_nnet_weights)
  )
}

# Safely inside the limits at which mice drops a predictor: a variance or an eigenvalue ratio
# of 1e-4, and a correlation of 0.99 with the target.
is_well_conditioned <- function(x, y) {
  covariance <- stats::cov(cbind(y, x))
  if (nrow(x) <= ncol(x) + 1 || ncol(x) < 2 || any(diag(covariance) < 2e-4)) {
    return(FALSE)
  }
  correlation <- stats::cov2cor(covariance)
  eigenvalues <- eigen(correlation[-1, -1], symmetric = TRUE, only.values = TRUE)$values
  all(abs(correlation[1, -1]) < 0.985) && min(eigenvalues) > 2e-4 * max(eigenvalues)
}

# What mice() is given, for a script that calls it directly.
mice_input <- function(data, outcome, formula) {
  design <- imputation_design(data, outcome, formula)
  targets <- lapply(design$targets, `[[`, "values")
  predictors <- cbind(design$covariates, outcome_predictors(design))
  colnames(predictors) <- gsub("^the[.]|[.]+$", "", make.names(colnames(predictors)))
  list(
    working = data.frame(targets, predictors),
    methods = c(unname(vapply(targets, mice_method, "")), character(ncol(predictors))),
    needs_repair = any(columns_in(design$joint_calls) %in% names(targets)) ||
      any(vapply(design$targets, function(target) !is.null(target$hazards), logical(1)))
  )
}

run_mice <- function(targets, predictors, iterations, numeric) {
  note_common_hazard(targets, "mice")
  labels <- c(names(targets), colnames(predictors))
  columns <- data.frame(lapply(targets, `[[`, "values"), predictors)
  names(columns) <- paste0("p", seq_along(labels), "_")
  methods <- vapply(columns[seq_along(targets)], mice_method, "", numeric)
  methods <- c(methods, character(ncol(predictors)))
  imputed <- withCallingHandlers(
    # By default mice leaves the holes of a column that is collinear with another unfilled.
    mice::mice(
      columns,
      m = 1, method = unname(methods), maxit = iterations, printFlag = FALSE,
      remove.collinear = FALSE, remove.constant = FALSE, polr.to.loggedEvents = TRUE,
      nnet.MaxNWts = most_nnet_weights
    ),
    warning = function(warning) {
      if (grepl("logged events", conditionMessage(warning))) invokeRestart("muffleWarning")
    }
  )
  note_logged_events(imputed$loggedEvents, labels)
  own <- seq_along(targets)
  history <- rbind(c(imputed$chainMean[own, , 1]), sqrt(c(imputed$chainVar[own, , 1])))
  current <- stats::setNames(as.list(mice::complete(imputed))[own], names(targets))
  for (target in targets) note_close_predictors(target, current, predictors)
  structure(current, trace = trace_of_draws(targets, history))
}

# mice drops these without always logging it.
note_close_predictors <- function(target, current, predictors) {
  x <- chain_predictors(current, target$name, predictors)[!target$missing, , drop = FALSE]
  x <- x[, apply(x, 2, stats::var) > 0, drop = FALSE]
  is_close <- stats::cor(x, as.numeric(target$values[!target$missing])) >= 0.99
  if (any(is_close)) {
    note(
      "mice, imputing ", target$name, ": it ignores predictors that have a correlation of 0.99 or ",
      "more with it, so the imputed values won't agree with ", toString(colnames(x)[is_close]), "."
    )
  }
}

note_logged_events <- function(events, labels) {
  label_of <- function(columns) labels[as.integer(sub("^p([0-9]+)_.*", "\\1", columns))]
  for (event in seq_len(NROW(events))) {
    text <- as.character(events$out[event])
    target <- as.character(events$dep[event])
    if (grepl("^p[0-9]+_", text)) {
      dropped <- toString(unique(label_of(strsplit(text, ", ")[[1]])))
      text <- paste("it dropped predictors that are constant or collinear:", dropped)
    }
    note("mice", if (nzchar(target)) paste(", imputing", label_of(target)), ": ", text, ".")
  }
}
