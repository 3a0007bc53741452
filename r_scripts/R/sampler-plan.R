# Which likelihood the compatible sampler takes for a model, and for how many cycles it runs.
#
# `family` names a function such as cox_family(), and `options` are its arguments.

forgotten <- 1e-4 # the share of its start's error that a chain may keep

# `data` needs only the incomplete columns. Gives the `iterations` to try in turn until the chains
# mix, the `correlation` of their sweeps that this allows for, and in words what the likelihood has
# `added` to the model.
plan_sampler <- function(data, outcome, formula, family, options = list(), tt = NULL,
                         iterations = NULL) {
  needed <- cycles_needed(data, outcome)
  if (!is.null(iterations) && 2 * iterations < needed) {
    note(
      "With so much missing, ", iterations, " iterations may leave the chains near their start, ",
      "which weakens the effects. The default would run ", needed, "."
    )
  }
  sampler <- do.call(family, as.list(options))$sampler(data, outcome, formula, tt)
  if (!is.null(sampler$approximation)) note(sampler$approximation, kind = "approximate_model")
  list(
    iterations = if (is.null(iterations)) c(1, 4) * needed else iterations,
    correlation = forgotten^(1 / min(iterations, needed)), added = sampler$added
  )
}

# A cycle keeps about the share missing of its start's error. Events count the most.
cycles_needed <- function(data, outcome) {
  is_event <- outcome$event == 1
  shares <- vapply(data, function(x) max(mean(is.na(x)), mean(is.na(x[is_event]))), numeric(1))
  share <- min(max(shares, 0.01), 0.99)
  min(max(ceiling(log(forgotten) / log(share)), 10), 100)
}

# One imputation. The dots are for impute_compatible().
impute_for_family <- function(data, outcome, formula, family, options = list(), tt = NULL, ...) {
  sampler <- do.call(family, as.list(options))$sampler(data, outcome, formula, tt)
  run <- impute_compatible
  if (!is.null(tt)) run <- function(...) impute_with_time_effects(..., tt = tt)
  run(data, outcome, formula, likelihood = sampler$likelihood, settings = sampler$settings, ...)
}
