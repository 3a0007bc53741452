# What a Cox model needs beyond coxph() when its weights are sampling or treatment weights. survival
# counts a weight as that many patients in a penalised fit and in cox.zph(). All of it serves
# clusters too, which survival ignores there.

# Gives a function of a `multiplier`, itself a function of the time. Each row's weighted score for
# `x` times that is what was `observed` less what was `expected`. `exposure` is its expected events,
# with the same multiplier, and `own_part` how much of that is due to its share of the risk sets.
row_scorer <- function(x, risk, outcome, stratum, ties) {
  weight <- weights_of_rows(outcome)
  is_event <- outcome$event == 1
  sets <- event_risk_sets(outcome, stratum, ties)
  steps <- baseline_steps(sets, x, risk, of_ties = TRUE)
  last <- pmax(sets$rows$exit, 1)
  own_part <- (weight * risk)^2 *
    c(sums_while_at_risk(sets, steps$variance, 1 + 0 * steps$time, sets$watched^2))
  function(multiplier = function(time) 1 + 0 * time) {
    scale <- multiplier(steps$time)
    lived <- sums_while_at_risk(sets, steps$hazard, scale * cbind(1, steps$mean)) -
      is_event * scale[last] * steps$tied$spared[last, , drop = FALSE]
    exposure <- weight * risk * lived[, 1]
    list(
      observed = weight * is_event * scale[last] * (x - steps$tied$middle[last, -1, drop = FALSE]),
      expected = exposure * x - weight * risk * lived[, -1, drop = FALSE],
      exposure = exposure, own_part = own_part, stratum = stratum,
      information = function() derivatives_of_sets(sets, x, risk, scale)$information
    )
  }
}

# The independent units of a robust variance, numbered from 1. A frailty is in the model instead.
sampling_units <- function(data, formula, id) {
  is_clustered <- "cluster" %in% all.names(read_formula(formula))
  labels <- clusters_of_rows(data, if (is_clustered) formula else "~ 1", id)
  if (is.null(labels)) seq_len(nrow(data)) else match(labels, unique(labels))
}

note_few_clusters <- function(unit) {
  if (anyDuplicated(unit) && max(unit) < 20) {
    note(
      "With only ", max(unit), " clusters, the standard errors are too small, and the tests are ",
      "unreliable. For effects within the clusters, put that column in strata() instead, or make ",
      "it a covariate."
    )
  }
}

# Without the rows' names, which every later sum would copy.
centred_columns <- function(x) unname(x) - down_columns(unname(colMeans(x)), x)

# A penalised fit's variance is V (I + P) V, for the information I and the penalty P. This puts the
# spread of the units' scores in the place of I. `outcome` has the weights as they were fitted.
with_penalised_sandwich <- function(fit, outcome, unit, ties) {
  frailty <- if (!is.null(fit$frail)) fit$assign[[Filter(is_frailty, names(fit$assign))]]
  x <- centred_columns(fit$x[, setdiff(seq_len(ncol(fit$x)), frailty), drop = FALSE])
  risk <- exp(fit$linear.predictors - mean(fit$linear.predictors))
  stratum <- if (is.null(fit$strata)) rep(1, nrow(x)) else as.integer(fit$strata)
  rows <- row_scorer(x, risk, outcome, stratum, ties)()
  scores <- rows$observed - rows$expected
  if (!is.null(frailty)) {
    cluster <- fit$x[, frailty]
    if (max(unit) <= max(cluster)) { # whole clusters were sampled, so their scores show the frailty
      return(with_sandwich(fit, scores, unit))
    }
    # A row moves its cluster's frailty too, which takes up part of its pull.
    theta <- fit$history[[Filter(is_frailty, names(fit$history))]]$theta
    curvature <- c(rowsum(rows$exposure, cluster)) + exp(fit$frail) / theta
    taken <- (rowsum(rows$expected, cluster) / curvature)[cluster, , drop = FALSE]
    scores <- scores - taken * (weights_of_rows(outcome) * outcome$event - rows$exposure)
    share <- stats::ave(rows$exposure, unit, FUN = sum) / curvature[cluster]
    rows$own_part <- rows$own_part + share * rows$exposure
  }
  robust <- with_sandwich(fit, scores / (1 - leverages(rows, unit, fit$var))[unit], unit)
  robust$var <- robust$var + fit$var - fit$var2
  robust
}

