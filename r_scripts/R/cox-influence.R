# What new covariates for one row would do to a Cox model's score: see check-misfit.R.

cox_influence <- function(data, outcome, formula, ties = "efron", observed = data, id = NULL,
                          tt = NULL, part = "hazard") {
  if (!is.null(tt)) {
    return(influence_with_time_effects(data, outcome, formula, observed, tt, part))
  }
  outcome <- merge_near_ties(outcome)
  formula <- read_formula(formula)
  # A redrawn value could lead to a stratum that has few patients, or none.
  sizes <- tabulate(strata_of_rows(bind_formula(formula, observed), data))
  is_sparse <- min(sizes) < 10
  formula <- without_groups(formula, if (is_sparse) names(Filter(anyNA, observed)))
  model <- cox_baseline(data, outcome, formula, "breslow", observed)
  fit <- model$fit
  covariance <- model_covariance(fit)[model$kept, model$kept, drop = FALSE]
  list(
    part = rep(part, sum(model$kept)), name = names(fit$coefficients)[model$kept],
    covariance = covariance,
    changes = function(data) cox_score_changes(model$columns_of, data, outcome, covariance)
  )
}

# A fitted frailty rests on the row's own observed values, which would favour them. So the check
# is of the model without it, and without the strata of some `columns`.
without_groups <- function(node, columns) {
  if (is_call_to(node, "strata")) {
    node <- as.call(Filter(function(part) !any(all.vars(part) %in% columns), as.list(node)))
    return(if (length(node) > 1) node else 1)
  }
  if (is_call_to(node, cluster_functions)) {
    return(1)
  }
  if (is.call(node)) for (k in seq_along(node)[-1]) node[[k]] <- without_groups(node[[k]], columns)
  node
}

cox_score_changes <- function(columns_of, completed, outcome, covariance) {
  now <- columns_of(completed)
  steps <- baseline_steps(event_risk_sets(outcome, now$stratum, "breslow"), now$x, now$risk)
  ranks <- time_ranks(outcome)
  start <- rep_len(ranks$start, nrow(outcome))
  moment <- function(stratum, rank) (stratum - 1) * (ranks$count + 1) + rank
  moments <- moment(steps$stratum, ranks$time[match(steps$time, outcome$time)])
  sums <- rbind(0, column_cumsums(steps$hazard * cbind(1, steps$mean)))
  weight <- weights_of_rows(outcome)
  residuals_of <- function(columns, rows) {
    exit <- findInterval(moment(columns$stratum, ranks$time[rows]), moments)
    entry <- findInterval(moment(columns$stratum, start[rows]), moments)
    lived <- sums[exit + 1, , drop = FALSE] - sums[entry + 1, , drop = FALSE]
    observed <- outcome$event[rows] * (columns$x - steps$mean[pmax(exit, 1), , drop = FALSE])
    expected <- columns$risk * (columns$x * lived[, 1] - lived[, -1])
    # The row's information is about the outer product of its `root`.
    root <- expected * sqrt(weight[rows] / (columns$risk * lived[, 1] + 1e-12))
    list(value = weight[rows] * (observed - expected), root = root, entry = entry, exit = exit)
  }
  before <- residuals_of(now, seq_along(start))
  small <- small_risk_sets(before$entry, before$exit, length(moments))
  at_risk <- steps$hazard / steps$variance
  function(new, rows) {
    new <- columns_of(new)
    after <- residuals_of(new, rows)
    change <- after$value - before$value[rows, , drop = FALSE]
    # In a small risk set the row's own risk moves the hazard's jump too.
    first <- findInterval(before$entry[rows], small)
    counts <- (findInterval(before$exit[rows], small) - first) * (new$stratum == now$stratum[rows])
    if (any(counts > 0)) {
      step <- small[sequence(counts, first + 1)]
      own <- rep(seq_along(rows), counts)
      added <- weight[rows] * (new$risk - now$risk[rows])
      moved <- -steps$hazard[step] * added[own] / (at_risk[step] + added[own])
      moved <- rowsum(moved * cbind(1, steps$mean[step, , drop = FALSE]), own)
      own <- which(counts > 0)
      pull <- new$risk[own] * new$x[own, , drop = FALSE] -
        now$risk[rows[own]] * now$x[rows[own], , drop = FALSE]
      change[own, ] <- change[own, ] - weight[rows[own]] * pull * moved[, 1] +
        added[own] * moved[, -1]
    }
    with_new_information(change, covariance, before$root[rows, , drop = FALSE], after$root)
  }
}

# The fit favours the observed values, by an amount that adds up over many columns. So a change of
# the score is taken to the coefficients by the information that the new row would leave.
with_new_information <- function(change, covariance, before, after) {
  step <- combinations(change, covariance)
  leverage <- rowSums(combinations(after, covariance) * after)
  change + before * rowSums(before * step) - after * rowSums(after * step) / (1 + leverage)
}

# A set of k rows errs by about 1 / k if a row's part in it is ignored. These are the smallest sets,
# until the others' errors sum to a tenth of the score's standard error, or the work is too much.
small_risk_sets <- function(entry, exit, count) {
  sizes <- cumsum(tabulate(entry + 1, count) - tabulate(exit + 1, count))
  by_size <- order(sizes)
  is_needed <- rev(cumsum(rev(1 / sizes[by_size]))) > 0.1 * sqrt(count)
  sort(by_size[is_needed & cumsum(as.numeric(sizes[by_size])) <= 50 * length(exit)])
}

influence_with_time_effects <- function(data, outcome, formula, observed, tt, part) {
  pieces <- split_into_periods(data, outcome, tt)
  written <- read_formula(formula)
  formula <- with_time_column(written, tt)
  model <- cox_influence(pieces$data, pieces$outcome, formula, observed = observed, part = part)
  model$name <- as_written(model$name, written, tt)
  counts <- tabulate(pieces$data$.row)
  in_pieces <- function(frame, rows) {
    own <- rep(seq_along(rows), counts[rows])
    piece <- sequence(counts[rows], cumsum(c(1, counts))[rows])
    columns <- c(lapply(frame, `[`, own), lapply(pieces$data[c(".row", ".t")], `[`, piece))
    list(frame = list2DF(columns), piece = piece, own = own)
  }
  replace(model, "changes", list(function(completed) {
    change_of <- model$changes(in_pieces(completed, seq_along(counts))$frame)
    function(new, rows) {
      split <- in_pieces(new, rows)
      rowsum(change_of(split$frame, split$piece), split$own)
    }
  }))
}
