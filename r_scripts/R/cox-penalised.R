# frailty() and pspline(), which coxph() fits with a penalty.

# As bind_formula(), with survival's own meaning of those two.
cox_formula <- function(formula, observed) {
  bound <- bind_formula(formula, observed)
  functions <- environment(bound)
  if (!is_penalised(bound)) {
    return(bound)
  }
  functions$.frailty <- functions$frailty <- function(x, ...) {
    term <- do.call(survival::frailty, c(list(match(x, unique(x))), theta = functions$.theta))
    with_weighted_events(term, functions$.weight)
  }
  functions$.units <- list()
  functions$.pspline <- functions$pspline <- function(x, ...) {
    written <- substitute(x)
    options <- list(...)
    ends <- range(eval(written, observed, functions), na.rm = TRUE)
    # survival's test of the linear part fails in an extreme unit. A power of two changes no digit.
    unit <- functions$.units[[deparse1(written)]] <- 2^floor(log2(max(abs(ends))))
    x <- x / unit
    options[["Boundary.knots"]] <- ends / unit
    basis <- do.call(survival::pspline, c(list(quote(x)), options))
    name <- paste0("ps(", deparse1(written), ")")
    `attr<-`(basis, "varname", sub("ps(x)", name, attr(basis, "varname"), fixed = TRUE))
  }
  bound
}

is_penalised <- function(formula) any(c("frailty", "pspline") %in% all.names(formula))

# coxph() is told of no cluster or id. For a penalised fit survival 3.8 would ignore them, and 3.5
# would leave the penalty out of the robust variance, or stop.
penalised_coxph <- function(formula, data, outcome, ties, id, tt, x = FALSE, ...) {
  outcome <- merge_near_ties(outcome)
  unit <- sampling_units(data, formula, id)
  is_weighted <- !is.null(outcome$weight)
  is_robust <- is_weighted ||
    (has_robust_variance(formula, data, outcome, id) && !is_frailty_of(unit, formula, data))
  scale <- if (is_weighted) scale_for_penalty(outcome, unit) else 1
  if (is_weighted) {
    ties <- ties_for_penalised(outcome, ties)
    outcome[c("weight", "has_later_variance")] <- list(scale * outcome$weight, 1)
  }
  if ("cluster" %in% all.names(formula)) formula <- without_groups(formula, NULL)
  fit <- coxph_itself(
    formula, data, outcome, ties, NULL, tt,
    x = x || is_robust, toler.chol = tolerance_for_penalised(data), ...
  )
  # Or the columns of new rows would lose the coding of a frailty that has few clusters.
  fit$xlevels <- fit$xlevels[!is_frailty(as_first_named(names(fit$xlevels)))]
  if (is_robust && length(fit$coefficients) > 0) {
    fit <- with_penalised_sandwich(fit, outcome, unit, ties)
    fit$naive.var <- scale * fit$naive.var
  }
  fit
}

# Whether each `unit` has a frailty of its own, so that the model already ties its rows together.
is_frailty_of <- function(unit, formula, data) {
  cluster <- clusters_of_rows(data, formula)
  "frailty" %in% all.names(formula) && identical(unit, match(cluster, unique(cluster)))
}

ties_for_penalised <- function(outcome, ties) {
  is_tied <- anyDuplicated(outcome$time[outcome$event == 1]) > 0
  if (ties == "breslow" || is.null(outcome$start) || !is_tied) {
    return(ties)
  }
  note(
    "Tied events were taken by Breslow's rule, as R has Efron's wrong for weighted start-stop ",
    "rows beside frailty() or pspline(). With cluster() or ns() it is right."
  )
  "breslow"
}

# A penalised fit does not scale its columns, so it takes one of tiny values for a constant.
tolerance_for_penalised <- function(data) {
  spreads <- vapply(Filter(is.double, data), stats::var, numeric(1))
  .Machine$double.eps^0.75 * min(1, 1e6 * spreads[spreads > 0])
}

