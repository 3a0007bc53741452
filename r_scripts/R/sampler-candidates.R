# The choice among a hole's candidates, in proportion to their prior chance and their likelihood.

drawn_codes <- function(design, chain, target, proposal) {
  chosen <- if (target$is_by_row && is.null(design$paths) && length(proposal$candidates) > 1e5) {
    choose_in_blocks(design, chain, target, proposal)
  } else {
    choose_candidates(design, chain, target, proposal)
  }
  # Far from the data every weight can underflow, and then the value stays.
  moves <- which(!is.na(chosen))
  codes <- chain$codes[[target$name]][target$holes]
  replace(codes, moves, proposal$candidates[moves + length(codes) * (chosen[moves] - 1L)])
}

choose_candidates <- function(design, chain, target, proposal) {
  log_weights <- proposal$log_prior + score_candidates(design, chain, target, proposal$candidates)
  count <- nrow(log_weights)
  largest <- log_weights[seq_len(count) + count * (max.col(log_weights, "first") - 1L)]
  draw_categories(exp(log_weights - largest), seq_len(ncol(log_weights)))
}

choose_in_blocks <- function(design, chain, target, proposal) {
  unlist(lapply(row_blocks(proposal$candidates, 50000L), function(block) {
    collect_if_large(length(chain$x), full = FALSE)
    target$rows <- target$rows[block]
    own <- lapply(proposal[c("candidates", "log_prior")], function(values) {
      if (is.matrix(values)) values[block, , drop = FALSE] else values
    })
    choose_candidates(design, chain, target, own)
  }))
}

# The log-likelihood of each hole (a row) at each of its candidates (a column).
score_candidates <- function(design, chain, target, candidates) {
  rows <- target$rows
  codes <- c(if (target$is_by_row) candidates else candidates[target$hole_of_row, ])
  stratum <- chain$stratum[rows]
  is_broken <- FALSE
  if (target$is_entangled) {
    trial <- with_candidates(design, chain, target, codes)
    joint <- build_terms(target$joint_terms, trial$columns)
    is_broken <- trial$is_broken
    if (target$moves_strata) {
      stratum <- design$strata$of(trial$columns, rep_len(rows, length(codes)))
    }
  }
  predictor <- function(beta, total) {
    total <- rep_len(total, length(codes))
    if (length(target$own) > 0) total <- total + (target$table %*% beta[target$own])[codes]
    if (length(target$joint) > 0) total <- total + c(joint %*% beta[target$joint])
    total
  }
  if (is.null(chain$parameters)) { # at the start, any value at which the terms are defined
    value <- 0 * predictor(rep.int(1, ncol(chain$x)), 0)
  } else {
    x <- chain$x[rows, , drop = FALSE]
    predictors <- lapply(chain$parameters$coefficients, function(beta) {
      predictor(beta, x %*% replace(beta, target$positions, 0))
    })
    value <- design$family$score(chain$parameters, predictors, rows, stratum)
  }
  if (!is.null(chain$transitions)) {
    value <- value + score_next_rows(design$paths, chain, target, codes)
  }
  if (!is.null(chain$witnesses)) value <- value + score_witnesses(chain, target, codes)
  value[is_broken | !is.finite(value)] <- -Inf
  dim(value) <- c(length(rows), ncol(candidates))
  if (target$is_by_row) value else rowsum(value, target$hole_of_row)
}

# The target's rows, once for each candidate, after the rules.
with_candidates <- function(design, chain, target, codes) {
  rows <- rep_len(target$rows, length(codes))
  drawn <- lapply(chain$drawn[target$reads], `[`, rows)
  drawn[[target$name]] <- target$model$value(codes)
  apply_rules(target$rules, drawn, rows)
}
