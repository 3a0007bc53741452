# A Cox model's cumulative hazard for a new row, step by step, with what its variance needs. The
# numbers are survfit()'s, which can't give them with tt(), a frailty or for several causes.

# Gives `paths(new)`, with one for each new row. A path has the `time` of each step, its `hazard`,
# and the `end` of its stratum's follow-up. Its `error(slopes)` is that of sum(slopes * hazard), for
# each column of `slopes`: a `variance`, and the `influence` of each unit, which causes share.
cox_curves <- function(data, outcome, formula, ties = "efron", observed = data, id = NULL,
                       tt = NULL) {
  if (has_sampling_weights(outcome)) {
    data$.unit <- sampling_units(data, formula, id)
    return(paths_of_model(cox_with_influence(data, outcome, formula, ties, observed, id, tt)))
  }
  model <- cox_baseline(data, outcome, formula, ties, observed, id, tt)
  paths_of_model(model[c("columns_of", "steps", "ends", "moments", "covariance")])
}

paths_of_model <- function(model) {
  steps <- model$steps
  paths <- function(new) {
    new$.unit <- 1
    columns <- model$columns_of(new)
    lapply(seq_len(nrow(new)), function(row) {
      own <- which(steps$stratum == columns$stratum[row])
      period <- if (is.null(model$moments)) 0 * own else match(steps$time[own], model$moments) - 1
      rows <- row + nrow(new) * period
      list(
        time = steps$time[own], end = model$ends[[columns$stratum[row]]],
        has_strata = length(model$ends) > 1, hazard = columns$risk[rows] * steps$hazard[own],
        error = function(slopes) {
          path_error(model, own, columns$risk[rows] * slopes, columns$x[rows, , drop = FALSE])
        }
      )
    })
  }
  list(paths = paths)
}

# The `fit` to the `fitted` rows, and its baseline hazard's `steps`. `columns_of(new)` gives the
# `x`, `risk` and `stratum` of new rows. With tt() it gives them at each of the `moments` in turn.
cox_baseline <- function(data, outcome, formula, ties = "efron", observed = data, id = NULL,
                         tt = NULL) {
  formula <- cox_formula(formula, observed)
  outcome <- merge_near_ties(outcome)
  fitted <- list(data = data, outcome = outcome)
  moments <- if (!is.null(tt)) sort(unique(outcome$time[outcome$event == 1]))
  if (!is.null(tt)) {
    fitted <- split_follow_up(data, outcome, moments, moments)
    formula <- with_time_column(formula, tt)
    if (is.null(id)) id <- ".row"
    data <- fitted$data[fitted$is_last, ]
  }
  fit <- call_coxph(formula, fitted$data, fitted$outcome, ties, id, x = TRUE)
  kept <- !is.na(fit$coefficients) & !is_frailty(fit$term)
  own <- cox_columns_of(fit, fitted$data, nrow(fitted$data))
  origin <- list(x = colMeans(own$x), offset = mean(own$offset))
  fitted$risk <- relative_risks(own, fit$coefficients[kept], origin) * exp(log_frailties(fit))
  fitted$stratum <- own$stratum
  list(
    fit = fit, kept = kept, fitted = fitted, moments = moments,
    steps = baseline_steps(fitted$outcome, own$stratum, own$x, fitted$risk, ties),
    ends = c(tapply(fitted$outcome$time, own$stratum, max)),
    covariance = as.matrix(fit$var)[kept, kept, drop = FALSE],
    columns_of = column_maker(fit, kept, origin, data, moments)
  )
}

relative_risks <- function(columns, beta, origin) {
  centred <- columns$x - down_columns(origin$x, columns$x)
  exp(c(centred %*% beta) + columns$offset - origin$offset)
}

# A function of its own, so that it keeps nothing of the size of the split rows.
column_maker <- function(fit, kept, origin, data, moments) {
  fit[c("x", "y", "residuals", "linear.predictors", "weights", "strata")] <- NULL
  list(kept, origin, data, moments) # evaluated now, which releases the caller's frame
  function(new) {
    if (!is.null(moments)) {
      times <- rep(moments, each = nrow(new))
      new <- list2DF(lapply(new, rep, length(moments)))
      new[c(".row", ".t")] <- list(1, times)
    }
    columns <- cox_columns_of(fit, rbind(data, new[names(data)]), nrow(data))
    rows <- -seq_len(nrow(data))
    list(
      x = columns$x[rows, , drop = FALSE], stratum = columns$stratum[rows],
      risk = relative_risks(columns, fit$coefficients[kept], origin)[rows]
    )
  }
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
# `of_ties` adds the plain `middle` of their means, and the hazard and its product with x that a
# tied event is `spared`.
baseline_steps <- function(outcome, stratum, x, risk, ties, of_ties = FALSE) {
  weight <- weights_of_rows(outcome)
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
    mean = means + down_columns(centre, means),
    tied = if (of_ties) {
      each <- left / left[, 1] + down_columns(c(0, centre), left)
      list(middle = rowsum(each, step) / counts, spared = rowsum(gone * share * each, step))
    }
  )
}

# `slopes` are in the baseline's jumps at its `own` steps, where the new row has the columns `x`.
# survfit()'s formula counts a weight as that many patients, so with weights it is by the influence.
path_error <- function(model, own, slopes, x) {
  steps <- model$steps
  if (is.null(model$units)) {
    gradient <- crossprod(slopes * steps$hazard[own], x - steps$mean[own, , drop = FALSE])
    of_coefficients <- rowSums((gradient %*% model$covariance) * gradient)
    return(list(variance = colSums(slopes^2 * steps$variance[own]) + of_coefficients))
  }
  all_slopes <- matrix(0, length(steps$time), ncol(slopes))
  all_slopes[own, ] <- slopes
  error <- error_of_average(model, all_slopes, crossprod(slopes * steps$hazard[own], x))
  variance <- if (is.null(error$loadings)) 0 else colSums(error$loadings^2)
  list(variance = variance, influence = error$influence)
}

total_variance <- function(errors) {
  total <- function(part) Reduce(`+`, lapply(errors, `[[`, part))
  total("variance") + if (is.null(errors[[1]]$influence)) 0 else colSums(total("influence")^2)
}

refuse_beyond_path <- function(times, path) {
  refuse_beyond(times, path$end, if (path$has_strata) " in a row's stratum")
}