# survival's search for a frailty's variance can creep toward it from one side, and stop far away.
# `run()` fits. Its own answer stands unless another has a clearly higher marginal likelihood.
with_finished_search <- function(run, functions, gain = 1) {
  if (is.null(functions$.frailty)) {
    return(run())
  }
  said <- list() # held back, as they concern the first fit alone
  fit <- withCallingHandlers(run(), warning = function(warning) {
    said <<- c(said, list(warning))
    invokeRestart("muffleWarning")
  })
  on.exit(functions$.theta <- NULL)
  at_root <- function(root) {
    functions$.theta <- root^2
    run()
  }
  if (!is.null(root <- better_root(frailty_search(fit), at_root, gain))) {
    return(at_root(root))
  }
  for (own in said) warning(own)
  fit
}

frailty_search <- function(fit) Find(function(own) !is.null(own$c.loglik), fit$history)

# The root of the variance at which the likelihood is highest, if that is a `gain` on R's `search`.
better_root <- function(search, at_root, gain) {
  if (is.null(search$history)) {
    return(NULL)
  }
  roots <- sqrt(search$history[, 1])
  values <- search$history[, 3]
  if (is.null(ends <- unsearched_roots(roots, values, gain))) {
    return(NULL)
  }
  needed <- search$c.loglik + gain
  callCC(function(give_up) {
    value <- function(root) {
      roots <<- c(root, roots)
      values <<- c(frailty_search(suppressWarnings(at_root(root)))$c.loglik, values)
      lacking <- needed - max(values)
      if (lacking > 0 && is.null(unsearched_roots(roots, values, lacking))) give_up(NULL)
      values[1]
    }
    # Much nearer to zero, a fit may not converge.
    best <- stats::optimize(value, ends + 0.01 * (ends == 0), maximum = TRUE, tol = 1e-3)
    if (best$objective > needed) best$maximum
  })
}

# The neighbours of the best of some tries, unless a concave curve can't `gain` much between them.
unsearched_roots <- function(roots, values, gain) {
  values <- values[order(roots)]
  roots <- sort(roots)
  best <- which.max(values)
  if (best %in% c(1, length(roots))) {
    return(NULL)
  }
  around <- best + c(-1, 1)
  widths <- abs(roots[around] - roots[best])
  if (isTRUE(max((values[best] - values[around]) / widths * rev(widths)) > gain)) roots[around]
}

# survival chooses a frailty's variance by each cluster's count of events, without their weights.
with_weighted_events <- function(term, weight) {
  choose <- attr(term, "cfun")
  if (!is.null(weight)) {
    attr(term, "cfun") <- function(opt, iter, old, group, status, loglik) {
      # Five clusters or fewer come as a matrix of their indicators.
      total <- function(events) if (is.matrix(group)) events %*% group else rowsum(events, group)
      change <- function(theta) {
        integrated_out(total(weight * status), theta) - integrated_out(total(status), theta)
      }
      choose(opt, iter, old, group, status, loglik + change(old$theta))
    }
  }
  term
}

# What the marginal log-likelihood has beyond the penalised one, for clusters with these `events`
# (Therneau, Grambsch and Pankratz 2003).
integrated_out <- function(events, theta) {
  if (theta < 1e-7) {
    return(0)
  }
  shape <- 1 / theta
  total <- shape + events
  sum(events + shape * log(shape) - total * log(total) + lgamma(total) - lgamma(shape))
}

# From survival 3.8, coxph() takes any pspline() or frailty() to be its own, so ours are renamed.
with_own_penalties <- function(formula) {
  names <- list(pspline = quote(.pspline), frailty = quote(.frailty))
  formula[[2]] <- do.call(substitute, list(formula[[2]], names))
  formula
}

as_first_named <- function(terms) sub("^[.](pspline|frailty)\\(", "\\1(", terms)

is_frailty <- function(terms) startsWith(as.character(terms), "frailty(")

