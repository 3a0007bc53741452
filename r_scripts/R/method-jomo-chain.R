# Joint-model imputation by jomo. One chain is burnt in, and each imputation branches off its end.
# That costs what one long chain does, and the branches can run side by side.

start_jomo_chain <- function(data, outcome, formula, burn_in = 1000, ...) {
  model <- jomo_model(data, outcome, formula, ...)
  if (length(model$design$targets) > 0) last_state(model, run_jomo(model, list(), burn_in))
}

# `bounds` has a lower and an upper limit by column. The dots are for jomo_model().
impute_jomo <- function(data, outcome, formula, spacing = 200, bounds = list(),
                        start = start_jomo_chain(data, outcome, formula, ...), ...) {
  force(start)
  model <- suppressMessages(jomo_model(data, outcome, formula, ...)) # the start has made its notes
  completed <- model$design$data
  trace <- NULL
  if (length(model$design$targets) > 0) {
    chain <- run_jomo(model, start, spacing)
    working <- bounded_draws(model, last_state(model, chain), jomo_draws(model, chain), bounds)
    draws <- final_draws(model$design, working)
    for (name in names(draws)) {
      if (!is.null(bounds[[name]]) && is.numeric(draws[[name]])) { # against rounding
        draws[[name]] <- pmin(pmax(draws[[name]], bounds[[name]][1]), bounds[[name]][2])
      }
      completed[[name]][is.na(completed[[name]])] <- draws[[name]]
    }
    trace <- jomo_trace(model, chain)
  }
  holes <- Filter(any, lapply(data, is.na))
  with_trace(Map(`[`, completed[names(holes)], holes), trace)
}

run_jomo <- function(model, start, iterations) {
  own <- model$levels$rows
  shared <- model$levels$clusters
  arguments <- list(Y = as_jomo_outcomes(own$y), X = own$x, nburn = iterations, output = 0)
  if (!is.null(model$clusters)) {
    arguments <- c(arguments, list(
      Z = unname(model$z), clus = model$clusters, l2cov.prior = cluster_prior(model)
    ))
  }
  if (!is.null(shared)) {
    arguments$Y2 <- as_jomo_outcomes(lapply(shared$y, `[`, shared$rows))
    arguments$X2 <- shared$x[shared$rows, , drop = FALSE]
  }
  start <- lapply(start, `+`, 0) # copies, which jomo overwrites
  utils::capture.output(chain <- do.call(jomo::jomo.MCMCchain, c(arguments, start)))
  chain
}

# jomo compares each level with the last, and holds that contrast between -3 and 4, which weakens a
# strong predictor. The commonest level is the one from which the others differ least.
as_jomo_outcomes <- function(targets) {
  data.frame(lapply(targets, function(x) {
    if (is.factor(x)) factor(x, levels(x)[order(table(x))], ordered = FALSE) else x
  }))
}

# The scale of the inverse Wishart prior, for standardised targets. jomo's own, 1, says that
# clusters differ as much as their members do, and with few clusters inflates their variance.
cluster_prior <- function(model) {
  size <- ncol(model$z) * sum(model$levels$rows$widths) + sum(model$levels$clusters$widths)
  diag(0.05, size)
}

# Under the names of jomo's arguments.
last_state <- function(model, chain) {
  last <- function(name) {
    draws <- chain[[name]]
    if (!is.null(draws)) matrix(draws[, , dim(draws)[3]], dim(draws)[1])
  }
  latent <- function(name, level) {
    values <- chain[[name]]
    if (is.null(values)) values <- last_imputation(chain)[names(level$y)] # no categories
    if (!is.null(level)) unname(as.matrix(values))
  }
  Filter(Negate(is.null), list(
    beta.start = last("collectbeta"),
    l2.beta.start = last("collect.l2.beta"),
    u.start = last("collectu"),
    l1cov.start = last("collectomega"),
    l2cov.start = last("collectcovu"),
    start.imp = latent("finimp.latnorm", model$levels$rows),
    l2.start.imp = latent("l2.finimp.latnorm", model$levels$clusters)
  ))
}

last_imputation <- function(chain) {
  imputed <- chain[["finimp"]][chain[["finimp"]]$Imputation == 1, ]
  imputed[order(imputed$id), ]
}

# The targets' working values, in the data's rows.
jomo_draws <- function(model, chain) {
  imputed <- last_imputation(chain)[model$levels$rows$rows, ]
  lapply(model$design$targets, function(target) {
    drawn <- imputed[[target$name]][target$missing]
    replace(target$values, target$missing, if (is.factor(drawn)) as.character(drawn) else drawn)
  })
}

# jomo keeps its parameters and not its imputations, so the mean is that which they imply.
jomo_trace <- function(model, chain) {
  own <- model$levels$rows
  effects <- NCOL(model$z) * sum(own$widths)
  series <- lapply(model$design$targets, function(target) {
    is_own <- target$name %in% names(own$y)
    level <- if (is_own) own else model$levels$clusters
    column <- level$first[[target$name]]
    holes <- is.na(level$y[[target$name]])
    beta <- chain[[if (is_own) "collectbeta" else "collect.l2.beta"]][, column, ]
    mean <- c(colMeans(level$x[holes, , drop = FALSE]) %*% matrix(beta, ncol(level$x)))
    covariance <- chain[[if (is_own) "collectomega" else "collectcovu"]]
    position <- column + if (is_own) 0 else effects
    spreads <- if (!is.factor(target$values)) list(sd = sqrt(covariance[position, position, ]))
    if (is_own && !is.null(model$clusters)) {
      own_effects <- (column - 1) * ncol(model$z) + seq_len(ncol(model$z))
      weights <- c(rowsum(model$z * holes, model$clusters)) / sum(holes)
      mean <- mean + c(weights %*% matrix(chain$collectu[, own_effects, ], length(weights)))
      spreads[["cluster sd"]] <- sqrt(chain$collectcovu[own_effects[1], own_effects[1], ])
    }
    c(list(mean = mean), spreads)
  })
  list(
    column = rep(names(series), lengths(series)),
    statistic = unlist(lapply(series, names), use.names = FALSE),
    values = matrix(unlist(series, use.names = FALSE), ncol = sum(lengths(series)))
  )
}
