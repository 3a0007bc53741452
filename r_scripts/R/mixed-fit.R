# The linear mixed model, by lme4; without random effects, by lm().

# `formula` is as for lmer(), with the random terms last. Spline knots come from `observed`.
# `outcome` is not used.
fit_mixed <- function(data, formula, reml = TRUE, observed = data, outcome = NULL) {
  formula <- bind_formula(formula, observed)
  fit <- run_mixed(formula, data, reml)
  is_mixed <- inherits(fit, "merMod")
  estimate <- if (is_mixed) lme4::fixef(fit, add.dropped = TRUE) else stats::coef(fit)
  if (length(estimate) == 0) refuse("The model needs an intercept or a fixed effect.")
  kept <- !is.na(estimate)
  covariance <- matrix(NA_real_, length(kept), length(kept))
  covariance[kept, kept] <- fixed_covariance(fit)
  terms <- stats::terms(without_random_terms(formula)[-2])
  assigned <- attr(stats::model.matrix(terms, stats::model.frame(fit)), "assign")
  c(
    list(
      engine = if (is_mixed) "lme4" else "stats",
      part = rep("fixed", length(estimate)),
      name = names(estimate),
      term = c("(Intercept)", attr(terms, "term.labels"))[assigned + 1],
      estimate = unname(estimate),
      covariance = covariance,
      converged = !is_mixed || check_mixed_fit(fit),
      df_complete = if (is_mixed) Inf else fit$df.residual,
      components = variance_components(fit)
    ),
    if (is_mixed) list(clusters = cluster_estimates(fit))
  )
}

is_random_term <- function(node) {
  is_call_to(node, "(") && is_call_to(node[[2]], c("|", "||"))
}

without_random_terms <- function(formula) {
  while (is_call_to(formula[[3]], "+") && is_random_term(formula[[3]][[3]])) {
    formula[[3]] <- formula[[3]][[2]]
  }
  formula
}

run_mixed <- function(formula, data, reml) {
  data <- droplevels(data)
  formula[[2]] <- call("as.numeric", formula[[2]])
  if (identical(formula, without_random_terms(formula))) {
    fit <- stats::lm(formula, data, na.action = stats::na.fail)
    if (fit$df.residual == 0) refuse("The model has as many coefficients as rows. Use fewer terms.")
    return(fit)
  }
  control <- lme4::lmerControl(
    check.conv.singular = "ignore", check.rankX = "silent.drop.cols", check.scaleX = "ignore"
  )
  withCallingHandlers(
    lme4::lmer(formula, data, REML = reml, control = control, na.action = stats::na.fail),
    # check_mixed_fit() words these without their figures, so that they can be counted.
    warning = function(warning) {
      if (grepl("converge|unidentifiable|gradient|Hessian", conditionMessage(warning))) {
        invokeRestart("muffleWarning")
      }
    },
    simpleError = function(error) {
      if (grepl("grouping factor|number of random effects", conditionMessage(error))) {
        refuse(
          "The clusters can't support the random effects: there must be several clusters, and ",
          "more rows than random effects. lme4 says: ", conditionMessage(error)
        )
      }
    }
  )
}

# Whether the optimiser converged. lme4's further checks often fail on a sound fit.
check_mixed_fit <- function(fit) {
  convergence <- fit@optinfo$conv
  has_converged <- convergence$opt %in% c(0, -4) # -4: rounding stopped it at the optimum
  if (!has_converged) {
    note_not_converged("The mixed model's fit did not converge.")
  } else if (lme4::isSingular(fit)) {
    note(
      "The fit is singular: a variance between clusters was estimated as 0, or a correlation as 1 ",
      "or -1. The data may not support these random effects."
    )
  } else if (length(convergence$lme4$messages) > 0 || convergence$opt != 0) {
    note(
      "lme4's check of the gradient or the Hessian failed. Rescale the covariates that have ",
      "random coefficients, or use fewer of them."
    )
  }
  has_converged
}

# As vcov() gives it, which for a mixed model takes a third as long as the fit.
fixed_covariance <- function(fit) {
  if (!inherits(fit, "merMod")) {
    return(stats::vcov(fit, complete = FALSE))
  }
  stats::sigma(fit)^2 * chol2inv(lme4::getME(fit, "RX"))
}

variance_components <- function(fit) {
  if (!inherits(fit, "merMod")) {
    return(list(group = "Residual", term = "", other_term = "", estimate = stats::sigma(fit)^2))
  }
  table <- as.data.frame(lme4::VarCorr(fit))
  sizes <- lengths(lme4::getME(fit, "cnms"))
  blank <- function(names) ifelse(is.na(names), "", names)
  list(
    group = c(rep(names(sizes), sizes * (sizes + 1) / 2), "Residual"),
    term = blank(table$var1),
    other_term = blank(table$var2),
    estimate = table$vcov
  )
}

# Each cluster's own coefficient, fixed plus random, with the prediction variance of Henderson's
# equations. That includes the error of the fixed effects, and its covariance with the random one.
cluster_estimates <- function(fit) {
  parts <- lme4::getME(fit, c("X", "L", "RZX", "Lambdat", "b", "cnms", "flist"))
  permuted <- Matrix::solve(parts$L, parts$Lambdat, system = "P")
  half_solved <- Matrix::solve(parts$L, permuted, system = "L")
  conditional <- stats::sigma(fit)^2 * Matrix::colSums(half_solved^2)
  absorbed <- as.matrix(Matrix::crossprod(half_solved, parts$RZX))

  levels <- lapply(parts$flist[attr(parts$flist, "assign")], levels)
  term <- unlist(Map(rep, parts$cnms, lengths(levels)), use.names = FALSE)
  own_fixed <- outer(term, colnames(parts$X), `==`)
  contrast <- own_fixed - absorbed
  list(
    group = rep(names(parts$cnms), lengths(parts$cnms) * lengths(levels)),
    cluster = unlist(Map(rep, levels, each = lengths(parts$cnms)), use.names = FALSE),
    term = term,
    estimate = c(own_fixed %*% lme4::fixef(fit)) + as.vector(parts$b),
    variance = unname(conditional + rowSums((contrast %*% fixed_covariance(fit)) * contrast))
  )
}

# By maximum likelihood, with the number of parameters.
mixed_deviance <- function(data, formula, observed = data, outcome = NULL) {
  fit <- run_mixed(bind_formula(formula, observed), data, reml = FALSE)
  if (inherits(fit, "merMod") && !fit@optinfo$conv$opt %in% c(0, -4)) check_mixed_fit(fit)
  likelihood <- stats::logLik(fit)
  c(deviance = -2 * c(likelihood), parameters = attr(likelihood, "df"))
}

# Of the data sets stacked, in each of which the `clusters` count as new ones.
stacked_deviance <- function(data_sets, formula, clusters, observed) {
  stacked <- do.call(rbind, unname(data_sets))
  number <- rep(seq_along(data_sets), each = nrow(data_sets[[1]]))
  stacked[clusters] <- lapply(stacked[clusters], function(labels) factor(paste(number, labels)))
  mixed_deviance(stacked, formula, observed)
}