# As cox.zph(), by the robust score test of each term's product with the Kaplan-Meier scale of time.
# A penalised term is tested by its fitted curve, with one degree of freedom.
robust_proportionality <- function(fit, outcome, unit, ties) {
  outcome <- merge_near_ties(outcome)
  outcome$weight <- weights_of_rows(outcome)
  outcome$is_unsampled <- NULL # so the scale of time counts weights, not rows
  kept <- !is.na(fit$coefficients)
  x <- centred_columns(fit$x[, kept, drop = FALSE])
  spread <- sqrt(colMeans(x^2))
  x <- x / down_columns(spread, x)
  risk <- exp(fit$linear.predictors - mean(fit$linear.predictors))
  stratum <- if (is.null(fit$strata)) rep(1, nrow(x)) else as.integer(fit$strata)
  place_of <- share_with_events(outcome, stratum)
  row_scores <- row_scorer(x, risk, outcome, stratum, ties)
  plain <- row_scores()
  timed <- row_scores(place_of)
  information <- plain$information()
  # Less the part that fitting the coefficients takes away.
  taken <- pseudo_inverse(information) %*% timed$information()
  scores <- timed$observed - timed$expected - (plain$observed - plain$expected) %*% taken
  scores <- rowsum(scores, unit)
  untaken <- 1 - leverages(plain, unit, pseudo_inverse(information))
  unshrunk <- scores / untaken

  term <- fit$term[kept]
  terms <- unique(term)
  members <- outer(term, terms, `==`)
  is_single <- colSums(members) == 1
  # From the columns to each term's part of the linear predictor, or to its one column.
  curves <- members * spread * ifelse(term %in% terms[is_single], 1, fit$coefficients[kept])
  sizes <- sqrt(colSums(curves^2))
  tested <- lapply(seq_along(terms), function(k) {
    is_penalised <- terms[k] %in% names(fit$pterms)[fit$pterms > 0]
    cbind(if (is_penalised) curves[, k] / sizes[k] else diag(length(term))[, members[, k]])
  })
  table <- t(vapply(c(tested, list(do.call(cbind, tested))), function(columns) {
    score <- colSums(scores %*% columns)
    inverse <- pseudo_inverse(crossprod(unshrunk %*% columns))
    c(chisq = sum(score * inverse %*% score), df = attr(inverse, "rank"))
  }, c(chisq = 0, df = 0)))
  rownames(table) <- c(terms, "GLOBAL")

  is_event <- outcome$event == 1
  weight <- outcome$weight[is_event]
  curves <- curves / down_columns(sizes, curves)
  inverse <- pseudo_inverse(crossprod(curves, information %*% curves))
  to_terms <- sum(weight) * curves %*% (inverse / down_columns(sizes, inverse))
  y <- (plain$observed[is_event, , drop = FALSE] / weight) %*% to_terms
  centre <- ifelse(is_single, fit$coefficients[kept][match(terms, term)], 1)
  time <- outcome$time[is_event]
  # Each unit's pull on the smooth curve through the residuals, by each function of its basis.
  pulls <- lapply(asplit(trend_basis(place_of(time))$at_events, 2), function(shape) {
    rows <- row_scores(function(at) c(shape)[match(at, time)])
    rowsum((rows$observed - rows$expected) %*% to_terms, unit) / untaken
  })
  list(
    table = table, time = time, x = place_of(time), y = y + down_columns(centre, y),
    weight = weight, trend_spread = lapply(seq_along(terms), function(k) {
      crossprod(do.call(cbind, lapply(pulls, function(own) own[, k])))
    })
  )
}

# The share of each unit's residual that the coefficients and the baseline take up. A heavy unit
# draws the fit toward itself, so without this its variance is too small. The cap is that of Fay and
# Graubard (2001).
leverages <- function(rows, unit, covariance) {
  exposure <- c(rowsum(rows$exposure, unit)) + 1e-300
  expected <- rowsum(rows$expected, unit)
  of_coefficients <- rowSums((expected %*% covariance) * expected)
  # The baseline takes nothing from the score of a unit that has a stratum to itself.
  is_shared <- rows$stratum %in% rows$stratum[unit != unit[match(rows$stratum, rows$stratum)]]
  pmin((of_coefficients + c(rowsum(is_shared * rows$own_part, unit))) / exposure, 0.75)
}

# A function of the time: one less the weighted Kaplan-Meier curve, just before then.
share_with_events <- function(outcome, stratum) {
  is_event <- outcome$event == 1
  moments <- sort(unique(outcome$time[is_event]))
  at_risk <- if (is.null(outcome$is_lingering)) {
    weight_at_risk(outcome, moments)
  } else { # cox.zph() counts rows
    weight_with_lingering(outcome, stratum, moments, is_counted = !has_sampling_weights(outcome))
  }
  free <- cumprod(c(1, 1 - c(rowsum(outcome$weight[is_event], outcome$time[is_event])) / at_risk))
  function(time) 1 - free[findInterval(time, moments, left.open = TRUE) + 1]
}

pseudo_inverse <- function(x) {
  parts <- eigen(x, symmetric = TRUE)
  kept <- parts$values > 1e-10 * parts$values[1]
  vectors <- parts$vectors[, kept, drop = FALSE]
  structure(vectors %*% (t(vectors) / parts$values[kept]), rank = sum(kept))
}
