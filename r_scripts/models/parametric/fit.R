# Accelerated failure time models, by survreg(). The arguments are otherwise fit_cox()'s.

fit_parametric <- function(data, outcome, formula, distribution, observed = data) {
  troubles <- character()
  fit <- withCallingHandlers(
    call_survreg(data, outcome, formula, distribution, observed),
    warning = function(warning) {
      if (grepl("converge|iterations", conditionMessage(warning))) {
        troubles <<- "The parametric fit did not converge."
        invokeRestart("muffleWarning")
      }
    }
  )
  scales <- if (distribution != "exponential") log(fit$scale)
  names <- rep("Log(scale)", length(scales))
  if (length(scales) > 1) names <- paste(names, names(scales))
  x <- stats::model.matrix(fit)
  # survreg() is silent when a level has no events, and its time ratio runs off to infinity.
  variance <- diag(as.matrix(if (is.null(fit$naive.var)) fit$var else fit$naive.var))
  is_infinite <- sqrt(variance[seq_len(ncol(x))]) * apply(x, 2, stats::sd) > 20 * max(fit$scale)
  if (any(is_infinite)) {
    troubles <- paste("The coefficient of", toString(colnames(x)[is_infinite]), "may be infinite.")
  }
  for (trouble in troubles) note(trouble, " Don't rely on its estimates.")
  effects <- Filter(function(label) !startsWith(label, "strata("), attr(fit$terms, "term.labels"))
  terms <- c("(Intercept)", effects)[match(attr(x, "assign"), unique(c(0, attr(x, "assign"))))]
  list(
    engine = "survival",
    part = rep(c("time", "scale"), c(ncol(x), length(scales))),
    name = c(names(fit$coefficients), names),
    term = c(terms, rep("Log(scale)", length(scales))),
    estimate = unname(c(fit$coefficients, scales)),
    covariance = unname(as.matrix(fit$var)),
    converged = length(troubles) == 0,
    df_complete = max(sum(outcome$event) - ncol(x) - length(scales), 1)
  )
}

call_survreg <- function(data, outcome, formula, distribution, observed = data) {
  data <- droplevels(data)
  formula <- bind_formula(formula, observed)
  arguments <- list(with_response(formula, outcome), quote(data), dist = distribution, x = TRUE)
  if (!is.null(outcome$weight)) arguments <- c(arguments, weight_arguments(formula, outcome, NULL))
  do.call(survival::survreg, c(arguments, model = TRUE))
}

# As predict_cox(), by the delta method. The times may lie beyond the follow-up.
predict_parametric <- function(data, outcome, formula, distribution, new, times, observed = data) {
  fit <- remembered(call_survreg, data, outcome, formula, distribution, observed)
  rows <- rbind(data, new[names(data)])
  is_new <- seq_len(nrow(rows)) > nrow(data)
  stratum <- strata_of_rows(fit$terms, rows, nrow(data))
  which_scale <- scale_of_rows(fit)[match(stratum[is_new], stratum)]
  scale <- unname(fit$scale)[which_scale]
  x <- refusing_new_levels(stats::model.matrix(fit, rows))[is_new, , drop = FALSE]
  offsets <- lapply(calls_to("offset", fit$terms), eval, rows, environment(fit$terms))
  location <- c(x %*% replace(fit$coefficients, is.na(fit$coefficients), 0)) +
    Reduce(`+`, offsets, numeric(nrow(rows)))[is_new]
  of_scale <- outer(which_scale, seq_len(nrow(fit$var) - ncol(x)), `==`)
  both <- vapply(times, function(time) {
    z <- (log(time) - location) / scale
    tail <- error_of(distribution)(z)$survival
    gradient <- cbind(x / scale, of_scale * z) * (tail$slope / tail$value)
    c(log(-tail$value), rowSums((gradient %*% fit$var) * gradient))
  }, numeric(2 * nrow(new)))
  own <- seq_len(nrow(new))
  list(estimate = both[own, , drop = FALSE], variance = both[-own, , drop = FALSE])
}

# Which of the fit's scales each fitted row has.
scale_of_rows <- function(fit) {
  strata <- fit$model[startsWith(names(fit$model), "strata(")]
  if (length(fit$scale) == 1) {
    return(rep(1, nrow(strata)))
  }
  as.integer(if (length(strata) == 1) strata[[1]] else survival::strata(strata))
}

parametric_risks <- function(data, ...) {
  pmax(predict_parametric(data, ..., new = data)$estimate, -1e300)
}

parametric_concordance <- function(...) {
  found <- survival::concordance(remembered(call_survreg, ...))
  list(estimate = found$concordance, variance = c(found$var))
}
