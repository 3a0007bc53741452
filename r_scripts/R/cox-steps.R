# Sums over the risk sets of a Cox model's events, in time that is linear in the rows.

# stratified_risk_sets(), with the `time` and `stratum` of each step. Its `tied` events are in the
# order of their steps. By Efron's rule they leave the risk set a share at a time, which has `gone`.
event_risk_sets <- function(outcome, stratum, ties) {
  is_event <- outcome$event == 1
  sets <- stratified_risk_sets(
    time_ranks(outcome), is_event, logical(length(is_event)), stratum, weights_of_rows(outcome)
  )
  events <- which(is_event)[order(sets$rows$exit[is_event])]
  step <- sets$rows$exit[events]
  counts <- tabulate(step)
  first <- events[!duplicated(step)]
  c(sets, list(time = outcome$time[first], stratum = stratum[first], tied = list(
    row = events, step = step, counts = counts, weight = (sets$events / counts)[step],
    gone = (ties == "efron") * (sequence(counts) - 1) / counts[step]
  )))
}

# For each of the tied events, the totals of risk * x among those who are left. x starts with 1.
totals_at_events <- function(sets, x, risk) {
  risk <- sets$weight * risk
  sum_up <- risk_set_summer(sets, x[sets$row, , drop = FALSE])
  totals <- summed_by_magnitude(risk[sets$row], sum_up)
  tied <- sets$tied
  of_events <- rowsum(risk[tied$row] * x[tied$row, , drop = FALSE], tied$step)
  unname(totals[tied$step, , drop = FALSE] - tied$gone * of_events[tied$step, , drop = FALSE])
}

# For each row, the sum of the `values` of the steps at which it is at risk.
sums_while_at_risk <- function(sets, values) {
  sums <- rbind(0, column_cumsums(values))
  sums[sets$rows$exit + 1, , drop = FALSE] - sums[sets$rows$entry + 1, , drop = FALSE]
}

# For each event time in each stratum: the hazard at a risk of 1, its variance, and the `mean` of x
# among those at risk. `of_ties` adds the plain `middle` of the tied events' means, and the hazard
# and its product with x that a tied event is `spared`.
baseline_steps <- function(sets, x, risk, of_ties = FALSE) {
  centre <- colMeans(x)
  left <- totals_at_events(sets, cbind(1, x - down_columns(centre, x)), risk)
  steps_of_totals(sets, left, centre, of_ties)
}

# From totals_at_events(), of columns less their `centre`.
steps_of_totals <- function(sets, left, centre, of_ties = FALSE) {
  tied <- sets$tied
  share <- tied$weight / left[, 1]
  sums <- unname(rowsum(cbind(share / left[, 1], share * left / left[, 1]), tied$step))
  means <- sums[, -(1:2), drop = FALSE] / sums[, 2]
  list(
    time = sets$time, stratum = sets$stratum, hazard = sums[, 2], variance = sums[, 1],
    mean = means + down_columns(centre, means),
    tied = if (of_ties) {
      each <- left / left[, 1] + down_columns(c(0, centre), left)
      list(
        middle = rowsum(each, tied$step) / tied$counts,
        spared = rowsum(tied$gone * share * each, tied$step)
      )
    }
  )
}

# survival's weighted score residuals, which take it a time that grows with the square of the rows.
score_residuals <- function(sets, x, risk) {
  x <- centred_columns(x)
  steps <- baseline_steps(sets, x, risk, of_ties = TRUE)
  last <- pmax(sets$rows$exit, 1)
  lived <- sums_while_at_risk(sets, steps$hazard * cbind(1, steps$mean)) -
    sets$is_event * steps$tied$spared[last, , drop = FALSE]
  observed <- sets$is_event * (x - steps$tied$middle[last, -1, drop = FALSE])
  unname(sets$weight * (observed - risk * (x * lived[, 1] - lived[, -1, drop = FALSE])))
}
