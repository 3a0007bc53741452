# Curves that are averaged over the patients, with a column set to each of its values in turn.
#
# `worlds` has the patients' rows once for each value. `members` are their places among the rows of
# `data`, and `unit` numbers the independent units of those. `family` names a function of
# (data, outcome, worlds, share, times, taus, ...), which takes the fit's other arguments. For each
# world and cause it gives:
#   values      a row for each patient, and a column for each measure of predict-measures.R
#   influence   of each unit, on the mean of those values, through the fit. It may be NULL
#   loadings    for any other error of the fit. It may be NULL
#   end         the last time at which the curve is known
standardised_curves <- function(data, outcome, family, worlds, members, unit, times = NULL,
                                taus = NULL, reference = NULL, ...) {
  data$.unit <- unit
  worlds <- lapply(worlds, cbind, .unit = unit[members])
  share <- weights_of_rows(outcome)[members]
  share <- share / sum(share)
  measure <- function(times, taus) {
    found <- get(family, mode = "function")(data, outcome, worlds, share, times, taus, ...)
    measures_of_averages(found, share, unit[members], max(unit), reference)
  }
  measured_in_turns(measure, times, taus, nrow(data))
}

# `unit` is that of each patient, out of `units`.
measures_of_averages <- function(found, share, unit, units, reference) {
  curves <- lapply(found, lapply, function(curve) {
    if (!all(is.finite(curve$values))) refuse("A term of the model is undefined at those values.")
    estimate <- colSums(share * curve$values)
    # The patients are a sample too.
    deviations <- share * (curve$values - down_columns(estimate, curve$values))
    influence <- sums_by_unit(deviations, unit, units)
    if (!is.null(curve$influence)) influence <- influence + curve$influence
    list(estimate = estimate, loadings = rbind(influence, curve$loadings))
  })
  ends <- vapply(found, function(world) world[[1]]$end, numeric(1))
  # The usual differences cost nothing here, and would cost a second pass later.
  c(curve_measures(curves, reference), list(end = unname(ends), gaps = curve_measures(curves, 1)))
}

# For a curve that is known at `nodes`, of which the measures are sums by the columns of `mix`.
# `at(time)` gives each patient's `value`, and the `gradient` of their mean.
summed_over_nodes <- function(at, nodes, mix, patients) {
  values <- matrix(0, patients, ncol(mix))
  gradients <- vector("list", length(nodes))
  for (node in seq_along(nodes)) {
    own <- at(nodes[node])
    used <- which(mix[node, ] != 0)
    values[, used] <- values[, used] + outer(own$value, mix[node, used])
    gradients[[node]] <- own$gradient
  }
  list(values = values, gradients = do.call(rbind, gradients))
}

# Nodes and a mix for the `times`, and for each of `taus` by `rule(tau)`, which gives a `time` and a
# `width` for each piece of its area.
nodes_of_measures <- function(times, taus, rule) {
  pieces <- c(lapply(times, function(time) list(time = time, width = 1)), lapply(taus, rule))
  nodes <- lapply(pieces, `[[`, "time")
  mix <- matrix(0, sum(lengths(nodes)), length(pieces))
  mix[cbind(seq_len(nrow(mix)), rep(seq_along(nodes), lengths(nodes)))] <-
    unlist(lapply(pieces, `[[`, "width"))
  list(nodes = unlist(nodes), mix = mix)
}
