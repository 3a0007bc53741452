# A Cox model's cumulative hazard for a new row, step by step, with what its variance needs. The
# numbers are survfit()'s, which can't give them with tt(), a frailty or for several causes.

# Gives `paths(new)`, with one for each new row. A path has the `time` of each step and the `end` of
# its stratum's follow-up. For each step it has the `hazard`, its `variance` given the coefficients,
# and its `gradient` in them. `covariance` is theirs.
cox_curves <- function(data, outcome, formula, ties = "efron", observed = data, id = NULL,
                       tt = NULL) {
  formula <- cox_formula(formula, observed)
  outcome <- merge_near_ties(outcome)
  fitted <- list(data = data, outcome = outcome)
  if (!is.null(tt)) {
    moments <- sort(unique(outcome$time[outcome$event == 1]))
    fitted <- split_follow_up(data, outcome, moments, moments)
    formula <- with_time_column(formula, tt)
    if (is.null(id)) id <- ".row"
    data <- fitted$data[fitted$is_last, ]
  }
  fit <- call_coxph(formula, fitted$data, fitted$outcome, ties, id, x = TRUE)
  kept <- !is.na(fit$coefficients) & !is_frailty(fit$term)
  own <- cox_columns_of(fit, fitted$data, nrow(fitted$data))
  centre <- colMeans(own$x)
  log_risk <- function(columns) {
    c((columns$x - down_columns(centre, columns$x)) %*% fit$coefficients[kept]) + columns$offset
  }
  level <- mean(own$offset)
  risk <- exp(log_risk(own) - level + log_frailties(fit))
  steps <- baseline_steps(fitted$outcome, own$stratum, own$x, risk, ties)
  ends <- c(tapply(fitted$outcome$time, own$stratum, max))
  fit[c("x", "y", "residuals", "linear.predictors", "weights", "strata")] <- NULL
  rm(fitted, own, risk)

  paths <- function(new) {
    times <- if (is.null(tt)) 1 else length(moments)
    new <- new[rep(seq_len(nrow(new)), each = times), , drop = FALSE]
    if (!is.null(tt)) new[c(".row", ".t")] <- list(1, rep_len(moments, nrow(new)))
    columns <- cox_columns_of(fit, rbind(data, new[names(data)]), nrow(data))
    risks <- exp(log_risk(columns) - level)
    lapply(nrow(data) + seq(1, nrow(new), by = times), function(first) {
      own <- which(steps$stratum == columns$stratum[first])
      rows <- first + if (is.null(tt)) 0 * own else match(steps$time[own], moments) - 1
      hazard <- risks[rows] * steps$hazard[own]
      list(
        time = steps$time[own], end = ends[[columns$stratum[first]]], has_strata = length(ends) > 1,
        hazard = hazard, variance = risks[rows]^2 * steps$variance[own],
        gradient = hazard * (columns$x[rows, , drop = FALSE] - steps$mean[own, , drop = FALSE])
      )
    })
  }
  list(paths = paths, covariance = as.matrix(fit$var)[kept, kept, drop = FALSE])
}

# The model matrix, stratum and offset of some `rows`, which start with a count of `fitted` ones.
cox_columns_of <- function(fit, rows, fitted) {
  evaluate <- function(call) eval(call, rows, environment(fit$terms))
  stratum <- strata_of_rows(fit$terms, rows, fitted)
  x <- refusing_new_levels(stats::model.matrix(fit, rows))
  of_frailty <- unlist(fit$assign[is_frailty(names(fit$assign))])
  x <- x[, setdiff(seq_len(ncol(x)), of_frailty), drop = FALSE]
  is_estimated <- !is.na(fit$coefficients[!is_frailty(fit$term)])
  offset <- Reduce(`+`, lapply(calls_to("offset", fit$terms), evaluate), numeric(nrow(rows)))
  list(x = unname(x[, is_estimated, drop = FALSE]), stratum = stratum, offset = offset)
}

# For each event time in each stratum: the hazard at a risk of 1, its variance, and the `mean` of x
# among those at risk. By Efron's rule, tied events leave the risk set a share at a time.
baseline_steps <- function(outcome, stratum, x, risk, ties) {
  weight <- if (is.null(outcome$weight)) rep(1, nrow(x)) else outcome$weight
  is_event <- outcome$event == 1
  sets <- stratified_risk_sets(time_ranks(outcome), is_event, logical(nrow(x)), stratum, weight)
  centre <- colMeans(x)
  x <- cbind(1, x - down_columns(centre, x))
  sum_up <- risk_set_summer(sets, x[sets$row, , drop = FALSE])
  totals <- summed_by_magnitude((weight * risk)[sets$row], sum_up)
  events <- which(is_event)[order(sets$rows$exit[is_event])]
  step <- sets$rows$exit[events]
  counts <- tabulate(step)
  gone <- if (ties == "efron") (sequence(counts) - 1) / counts[step] else 0
  of_events <- rowsum((weight * risk)[events] * x[events, , drop = FALSE], step)
  left <- totals[step, , drop = FALSE] - gone * of_events[step, , drop = FALSE]
  share <- (sets$events / counts)[step] / left[, 1]
  sums <- unname(rowsum(cbind(share / left[, 1], share * left / left[, 1]), step))
  means <- sums[, -(1:2), drop = FALSE] / sums[, 2]
  first <- events[!duplicated(step)]
  list(
    time = outcome$time[first], stratum = stratum[first], hazard = sums[, 2], variance = sums[, 1],
    mean = means + down_columns(centre, means)
  )
}

# The variance of sum(slopes * hazard) along a path, for each column of `slopes`.
path_variance <- function(path, slopes, covariance) {
  gradient <- crossprod(slopes, path$gradient)
  colSums(slopes^2 * path$variance) + rowSums((gradient %*% covariance) * gradient)
}

refuse_beyond_path <- function(times, path) {
  refuse_beyond(times, path$end, if (path$has_strata) " in a row's stratum")
}
