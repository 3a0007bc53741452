# The score residuals of a Cox model for any covariates: see diagnostics/misfit.R.

cox_influence <- function(data, outcome, formula, ties = "efron", observed = data, id = NULL,
                          tt = NULL, part = "hazard") {
  if (!is.null(tt)) {
    return(influence_with_time_effects(data, outcome, formula, ties, observed, tt, part))
  }
  outcome <- merge_near_ties(outcome)
  model <- cox_baseline(data, outcome, formula, ties, observed)
  fit <- model$fit
  steps <- model$steps
  ranks <- time_ranks(outcome)
  start <- rep_len(ranks$start, nrow(outcome))
  origin_of <- function(stratum) (stratum - 1) * (ranks$count + 1)
  moments <- origin_of(steps$stratum) + ranks$time[match(steps$time, outcome$time)]
  sums <- rbind(0, column_cumsums(steps$hazard * cbind(1, steps$mean)))
  frailty <- rep_len(exp(log_frailties(fit)), nrow(outcome))
  weight <- weights_of_rows(outcome)
  score <- function(new, rows) {
    columns <- model$columns_of(new)
    origin <- origin_of(columns$stratum)
    exit <- findInterval(origin + ranks$time[rows], moments)
    entry <- findInterval(origin + start[rows], moments)
    lived <- sums[exit + 1, , drop = FALSE] - sums[entry + 1, , drop = FALSE]
    observed <- outcome$event[rows] * (columns$x - steps$mean[pmax(exit, 1), , drop = FALSE])
    expected <- columns$risk * frailty[rows] * (columns$x * lived[, 1] - lived[, -1])
    weight[rows] * (observed - expected)
  }
  covariance <- as.matrix(if (is.null(fit$naive.var)) fit$var else fit$naive.var)
  list(
    part = rep(part, sum(model$kept)), name = names(fit$coefficients)[model$kept], score = score,
    covariance = covariance[model$kept, model$kept, drop = FALSE]
  )
}

influence_with_time_effects <- function(data, outcome, formula, ties, observed, tt, part) {
  pieces <- split_into_periods(data, outcome, tt)
  written <- read_formula(formula)
  formula <- with_time_column(written, tt)
  model <- cox_influence(pieces$data, pieces$outcome, formula, ties, observed, part = part)
  for (call in calls_to("tt", written)) {
    spelled <- deparse1(with_time_column(call, tt))
    model$name <- sub(spelled, deparse1(call), model$name, fixed = TRUE)
  }
  counts <- tabulate(pieces$data$.row)
  score_pieces <- model$score
  model$score <- function(new, rows) {
    own <- rep(seq_along(rows), counts[rows])
    piece <- sequence(counts[rows], cumsum(c(1, counts))[rows])
    new <- c(lapply(new, `[`, own), lapply(pieces$data[c(".row", ".t")], `[`, piece))
    rowsum(score_pieces(list2DF(new), piece), own)
  }
  model
}
