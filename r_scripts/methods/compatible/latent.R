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
    location <- if (is.null(fit)) numeric(length(codes)) else regression$mean(fit) / fit$spread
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
  candidates <- c(codes[holes], draw_codes(location[holes], thresholds, candidate_count - 1L))
  dim(candidates) <- c(length(holes), candidate_count)
  list(fit = fit, candidates = candidates, log_prior = 0)
}

# The codes of normals about `location`, `times` over. Looking them up on a grid of a 500th of a
# standard deviation is several times faster than drawing normals and searching the thresholds.
draw_codes <- function(location, thresholds, times) {
  lowest <- min(location)
  cells <- (max(location) - lowest + 2 * grid_reach) / grid_width
  size <- length(location) * times
  if (size < cells / 2) {
    return(findInterval(location + stats::rnorm(size), thresholds) + 1L)
  }
  grid <- lowest - grid_reach + grid_width * (0:(cells + 2) + stats::runif(1) - 0.5)
  offsets <- normal_grid_offsets[stats::runif(size, 1, length(normal_grid_offsets) + 1)]
  code_at <- findInterval(grid, thresholds) + 1L
  code_at[as.integer((location - lowest) / grid_width + 1.5) + offsets]
}

grid_width <- 1 / 500
grid_reach <- 4.2 # beyond the furthest of the quantiles below
normal_grid_offsets <- as.integer(
  (stats::qnorm((1:2^14 - 0.5) / 2^14) + grid_reach) / grid_width + 0.5
)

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
