# The choice among a hole's candidates, in proportion to their prior chance and their likelihood.

drawn_codes <- function(design, chain, target, proposal) {
  current <- chain$codes[[target$name]][target$holes]
  # What each value of the target adds to each linear predictor, through its own columns.
  effects <- lapply(chain$parameters$coefficients, function(beta) {
    if (length(target$own) > 0) combinations(target$table, beta[target$own])
  })
  if (!target$is_by_row || !is.null(design$paths) || length(proposal$candidates) <= 1e5) {
    return(choose_among(design, chain, target, proposal, effects, current))
  }
  unlist(lapply(row_blocks(proposal$candidates, 50000L), function(block) {
    collect_if_large(length(chain$x), full = FALSE)
    target$rows <- target$rows[block]
    own <- lapply(proposal[c("candidates", "log_prior")], function(values) {
      if (is.matrix(values)) values[block, , drop = FALSE] else values
    })
    choose_among(design, chain, target, own, effects, current[block])
  }))
}

choose_among <- function(design, chain, target, proposal, effects, current) {
  candidates <- proposal$candidates
  is_plain <- target$is_by_row && !target$is_entangled && is.null(design$paths)
  if (!is_plain || is.null(chain$parameters$row_hazards)) {
    scores <- score_candidates(design, chain, target, candidates, effects)
    return(choose_codes(candidates, proposal$log_prior, scores, current))
  }
  scores <- if (is.null(chain$witnesses)) 0 else score_witnesses(chain, target, c(candidates))
  choose_under_hazards(
    chain$parameters, chain$x, target, effects, candidates, proposal$log_prior, scores, current
  )
}

# A hole has a row of `candidates`. One whose score is not finite is never chosen.
choose_codes <- function(candidates, log_prior, scores, current) {
  count <- length(current)
  log_weights <- matrix(log_prior + replace(scores, !is.finite(scores), -Inf), count)
  largest <- log_weights[seq_len(count) + count * (max.col(log_weights, "first") - 1L)]
  chosen <- draw_categories(exp(log_weights - largest), seq_len(ncol(log_weights)))
  # Far from the data every weight can underflow, and then the value stays.
  moves <- which(!is.na(chosen))
  replace(current, moves, candidates[moves + count * (chosen[moves] - 1L)])
}

# The commonest case in one step: Cox models, and holes that are rows and move only their own
# columns. `scores` are what else is known of the candidates.
choose_under_hazards <- function(parameters, x, target, effects, candidates, log_prior, scores,
                                 current) {
  for (part in seq_along(effects)) {
    others <- replace(parameters$coefficients[[part]], target$positions, 0)
    log_risk <- candidate_predictors(x, target$rows, others, effects[[part]], candidates)
    own <- lapply(parameters$row_hazards[[part]], `[`, target$rows)
    scores <- scores + cox_log_likelihood(log_risk, own$shift, own, own$is_event, own$is_tied)
  }
  choose_codes(candidates, log_prior, scores, current)
}

# The linear predictor of each of `rows`, candidate after candidate.
candidate_predictors <- function(x, rows, beta, effects, codes) {
  total <- rep_len(x[rows, , drop = FALSE] %*% beta, length(codes))
  if (is.null(effects)) total else total + effects[c(codes)]
}

# The log-likelihood of each hole, candidate after candidate.
score_candidates <- function(design, chain, target, candidates, effects) {
  rows <- target$rows
  codes <- c(if (target$is_by_row) candidates else candidates[target$hole_of_row, ])
  stratum <- chain$stratum[rows]
  if (target$is_entangled) {
    trial <- with_candidates(design, chain, target, codes)
    joint <- build_terms(target$joint_terms, trial$columns)
    if (target$moves_strata) {
      stratum <- design$strata$of(trial$columns, rep_len(rows, length(codes)))
    }
  }
  coefficients <- chain$parameters$coefficients
  if (is.null(coefficients)) { # at the start, any value at which the terms are defined
    value <- numeric(length(codes))
    if (length(target$own) > 0) value <- 0 * rowSums(target$table)[codes]
    if (length(target$joint) > 0) value <- value + 0 * rowSums(joint)
  } else {
    predictors <- lapply(seq_along(coefficients), function(part) {
      beta <- coefficients[[part]]
      others <- replace(beta, target$positions, 0)
      total <- candidate_predictors(chain$x, rows, others, effects[[part]], codes)
      if (length(target$joint) > 0) total + c(combinations(joint, beta[target$joint])) else total
    })
    value <- design$family$score(chain$parameters, predictors, rows, stratum)
  }
  if (!is.null(chain$transitions)) {
    value <- value + score_next_rows(design$paths, chain, target, codes)
  }
  if (!is.null(chain$witnesses)) value <- value + score_witnesses(chain, target, codes)
  if (target$is_entangled) value[trial$is_broken] <- -Inf
  if (target$is_by_row) value else rowsum(matrix(value, length(rows)), target$hole_of_row)
}

# The target's rows, once for each candidate, after the rules.
with_candidates <- function(design, chain, target, codes) {
  rows <- rep_len(target$rows, length(codes))
  drawn <- lapply(chain$drawn[target$reads], `[`, rows)
  drawn[[target$name]] <- target$model$value(codes)
  apply_rules(target$rules, drawn, rows)
}
