# One lasso for all the imputations (Wood, White and Royston 2008), by glmnet.

# `sets` are the completed data sets. The terms in `keep` have no penalty. Gives those chosen.
lasso_cox <- function(sets, outcome, formula, keep, tuning, observed, id = NULL, ...) {
  stacked_lasso(sets, outcome, formula, keep, tuning, observed, id, function(stratum) {
    list(row = seq_along(stratum), outcome = outcome)
  })
}

# The causes share their terms, so one that any cause needs is kept.
lasso_causes <- function(sets, outcome, causes, ...) {
  each <- lapply(seq_along(causes), function(cause) lasso_cox(sets, of_cause(outcome, cause), ...))
  unique(unlist(each))
}

lasso_fine_gray <- function(sets, outcome, formula, keep, tuning, observed, id = NULL, ...) {
  stacked_lasso(sets, outcome, formula, keep, tuning, observed, id, function(stratum) {
    finegray_rows(stratum, outcome, "The lasso of a Fine\u2013Gray model", 200 * length(sets))
  })
}

# `rows_of(stratum)` gives the `outcome` that is fitted, and the `row` that each of its rows is of.
stacked_lasso <- function(sets, outcome, formula, keep, tuning, observed, id, rows_of) {
  bound <- bind_formula(formula, observed)
  effects <- formula_parts(formula)$effects
  blocks <- lapply(seq_along(sets), function(number) {
    data <- sets[[number]]
    columns <- model_columns(stats::reformulate(effects, env = environment(bound)), data)
    offsets <- lapply(calls_to("offset", bound), eval, data, environment(bound))
    stratum <- strata_of_rows(bound, data)
    long <- rows_of(stratum)
    long$outcome$offset <- Reduce(`+`, offsets, numeric(nrow(data)))[long$row]
    long$outcome$stratum <- number + length(sets) * stratum[long$row]
    long$outcome$row <- long$row
    list(x = columns$x[long$row, , drop = FALSE], outcome = long$outcome, term = columns$term)
  })
  stack <- list(
    x = do.call(rbind, lapply(blocks, `[[`, "x")),
    outcome = do.call(rbind, lapply(blocks, `[[`, "outcome"))
  )
  stack$outcome$weight <- weights_of_rows(stack$outcome) / length(sets)
  # reformulate() may spell an interaction in another order.
  spelled <- function(terms) lapply(strsplit(terms, ":", fixed = TRUE), sort)
  term <- effects[match(spelled(blocks[[1]]$term), spelled(effects))]
  is_varied <- apply(stack$x, 2, function(column) any(column != column[1]))
  stack$x <- standardise(stack$x[, is_varied, drop = FALSE])
  term <- term[is_varied]
  whole <- likelihood_on_stack(stack, TRUE)
  path <- penalised_path(whole, !term %in% keep)
  loss <- if (tuning == "bic") {
    events <- sum(outcome$event)
    log(events) * colSums(path$beta != 0) - 2 * events / whole$events * whole$values(path$beta)
  } else {
    fold <- folds_of_units(sampling_units(sets[[1]], formula, id), outcome)[stack$outcome$row]
    # Each fold's share of the partial likelihood (Verweij and van Houwelingen 1993).
    Reduce(`+`, lapply(unique(fold), function(left_out) {
      others <- likelihood_on_stack(stack, fold != left_out)
      beta <- penalised_path(others, !term %in% keep, path$lambdas)$beta
      others$values(beta) - whole$values(beta)
    }))
  }
  unique(term[path$beta[, which.min(loss)] != 0])
}

# All of a patient's rows and copies are in one fold, and the folds share the events evenly.
folds_of_units <- function(unit, outcome, folds = 5) {
  if (max(unit) < folds) refuse("Cross-validation needs ", folds, " clusters. Use tuning=\"bic\".")
  has_event <- c(rowsum(outcome$event, unit)) > 0
  (order(order(has_event, stats::runif(max(unit)))) %% folds + 1)[unit]
}

likelihood_on_stack <- function(stack, rows) {
  outcome <- stack$outcome[rows, ]
  is_event <- outcome$event == 1
  if (!any(is_event)) refuse("There are too few events for a lasso. Use method=\"backward\".")
  sets <- stratified_risk_sets(
    time_ranks(outcome), is_event, logical(nrow(outcome)), outcome$stratum, outcome$weight
  )
  x <- stack$x[rows, , drop = FALSE]
  problem <- partial_problem(sets, x, rep(1, nrow(x)), outcome$offset)
  derivatives <- function(beta) derivatives_of_problem(problem, beta)
  list(
    derivatives = derivatives, events = sum(sets$events),
    values = function(beta) apply(beta, 2, function(column) derivatives(column)$value)
  )
}

# A column of `beta` for each of the `lambdas`, which are penalties for each event.
penalised_path <- function(likelihood, is_penalised, lambdas = NULL) {
  beta <- numeric(length(is_penalised))
  if (!all(is_penalised)) beta <- penalised_maximum(likelihood, is_penalised, 1e6, beta)
  if (is.null(lambdas)) {
    entry <- max(abs(likelihood$derivatives(beta)$score[is_penalised]), 1e-8) / likelihood$events
    lambdas <- 1.001 * entry * 0.02^seq(0, 1, length.out = 25)
  }
  each <- lapply(lambdas, function(lambda) {
    beta <<- penalised_maximum(likelihood, is_penalised, lambda, beta)
  })
  list(lambdas = lambdas, beta = do.call(cbind, each))
}

# Newton's method, with glmnet for each step. Its own stratified Cox path is ten times slower.
penalised_maximum <- function(likelihood, is_penalised, lambda, beta) {
  gain <- function(at, beta) at$value / likelihood$events - lambda * sum(abs(beta[is_penalised]))
  at <- likelihood$derivatives(beta)
  for (iteration in seq_len(25)) {
    step <- quadratic_lasso(at, beta, likelihood$events, is_penalised, lambda) - beta
    for (halving in seq_len(20)) {
      moved <- likelihood$derivatives(beta + step)
      if (gain(moved, beta + step) > gain(at, beta) - 1e-9) break
      step <- step / 2
    }
    beta <- beta + step
    at <- moved
    if (max(abs(step)) < 0.02) { # so that the next would be about its square
      return(beta)
    }
  }
  note("The lasso did not converge at some of its penalties.", kind = "not_converged")
  beta
}

# The quadratic model as least squares. Rows of both signs and a spare column let glmnet take it.
quadratic_lasso <- function(at, beta, events, is_penalised, lambda) {
  information <- at$information() / events
  root <- chol(information + diag(1e-8, length(beta)))
  y <- root %*% beta + backsolve(root, at$score / events, transpose = TRUE)
  factors <- c(is_penalised, TRUE) + 0
  fit <- glmnet::glmnet(
    cbind(rbind(root, -root), 0), c(y, -y),
    lambda = lambda * mean(factors) / length(beta), penalty.factor = factors, intercept = FALSE,
    standardize = FALSE, thresh = 1e-10
  )
  as.vector(fit$beta)[seq_along(beta)]
}
