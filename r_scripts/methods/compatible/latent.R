# A number or an ordered category as a latent normal, with a threshold between each observed value
# and the next. It suits skewed values, counts and spikes at zero, and draws only values that occur.

propose_latent <- function(fit, codes, z, units, target) {
  count <- length(target$model$support)
  codes_fitted <- codes[units]
  counts <- tabulate(codes_fitted, count)
  shares <- cumsum(counts)[-count] / length(units)
  regression <- covariate_regression(z, units, target$group, if (count > 5) 0.01 else 1 / 2.5^2)
  # Few values say little about the latent one, so the fit takes more rounds to follow them.
  is_coarse <- max(counts) > length(units) / 4
  rounds <- (if (is_coarse) 3 else 1) * (if (is.null(fit)) 3 else 1)
  for (round in seq_len(rounds)) {
    location <- if (is.null(fit)) numeric(nrow(z)) else regression$mean(fit) / fit$spread
    own <- location[units]
    edges <- c(-Inf, latent_thresholds(own, shares), Inf)
    latent <- own + truncated_normal(edges[codes_fitted] - own, edges[codes_fitted + 1L] - own)
    fit <- regression$draw(latent, fit)
  }
  location <- regression$mean(fit) / fit$spread
  weights <- cumsum(stats::rgamma(count, counts)) # the shares' Dirichlet posterior
  thresholds <- latent_thresholds(location[units], weights[-count] / weights[count])

  holes <- target$holes
  if (count <= candidate_count) {
    below <- stats::pnorm(outer(-location[holes], c(-Inf, thresholds, Inf), `+`))
    chances <- below[, -1, drop = FALSE] - below[, -(count + 1), drop = FALSE]
    candidates <- every_code(holes, count)
    return(list(fit = fit, candidates = candidates, log_prior = log(chances + 1e-300)))
  }
  # With the current value among the candidates, the step keeps its target distribution exactly.
  latent <- location[holes] + stats::rnorm(length(holes) * (candidate_count - 1L))
  candidates <- c(codes[holes], findInterval(latent, thresholds) + 1L)
  list(fit = fit, candidates = matrix(candidates, length(holes)), log_prior = 0)
}

lattice_width <- 0.25
# The normal's mass on the lattice out to 5, less the variance that rounding to it adds.
lattice_kernel <- diff(
  stats::pnorm((-20.5:20.5) * lattice_width, sd = sqrt(1 - lattice_width^2 / 6))
)

# The t at which mean(pnorm(t - location)) is each of `shares`, from a convolution on a lattice.
latent_thresholds <- function(location, shares) {
  lowest <- min(location)
  counts <- tabulate((location - lowest) / lattice_width + 1.5)
  reach <- length(lattice_kernel)
  # Read with one row fewer, each column of the product slips down by one place.
  product <- tcrossprod(c(counts, numeric(reach)), lattice_kernel)
  cumulative <- cumsum(c(0, .rowSums(product, length(counts) + reach - 1L, reach)))
  shares <- shares * cumulative[length(cumulative)]
  cell <- findInterval(shares, cumulative, all.inside = TRUE)
  within <- (shares - cumulative[cell]) / (cumulative[cell + 1L] - cumulative[cell] + 1e-300)
  lowest + (cell - 1 + within - reach / 2) * lattice_width
}

# Standard normal draws between limits, by inversion in whichever tail keeps its precision.
truncated_normal <- function(lower, upper) {
  side <- 1 - 2 * (lower > 0)
  from <- stats::pnorm(side * lower)
  share <- from + stats::runif(length(lower)) * (stats::pnorm(side * upper) - from)
  draws <- side * stats::qnorm(share)
  is_lost <- !is.finite(draws)
  if (any(is_lost)) draws[is_lost] <- pmin.int(pmax.int(0, lower), upper)[is_lost]
  draws
}
