# Multiple imputation for the mixture cure model: Algorithm 1 of Cipriani et al. (2024), in which
# being uncured is one more incomplete column.
#
# Inside, the rows are in the order of risk_sets(). A `chain` is a list of the current values:
#   working, columns   the targets on their working scale, and all the data as the formulas take it
#   x, z               the columns of the incidence (with its intercept) and of the latency
#   alpha, beta        their coefficients
#   hazard, uncured    each row's baseline cumulative hazard, and its status

# `draw` is "exact", "metropolis" (exact too, by the paper's sampler), "normal" or "pmm".
impute_cure <- function(data, outcome, incidence, latency, draw = "normal", iterations = 10,
                        steps = 500, start = start_cure_chain(data, outcome, incidence, latency)) {
  force(start)
  design <- remembered(quiet_cure_design, data, outcome, incidence, latency)
  samplers <- lapply(design$targets, choose_sampler, design, draw, steps)
  chain <- first_chain(design, start)
  history <- list()
  for (sweep in seq_len(iterations)) {
    chain <- draw_cure_status(design$sets, draw_cure_parameters(design$sets, chain))
    for (target in design$targets) {
      chain <- with_draws(design, chain, target, samplers[[target$name]](design, chain, target))
      history[[length(history) + 1]] <- mean_and_sd(chain$working[[target$name]][target$holes])
    }
  }
  in_row_order <- function(draws, target) draws[order(design$sets$order[target$holes])]
  draws <- Map(in_row_order, final_draws(design, chain$working), design$targets)
  with_trace(draws, trace_of_draws(design$targets, history))
}

choose_sampler <- function(target, design, draw, steps) {
  is_approximate <- draw %in% c("normal", "pmm")
  if (is_approximate && target$is_linear) {
    return(function(...) draw_approximately(..., matching = draw == "pmm"))
  }
  if (is_approximate) {
    note(
      "The model is not linear in ", target$name, ", as the approximation needs, so it was ",
      "drawn from its exact conditional distribution.",
      kind = "exact_draws"
    )
  }
  if (is.factor(target$values)) {
    draw_exact_category
  } else if (target$is_linear && draw != "metropolis") {
    function(...) draw_exact_linear(..., steps = steps)
  } else {
    function(...) draw_exact_number(..., steps = steps)
  }
}

# Step 0, which all chains share: each row's P(uncured), in the order of risk_sets(). It takes the
# coefficients of a fit to the complete cases, and fills the other rows at random.
start_cure_chain <- function(data, outcome, incidence, latency) {
  design <- cure_design(data, outcome, incidence, latency)
  filled <- randomly_filled(design)
  problem <- sorted_problem(filled$x, filled$z, design$sets)
  fit <- finite_fit(with_rows(problem, which(stats::complete.cases(design$data))))
  if (!is.null(fit)) {
    return(profile_hazard(problem, fit$estimate)$uncured)
  }
  note(
    "The cure model has no finite fit to the complete cases, so the chains start from a model ",
    "in which no covariate has an effect."
  )
  profile_hazard(problem, initial_cure_state(problem)$coefficients)$uncured
}

randomly_filled <- function(design) {
  working <- fill_where_defined(design)
  columns <- completed_columns(design$data, design$targets, working)
  x <- cbind(1, design$incidence$build(columns))
  list(working = working, columns = columns, x = x, z = design$latency$build(columns))
}

first_chain <- function(design, start) {
  chain <- randomly_filled(design)
  c(chain, list(
    alpha = numeric(ncol(chain$x)), beta = numeric(ncol(chain$z)),
    uncured = as.numeric(stats::runif(length(start)) < start)
  ))
}

# Steps 1 and 2. The hazard is computed after beta is drawn: the paper pairs the old hazard with
# the new beta, and its result then depends on where a covariate has its zero.
draw_cure_parameters <- function(sets, chain) {
  weights <- if (is.null(chain$hazard)) chain$uncured else current_uncured_probability(sets, chain)
  chain$alpha <- draw_coefficients(chain$alpha, function(alpha) {
    logistic_derivatives(chain$x, chain$uncured, alpha)
  })
  chain$beta <- draw_coefficients(chain$beta, function(beta) {
    cox_derivatives(sets, chain$z, chain$uncured, beta)
  })
  risk <- bounded_exp(c(chain$z %*% chain$beta))
  chain$hazard <- hazard_at_exit(sets, breslow_jumps(sets, weights * risk))
  chain
}

current_uncured_probability <- function(sets, chain) {
  exposure <- chain$hazard * bounded_exp(c(chain$z %*% chain$beta))
  uncured_probability(sets, c(chain$x %*% chain$alpha), exposure)
}

# Step 3.
draw_cure_status <- function(sets, chain) {
  probability <- current_uncured_probability(sets, chain)[sets$unknown]
  chain$uncured[sets$unknown] <- stats::runif(length(probability)) < probability
  chain
}

with_draws <- function(design, chain, target, draws) {
  holes <- target$holes
  chain$working[[target$name]][holes] <- draws
  chain$columns[[target$name]][holes] <- target$to_data(chain$working[[target$name]][holes])
  rows <- lapply(chain$columns, `[`, holes)
  if (target$in_incidence) chain$x[holes, -1] <- design$incidence$build(rows)
  if (target$in_latency) chain$z[holes, ] <- design$latency$build(rows)
  chain
}
