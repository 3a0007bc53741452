# Accelerated failure time models, by survreg(). The arguments are otherwise fit_cox()'s.

fit_parametric <- function(data, outcome, formula, distribution, observed = data) {
  has_converged <- TRUE
  fit <- withCallingHandlers(
    call_survreg(data, outcome, formula, distribution, observed),
    warning = function(warning) {
      if (grepl("converge|iterations", conditionMessage(warning))) {
        has_converged <<- FALSE
        invokeRestart("muffleWarning")
      }
    }
  )
  note_few_clusters(sampling_units(data, formula, NULL))
  scales <- if (distribution != "exponential") log(fit$scale)
  x <- stats::model.matrix(fit)
  # survreg() is silent when a level has no events, and its time ratio runs off to infinity.
  variance <- diag(model_covariance(fit))
  is_infinite <- sqrt(variance[seq_len(ncol(x))]) * apply(x, 2, stats::sd) > 20 * max(fit$scale)
  if (any(is_infinite)) {
    note_infinite("The coefficient of ", toString(colnames(x)[is_infinite]), " may be infinite.")
  } else if (!has_converged) {
    note_not_converged("The parametric fit did not converge.")
  }
  effects <- Filter(function(label) !startsWith(label, "strata("), attr(fit$terms, "term.labels"))
  terms <- c("(Intercept)", effects)[match(attr(x, "assign"), unique(c(0, attr(x, "assign"))))]
  c(parametric_names(fit), list(
    engine = "survival",
    term = c(terms, rep("Log(scale)", length(scales))),
    estimate = unname(c(fit$coefficients, scales)),
    covariance = unname(as.matrix(fit$var)),
    converged = has_converged && !any(is_infinite),
    df_complete = max(sum(outcome$event) - ncol(x) - length(scales), 1)
  ))
}

parametric_names <- function(fit) {
  scales <- rep("Log(scale)", nrow(as.matrix(fit$var)) - length(fit$coefficients))
  if (length(scales) > 1) scales <- paste(scales, names(fit$scale))
  list(
    part = rep(c("time", "scale"), c(length(fit$coefficients), length(scales))),
    name = c(names(fit$coefficients), scales)
  )
}

# See check-misfit.R.
parametric_influence <- function(data, outcome, formula, distribution, observed = data) {
  fit <- call_survreg(data, outcome, formula, distribution, observed)
  score <- function(new, rows) parametric_scores(fit, data, new, outcome[rows, ], distribution)
  c(parametric_names(fit), list(changes = changes_in(score), covariance = model_covariance(fit)))
}

# The weighted scores of rows with the covariates `new` and this `outcome`.
parametric_scores <- function(fit, data, new, outcome, distribution) {
  own <- parametric_rows(fit, data, new)
  z <- (log(outcome$time) - own$location) / own$scale
  errors <- error_of(distribution)(z)
  slope <- ifelse(outcome$event == 1, errors$density$slope, errors$survival$slope)
  scores <- -cbind(own$x * slope / own$scale, own$of_scale * (z * slope + outcome$event))
  if (is.null(outcome$weight)) scores else scores * outcome$weight / fit$mean_weight
}

# Before survival 3.8, survreg()'s robust variance leaves the weights out of the scores.
call_survreg <- function(data, outcome, formula, distribution, observed = data) {
  data <- droplevels(data)
  bound <- bind_formula(formula, observed)
  arguments <- list(with_response(bound, outcome), quote(data), dist = distribution, x = TRUE)
  if (is.null(outcome$weight)) {
    return(do.call(survival::survreg, c(arguments, model = TRUE)))
  }
  assign(".weight", outcome$weight / mean(outcome$weight), environment(bound))
  fit <- do.call(survival::survreg, c(arguments, model = TRUE, weights = quote(.weight)))
  fit$mean_weight <- mean(outcome$weight)
  if (is.null(fit$naive.var)) fit$naive.var <- fit$var
  influence <- parametric_scores(fit, data, data, outcome, distribution) %*% fit$naive.var
  cluster <- clusters_of_rows(data, formula)
  fit$var <- crossprod(if (is.null(cluster)) influence else rowsum(influence, cluster))
  fit
}
