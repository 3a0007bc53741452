# The cumulative incidence of many patients, from that at a few nodes: see predict-interpolate.R.
#
# An incidence is a smooth function of the causes' risks. Its gradient in one cause's coefficients
# is a x - b, where a and b are such functions too. So for z, which is a x for each cause in turn,
# its variance is v + 2 u'z + z'Wz, with smooth v and u and the coefficients' covariance W.

# For each row of `new`, the `count` numbers of aalen_johansen(). They are NA where interpolation
# would be slower, or not precise enough.
interpolated_incidences <- function(curves, new, times, count) {
  found <- matrix(NA_real_, nrow(new), count)
  if (nrow(new) < 100 || max(vapply(curves, count_periods, 0)) > 1) {
    return(found)
  }
  columns <- lapply(curves, columns_on_demand, new)
  stratum <- columns[[1]]$stratum
  for (rows in split(seq_along(stratum), stratum)) {
    if (any(times > curves[[1]]$ends[[stratum[rows[1]]]])) next # to be refused
    patients <- lapply(columns, function(own) own$of_rows(rows))
    scores <- log(do.call(cbind, lapply(patients, `[[`, "risk")))
    interpolation <- interpolation_in(scores, length(rows) / 2, error = 1e-13)
    if (is.null(interpolation)) next
    found[rows, ] <- incidences_of_stratum(curves, stratum[rows[1]], patients, times, interpolation)
  }
  found
}

incidences_of_stratum <- function(curves, stratum, patients, times, interpolation) {
  centres <- lapply(patients, function(own) colMeans(own$x))
  parts_at <- parts_of_incidence(curves, stratum, centres, times)
  nodes <- lapply(asplit(exp(interpolation$nodes), 1), parts_at)
  x <- centred_columns(do.call(cbind, lapply(patients, `[[`, "x")))
  of_column <- rep(seq_along(curves), lengths(centres))
  covariance <- joint_covariance(curves)
  measures <- ncol(nodes[[1]])
  found <- matrix(0, nrow(x), 2 * measures)
  is_precise <- TRUE
  for (measure in seq_len(measures)) {
    at_nodes <- t(vapply(nodes, function(parts) parts[, measure], nodes[[1]][, 1]))
    parts <- interpolation$spread(at_nodes)
    z <- parts[, 2 + of_column, drop = FALSE] * x
    u <- parts[, -seq_len(2 + length(curves)), drop = FALSE]
    variance <- parts[, 2] + 2 * rowSums(u * z) + quadratic_forms(z, covariance)
    found[, measure + c(0, measures)] <- c(parts[, 1], variance)
    # The error is a share of the largest value at a node, so a tiny value would have few digits.
    least <- 1e-6 * c(max(at_nodes[, 1]), max(at_nodes[, 2]))
    is_precise <- is_precise & pmin(parts[, 1], 1 - parts[, 1]) >= least[1] & variance >= least[2]
  }
  found[!is_precise %in% TRUE, ] <- NA
  found
}

# Gives a function of the causes' risks. That gives a column for each time within each cause, of the
# estimate, v, each cause's a, and u, for columns less their `centres`.
parts_of_incidence <- function(curves, stratum, centres, times) {
  own <- lapply(curves, function(model) {
    which(model$steps$stratum == stratum & model$steps$time <= max(times))
  })
  baselines <- Map(function(model, own, centre) {
    means <- model$steps$mean[own, , drop = FALSE]
    x <- array(down_columns(centre, means), dim(means))
    list(
      model = model, own = own, time = model$steps$time[own], hazard = model$steps$hazard[own],
      x = x, gaps = x - means
    )
  }, curves, own, centres)
  steps <- joint_steps(baselines, times)
  function(risks) {
    paths <- Map(function(baseline, risk) list(hazard = risk * baseline$hazard), baselines, risks)
    do.call(cbind, lapply(incidences_with_slopes(paths, times, steps), function(incidence) {
      errors <- Map(error_at_centre, baselines, Map(`*`, risks, incidence$slopes))
      influence <- Reduce(`+`, lapply(errors, `[[`, "influence"))
      u <- Map(function(model, error) {
        if (is.null(model$influence)) error$leaning else crossprod(model$influence, influence)
      }, curves, errors)
      a <- lapply(errors, `[[`, "exposure")
      do.call(rbind, c(list(incidence$estimate, total_variance(errors)), a, u))
    }))
  }
}

# path_error() of a patient at the centre, with her a as `exposure`. Its `leaning` is its
# covariance with the coefficients, unless that is by an influence.
error_at_centre <- function(baseline, slopes) {
  model <- baseline$model
  c(path_error(model, baseline$own, slopes, baseline$x), list(
    exposure = c(baseline$hazard %*% slopes),
    leaning = model$covariance %*% crossprod(baseline$gaps, slopes * baseline$hazard)
  ))
}

joint_covariance <- function(curves) {
  influence <- do.call(cbind, lapply(curves, `[[`, "influence"))
  if (!is.null(influence)) {
    return(crossprod(influence))
  }
  cause <- rep(seq_along(curves), vapply(curves, function(model) ncol(model$covariance), 0))
  covariance <- diag(0, length(cause))
  covariance[outer(cause, cause, `==`)] <- unlist(lapply(curves, `[[`, "covariance"))
  covariance
}
