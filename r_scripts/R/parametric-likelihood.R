# A parametric model as the compatible sampler asks for it: see sampler-chain.R. The
# parameters are the intercept, the coefficients, and the log of each stratum's scale.

parametric_likelihood <- function(outcome, strata, distribution) {
  error <- error_of(distribution)
  is_event <- outcome$event == 1
  weight <- rep_len(effective_weights(outcome), nrow(outcome))
  unit <- if (distribution == "exponential") 1 else max(stats::sd(log(outcome$time)), 1e-6)
  y <- (log(outcome$time) - mean(log(outcome$time))) / unit
  scales <- if (distribution == "exponential") 0 else strata$count
  own_part <- function(parts, name, rows = TRUE) {
    values <- parts$survival[[name]]
    replace(values, is_event[rows], parts$density[[name]][is_event[rows]])
  }

  derivatives <- function(x, stratum, parameters) {
    of_scale <- outer(stratum, seq_len(scales), `==`)
    log_scale <- c(of_scale %*% parameters[-seq_len(ncol(x))])
    z <- (y - c(x %*% parameters[seq_len(ncol(x))])) * exp(-log_scale)
    parts <- error(z)
    by_parameter <- -cbind(x * exp(-log_scale), of_scale * z)
    events <- c(numeric(ncol(x)), crossprod(of_scale, weight * is_event))
    # The terms of the information that vanish at the mode are left out, which keeps it positive.
    root <- by_parameter * sqrt(weight * abs(own_part(parts, "curve")))
    list(
      value = sum(weight * (own_part(parts, "value") - is_event * log_scale)),
      score = c(crossprod(by_parameter, weight * own_part(parts, "slope"))) - events,
      information = crossprod(root) + diag(events, length(events))
    )
  }
  list(
    draw = function(x, ridge, stratum, previous) {
      slopes <- 1 + seq_len(ncol(x))
      prior <- diag(rep(c(1 / 25, 0, 1 / 4), c(1, ncol(x), scales)))
      shrinkage <- draw_shrinkage(x, ridge, previous$shrinkage, previous$coefficients[[1]])
      prior[slopes, slopes] <- shrinkage$precision
      start <- if (is.null(previous)) numeric(ncol(prior)) else previous$drawn
      drawn <- draw_coefficients(start, function(own) derivatives(cbind(1, x), stratum, own), prior)
      log_scale <- if (scales == 0) numeric(strata$count) else drawn[-c(1, slopes)]
      list(
        coefficients = list(drawn[slopes]), drawn = drawn, log_scale = log_scale,
        shrinkage = shrinkage
      )
    },
    score = function(parameters, predictors, rows, stratum) {
      log_scale <- parameters$log_scale[stratum]
      z <- (y[rows] - parameters$drawn[1] - predictors[[1]]) * exp(-log_scale)
      own_part(error(z), "value", rows) - is_event[rows] * log_scale
    }
  )
}
