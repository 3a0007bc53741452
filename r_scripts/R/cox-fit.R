# The Cox model.

# `outcome` has the columns time, event (0/1) and perhaps start, for delayed entry, and weight.
# `formula` is one-sided. Spline knots come from `observed`, so all imputations share one basis.
# `id` names the column of patients, where they have several rows. `tt` is an expression in x and t.
fit_cox <- function(data, outcome, formula, ties = "efron", observed = data, id = NULL, tt = NULL) {
  cox_estimates(checked_coxph(cox_formula(formula, observed), data, outcome, ties, id, tt), outcome)
}

# `where` ends a note on this fit, if it is one of several.
checked_coxph <- function(formula, data, outcome, ties, id, tt, where = NULL) {
  troubles <- character()
  fit <- withCallingHandlers(
    run_coxph(formula, data, outcome, ties, id, tt),
    warning = function(warning) {
      if (grepl("infinite|converge|iterations", conditionMessage(warning))) {
        troubles <<- c(troubles, conditionMessage(warning))
        invokeRestart("muffleWarning")
      }
    },
    simpleError = function(error) refuse_overflow(conditionMessage(error), formula)
  )
  if ("cluster" %in% all.names(formula)) note_few_clusters(sampling_units(data, formula, NULL))
  troubles <- without_trial_fits(troubles, fit)
  for (trouble in troubles) note_divergence(trouble, paste0(names(fit$coefficients), where))
  fit$converged <- length(troubles) == 0
  fit
}

cox_estimates <- function(fit, outcome, part = "hazard") {
  kept <- !is_frailty(fit$term)
  estimate <- fit$coefficients[kept]
  used <- sum(if (is.null(fit[["df"]])) !is.na(estimate) else fit[["df"]][seq_along(fit$assign)])
  list(
    engine = "survival",
    part = rep(part, length(estimate)),
    name = as.character(names(estimate)),
    term = fit$term[kept],
    estimate = unname(estimate),
    covariance = unname(as.matrix(fit$var))[kept, kept, drop = FALSE], # robust, where coxph's is
    converged = fit$converged,
    df_complete = max(sum(outcome$event) - used, 1),
    extras = if (inherits(fit, "coxph.penal")) penalised_extras(fit)
  )
}

# A fit, with each coefficient's `term`.
run_coxph <- function(formula, data, outcome, ties, id = NULL, tt = NULL) {
  specials <- c(grouping_functions, "offset", "tt", "pspline")
  if (is.null(c(outcome$start, outcome$weight, id)) && !any(specials %in% all.names(formula))) {
    columns <- model_columns(formula, data)
    return(c(run_coxph_fit(columns$x, outcome, ties), list(term = columns$term)))
  }
  if (!is.null(tt)) {
    return(fit_time_effects(formula, data, outcome, ties, id, tt))
  }
  call_coxph(formula, data, outcome, ties, id)
}

# A fit of coxph()'s kind, by the route that takes a time in proportion to the rows.
call_coxph <- function(formula, data, outcome, ties, id = NULL, tt = NULL, ...) {
  data <- droplevels(data)
  if (!is.null(outcome$is_lingering)) {
    return(fit_with_lingering(formula, data, outcome, ties, id))
  }
  if (is_penalised(formula)) {
    return(penalised_coxph(formula, data, outcome, ties, id, tt, ...))
  }
  if (is.null(tt) && has_robust_variance(formula, data, outcome, id)) {
    return(coxph_with_sandwich(formula, data, outcome, ties, id, ...))
  }
  coxph_itself(formula, data, outcome, ties, id, tt, ...)
}

coxph_itself <- function(formula, data, outcome, ties, id = NULL, tt = NULL, ...) {
  outcome <- merge_near_ties(outcome)
  arguments <- list(with_response(with_own_penalties(formula), outcome), data = quote(data), ...)
  arguments[c("ties", "na.action", "timefix")] <- list(ties, stats::na.fail, FALSE)
  if (!is.null(id)) arguments$id <- as.name(id)
  if (!is.null(tt)) arguments$tt <- time_function(tt)
  if (!is.null(outcome$weight)) {
    arguments <- utils::modifyList(arguments, weight_arguments(formula, outcome, id))
  }
  run <- function() do.call(coxph_without_concordance(), arguments)
  with_terms_named(with_finished_search(run, environment(formula)))
}

# A copy of coxph() that skips the concordance. That takes over half its time in large data, and
# coxph() has no option to leave it out.
coxph_without_concordance <- function() {
  skipped <- list(concordancefit = function(...) list(concordance = NA_real_, var = NA_real_))
  `environment<-`(survival::coxph, list2env(skipped, parent = asNamespace("survival")))
}

