# The test of proportional subdistribution hazards, with the numbers of cox.zph() on the rows of
# finegray(). It is the score test of each term's product with the Kaplan-Meier scale of time
# (Grambsch and Therneau 1994).

lingering_proportionality <- function(fit, outcome, ties) {
  kept <- !is.na(fit$coefficients)
  x <- centred_columns(fit$x[, kept, drop = FALSE])
  spread <- sqrt(colMeans(x^2))
  x <- x / down_columns(spread, x)
  risk <- exp(fit$linear.predictors)
  stratum <- if (is.null(fit$strata)) rep(1, nrow(x)) else as.integer(factor(fit$strata))
  sets <- event_risk_sets(outcome, stratum, ties)
  step <- sets$tied$step
  place <- share_with_events(outcome, stratum)(sets$time)
  scale <- place - mean(place[step])
  middle <- baseline_steps(sets, x, risk, of_ties = TRUE)$tied$middle[step, -1, drop = FALSE]
  residuals <- x[sets$tied$row, , drop = FALSE] - middle
  information <- lapply(0:2, function(power) {
    derivatives_of_sets(sets, x, risk, scale^power)$information
  })
  # Less the part that fitting the coefficients takes away.
  covariance <- information[[3]] - information[[2]] %*% solve(information[[1]], information[[2]])
  score <- colSums(scale[step] * residuals)
  term <- fit$term[kept]
  terms <- unique(term)
  members <- outer(term, terms, `==`)
  table <- t(apply(cbind(members, TRUE), 2, function(own) {
    c(chisq = sum(score[own] * solve(covariance[own, own], score[own])), df = sum(own))
  }))
  rownames(table) <- c(terms, "GLOBAL")

  # The residuals are of each term's one column, or of its part of the linear predictor. They are
  # scaled by the mean information of the events in the strata where the term varies.
  is_single <- colSums(members) == 1
  curves <- members * spread * ifelse(term %in% terms[is_single], 1, fit$coefficients[kept])
  sizes <- sqrt(colSums(curves^2))
  curves <- curves / down_columns(sizes, curves)
  varies <- rowsum(abs(x - x[match(stratum, stratum), , drop = FALSE]), stratum) %*% members > 0
  shared <- crossprod(varies, tabulate(sets$stratum[step], nrow(varies)) * varies)
  mean_information <- crossprod(curves, information[[1]] %*% curves) / pmax(shared, 1)
  y <- matrix(NA_real_, length(step), length(terms))
  for (events in rows_by_pattern(varies[sets$stratum[step], , drop = FALSE])) {
    own <- varies[sets$stratum[step[events[1]]], ]
    if (!any(own)) next
    y[events, own] <- residuals[events, , drop = FALSE] %*% curves[, own] %*%
      solve(mean_information[own, own])
  }
  centre <- ifelse(is_single, fit$coefficients[kept][match(terms, term)], 1)
  list(
    table = table, time = sets$time[step], x = place[step],
    var = solve(mean_information) / tcrossprod(sizes),
    y = y / down_columns(sizes, y) + down_columns(centre, y)
  )
}