# What a penalised fit has beside its coefficients. Each has a `kind`, which says how it is pooled,
# and a `spread`: the variance of a number, or the degrees of freedom of a chi-square.
penalised_extras <- function(fit) {
  # survival's own printers of a term find its functions only if the package is attached.
  fit$printfun <- lapply(fit$printfun, function(printer) {
    if (is.function(printer)) `environment<-`(printer, asNamespace("survival"))
  })
  # It may warn of its own test of a frailty, which is not used.
  table <- suppressWarnings(summary(fit, maxlabel = 1000))$coefficients
  of_term <- function(term) {
    if (is_frailty(term)) {
      name <- paste("variance of", term)
      return(data.frame(name, kind = "variance", value = fit$history[[term]]$theta, spread = 0))
    }
    rows <- table[paste0(term, c(", linear", ", nonlin")), ]
    written <- match.call(function(x, ...) NULL, str2lang(term))$x
    rows[1, 1:2] <- rows[1, 1:2] / get(".units", environment(fit$terms))[[deparse1(written)]]
    data.frame(
      name = paste0(term, c("", ", linear", ", nonlinear")),
      kind = c("chi_square", "number", "chi_square"),
      value = c(sum(rows[, "Chisq"]), rows[1, "coef"], rows[2, "Chisq"]),
      spread = c(sum(rows[, "DF"]), rows[1, "se(coef)"]^2, rows[2, "DF"])
    )
  }
  as.list(do.call(rbind, lapply(names(fit$pterms)[fit$pterms > 0], of_term)))
}

# The log of each fitted row's frailty.
log_frailties <- function(fit) {
  term <- Filter(is_frailty, names(fit$assign))
  if (length(term) == 0) {
    return(0)
  }
  x <- fit$x[, fit$assign[[term]], drop = FALSE]
  if (is.null(fit$frail)) c(x %*% fit$coefficients[fit$assign[[term]]]) else fit$frail[x]
}

# For the sampler: the log of each row's gamma frailty, given the `events` that its cluster had and
# those `expected` without one. The variance is drawn with the frailties integrated out, under a
# uniform prior on its root.
draw_log_frailties <- function(cluster, events, expected) {
  events <- c(rowsum(events, cluster))
  expected <- c(rowsum(expected, cluster))
  log_posterior <- function(roots) {
    vapply(1 / roots^2, function(shape) {
      total <- shape + events
      sum(lgamma(total) - lgamma(shape) + shape * log(shape) - total * log(shape + expected))
    }, numeric(1))
  }
  coarse <- seq(0.1, 2.9, by = 0.2)
  values <- log_posterior(coarse)
  ends <- range(coarse[values > max(values) - 8]) + c(-0.2, 0.2)
  roots <- seq(max(ends[1], 0.01), ends[2], length.out = 30)
  values <- log_posterior(roots)
  shape <- 1 / sample(roots, 1, prob = exp(values - max(values)))^2
  log(pmax(stats::rgamma(length(events), shape + events, shape + expected), 1e-8))[cluster]
}

# The same fit with its frailties as an offset, which is how cox.zph() means to take them.
with_fixed_frailties <- function(fit, data, outcome, formula, ties = "efron", observed = data,
                                 id = NULL) {
  term <- Filter(is_frailty, names(fit$assign))
  if (length(term) == 0) {
    return(fit)
  }
  data$.frailty <- log_frailties(fit)
  formula <- sub(term, "offset(.frailty)", formula, fixed = TRUE)
  coxph_with_its_data(data, outcome, formula, ties, observed, id)
}

# The penalty is found by trial fits, and coxph() warns of each one that did not converge.
without_trial_fits <- function(troubles, fit) {
  is_trial <- startsWith(troubles, "Inner loop") & !endsWith(troubles, paste("", fit$iter[1]))
  if (any(is_trial)) {
    note("In R's search for the penalty, some trial fits did not converge. The final fit did.")
  }
  troubles[!is_trial]
}