# By coxph()'s rules, and for any weights unless it is to be replaced: see treatment-weights.R.
has_robust_variance <- function(formula, data, outcome, id) {
  is_weighted <- !is.null(outcome$weight) && (is.null(outcome$has_later_variance) || !is.null(id))
  is_weighted || "cluster" %in% all.names(formula) ||
    (!is.null(id) && anyDuplicated(data[[id]][outcome$event == 1]) > 0)
}

# coxph()'s own robust variance takes a time that grows with the square of the rows.
coxph_with_sandwich <- function(formula, data, outcome, ties, id, x = TRUE, ...) {
  outcome$has_later_variance <- 1
  fit <- coxph_itself(without_groups(formula, NULL), data, outcome, ties, x = TRUE, ...)
  if (length(fit$coefficients) == 0) {
    return(fit)
  }
  scores <- scores_of_fit(fit, formula, data, outcome, ties)
  if (!all(is.finite(scores))) refuse_overflow("overflow", formula)
  with_sandwich(fit, scores, sampling_units(data, formula, id))
}

with_terms_named <- function(fit) {
  if (inherits(fit, "coxph.null")) { # strata alone
    fit[c("coefficients", "var", "assign")] <- list(numeric(), diag(0), list())
  }
  for (part in intersect(c("assign", "pterms", "history"), names(Filter(length, fit)))) {
    names(fit[[part]]) <- as_first_named(names(fit[[part]]))
  }
  fit$term <- character(ncol(as.matrix(fit$var)))
  for (label in names(fit$assign)) fit$term[fit$assign[[label]]] <- label
  if (!is.null(fit$frail)) fit$term <- fit$term[nzchar(fit$term) & !is_frailty(fit$term)]
  fit
}

# The variance is robust, by rows unless something else groups them.
weight_arguments <- function(formula, outcome, id) {
  functions <- environment(formula)
  functions$.weight <- outcome$weight
  functions$.rows <- seq_len(nrow(outcome))
  is_grouped <- !is.null(id) || "cluster" %in% all.names(formula)
  if (!is_grouped && !is.null(outcome$has_later_variance)) {
    return(list(weights = quote(.weight), robust = FALSE))
  }
  c(list(weights = quote(.weight), robust = TRUE), if (!is_grouped) list(cluster = quote(.rows)))
}

# coxph()'s own solver. Nine tenths of coxph()'s time goes to the model frame and the concordance.
run_coxph_fit <- function(x, outcome, ties = "efron") {
  if (!all(is.finite(x))) stop("a covariate of the Cox model is missing or infinite")
  outcome <- merge_near_ties(outcome)
  survival::coxph.fit(
    x, cbind(outcome$time, outcome$event),
    strata = NULL, control = survival::coxph.control(), method = ties, resid = FALSE
  )
}

# The outcome goes in the formula's environment, where it can't collide with a column.
with_response <- function(formula, outcome) {
  functions <- environment(formula)
  columns <- outcome[intersect(c("start", "time", "event"), names(outcome))]
  functions$.outcome <- do.call(survival::Surv, unname(as.list(columns)))
  stats::as.formula(call("~", quote(.outcome), formula[[2]]), env = functions)
}

note_divergence <- function(warning_text, names) {
  positions <- as.integer(regmatches(warning_text, gregexpr("[0-9]+", warning_text))[[1]])
  if (length(positions) == 0 || startsWith(warning_text, "Inner loop")) {
    note_not_converged("The Cox fit did not converge (", trimws(warning_text), ").")
  } else {
    note_infinite(
      "The coefficient of ", toString(names[positions]), " may be infinite, as when all the ",
      "events of one group come first or a group has none."
    )
  }
}

refuse_overflow <- function(error_text, formula) {
  if (grepl("finite risk score", error_text)) {
    offsets <- toString(vapply(calls_to("offset", formula), deparse1, ""))
    refuse(offsets, " is too large for a logarithm of a hazard ratio. Check its scale.")
  }
  if (grepl("NaN/Inf", error_text) && is_penalised(formula)) {
    refuse(
      "R's search for the penalties of ", deparse1(formula[[2]]), " broke down. Use ns() in place ",
      "of a pspline(), or cluster() in place of frailty()."
    )
  }
  if (grepl("coxph.wtest|overflow", error_text)) {
    refuse(
      "A coefficient of ", deparse1(formula[[2]]), " is infinite, as when a term puts the events ",
      "in order. Use fewer terms."
    )
  }
}
