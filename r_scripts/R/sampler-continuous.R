# A number as a normal, on its own scale or on that of its logarithm. It serves where the values to
# draw lie beyond the observed ones, which the latent model can't reach.

# NULL if the observed values cover the holes.
continuous_model_if_needed <- function(target, values, z, known) {
  name <- target$name
  limits <- unit_limits(target, known)
  is_limited <- is.na(values) & (is.finite(limits$lower) | is.finite(limits$upper))
  observed <- values[!is.na(values)]
  if (!any(is_limited) && (length(unique(observed)) <= candidate_count || ncol(z) == 0)) {
    return(NULL)
  }
  fit <- best_normal_fit(values, limits, is_limited, z)
  if (!any(is_limited)) {
    if (!holes_lie_beyond(fit, values, target$holes)) {
      return(NULL)
    }
    note(
      "The other columns put many missing values of ", name, " beyond its observed range, so it ",
      "was drawn from a normal model", fit$scale$wording, ".",
      if (is.null(known$bounds[[name]])) " If it has limits, give them as bounds."
    )
  }
  continuous_model(values, possible_range(observed, limits, known$bounds[[name]]), fit)
}

unit_limits <- function(target, known) {
  of_units <- function(cells, none, tightest) {
    if (is.null(cells)) {
      return(rep(none, length(target$first)))
    }
    unname(c(tapply(cells, target$unit, tightest)))
  }
  list(
    lower = of_units(known$lower[[target$name]], -Inf, max),
    upper = of_units(known$upper[[target$name]], Inf, min)
  )
}

is_never_negative <- function(observed, limits) {
  all(observed >= 0) && all(limits$upper > 0) && all(limits$lower[is.finite(limits$lower)] >= 0)
}

# A column that is never negative stays so, and one of whole numbers stays whole.
possible_range <- function(observed, limits, bounds) {
  if (is.null(bounds)) bounds <- c(-Inf, Inf)
  if (bounds[1] == -Inf && is_never_negative(observed, limits)) bounds[1] <- 0
  # The last pair is that of a cell without limits of its own.
  lower <- pmax(c(limits$lower, -Inf), bounds[1])
  upper <- pmin(c(limits$upper, Inf), bounds[2])
  least <- if (all(observed > 0) && bounds[1] >= 0) 1 else -Inf
  is_whole <- all(observed %% 1 == 0) && all(floor(upper) >= pmax(ceiling(lower), least))
  if (!is_whole) {
    return(list(lower = lower, upper = upper, settle = identity))
  }
  list(lower = pmax(ceiling(lower), least) - 0.4999, upper = floor(upper) + 0.4999, settle = round)
}

# The regression on the complete columns, on the scale with the higher likelihood.
best_normal_fit <- function(values, limits, is_limited, z, most_rows = 20000) {
  observed <- values[!is.na(values)]
  used <- which(is_limited | !is.na(values))
  # The fit only chooses a model and its start, for which rows spread evenly through the data do.
  if (length(used) > most_rows) used <- used[seq.int(1, length(used), length.out = most_rows)]
  scales <- list(list(forward = identity, back = identity, log_slope = 0))
  if (is_never_negative(observed, limits)) {
    start <- if (all(observed > 0)) 0 else min(observed[observed > 0], limits$upper) / 2
    scales[[2]] <- list(
      forward = function(x) log(pmax(x + start, 0)), back = function(x) exp(x) - start,
      log_slope = -sum(log(values[used] + start), na.rm = TRUE), wording = " of its logarithm"
    )
  }
  fits <- lapply(scales, function(scale) {
    ends <- lapply(limits, function(limit) {
      scale$forward(ifelse(is_limited[used], limit[used], values[used]))
    })
    fit <- interval_regression(ends$lower, ends$upper, cbind(1, z[used, , drop = FALSE]))
    fit$location <- fit$coefficients[1] + c(z %*% fit$coefficients[-1])
    c(fit, list(scale = scale, total = fit$log_likelihood + scale$log_slope))
  })
  fits[[which.max(vapply(fits, `[[`, numeric(1), "total"))]]
}

# Maximum likelihood by EM, for normal values that are known to lie between two ends.
interval_regression <- function(lower, upper, z) {
  is_exact <- lower == upper
  decomposition <- qr.default(z)
  expected <- ifelse(is.finite(lower), lower, upper)
  variance <- numeric()
  for (iteration in seq_len(if (all(is_exact)) 1 else 50)) {
    location <- qr.fitted(decomposition, expected)
    spread <- sqrt((sum((expected - location)^2) + sum(variance)) / length(expected))
    spread <- max(spread, 1e-6 * stats::sd(expected))
    errors <- truncated_moments(
      (lower - location)[!is_exact] / spread, (upper - location)[!is_exact] / spread
    )
    expected[!is_exact] <- location[!is_exact] + spread * errors$mean
    variance <- spread^2 * errors$variance
  }
  coefficients <- qr.coef(decomposition, expected)
  densities <- stats::dnorm(lower[is_exact], location[is_exact], spread, log = TRUE)
  list(
    coefficients = replace(coefficients, is.na(coefficients), 0), spread = spread,
    log_likelihood = sum(densities) + sum(errors$log_mass)
  )
}

# Only if the same model keeps the observed rows within their range: otherwise it fits badly there.
holes_lie_beyond <- function(fit, values, holes) {
  ends <- fit$scale$forward(range(values, na.rm = TRUE))
  beyond <- stats::pnorm(cbind(ends[1] - fit$location, fit$location - ends[2]) / fit$spread)
  among_observed <- colMeans(beyond[!is.na(values), , drop = FALSE])
  among_holes <- colSums(beyond[holes, , drop = FALSE])
  all(among_observed < 0.01) && any(among_holes > max(0.04 * length(holes), 5))
}

continuous_model <- function(values, range, fit) {
  centre <- mean(fit$location)
  size <- sqrt(fit$spread^2 + mean((fit$location - centre)^2))
  to_code <- function(values) (fit$scale$forward(values) - centre) / size
  lower <- to_code(range$lower)
  upper <- to_code(range$upper)
  between <- function(units, location, spread, times) {
    from <- rep.int((lower[units] - location) / spread, times)
    location + spread * truncated_normal(from, rep.int((upper[units] - location) / spread, times))
  }
  list(
    codes = to_code(values), is_guarded = FALSE, traced = identity,
    value = function(codes) range$settle(fit$scale$back(codes * size + centre)),
    regressors = function(values) matrix(pmax.int(to_code(values), -10)),
    start = function(holes, pick) {
      location <- (fit$location[holes] - centre) / size
      spread <- fit$spread / size
      ends <- stats::pnorm((cbind(lower[holes], upper[holes]) - location) / spread)
      share <- ends[, 1] + (ends[, 2] - ends[, 1]) * (pick(97) - 0.5) / 97
      codes <- location + spread * pmin(pmax(stats::qnorm(share), -8), 8)
      pmin(pmax(codes, lower[holes] + 1e-9), upper[holes] - 1e-9)
    },
    propose = function(previous, codes, z, units, target) {
      regression <- covariate_regression(z, units, target)
      drawn <- regression$draw(codes[units], previous)
      holes <- target$holes
      spread <- drawn$spread * rep_len(regression$scale(drawn), length(codes))[holes]
      limited <- if (isTRUE(target$is_redrawn)) length(lower) else holes
      fresh <- between(limited, regression$mean(drawn)[holes], spread, candidate_count - 1L)
      list(fit = drawn, candidates = matrix(c(codes[holes], fresh), length(holes)), log_prior = 0)
    }
  )
}
