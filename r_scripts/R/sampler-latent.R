# A number or an ordered category as a latent normal, with a threshold between each observed value
# and the next. It suits skewed values, counts and spikes at zero, and draws only values that occur.

propose_latent <- function(fit, codes, z, units, target) {
  count <- length(target$model$support)
  codes_fitted <- codes[units]
  counts <- tabulate(codes_fitted, count)
  regression <- covariate_regression(z, units, target)
  last_tilt <- fit$tilt
  # Few values say little about the latent one, so the fit takes more rounds to follow them.
  is_coarse <- max(counts) > length(units) / 4
  rounds <- (if (is_coarse) 3 else 1) * (if (is.null(fit)) 3 else 1)
  for (round in seq_len(rounds)) {
    own <- if (is.null(fit)) numeric(length(units)) else regression$mean(fit)[units] / fit$spread
    scale <- of_units(regression$scale(fit), units)
    latent <- draw_latent_values(own, scale, codes_fitted, counts)
    fit <- regression$draw(latent, fit)
  }
  location <- regression$mean(fit) / fit$spread
  scale <- regression$scale(fit)
  proposal <- draw_latent_candidates(location, scale, codes, counts, units, target$holes)
  proposal$fit <- fit
  if (length(target$holes) == 0 || is.null(target$tilt_columns)) {
    return(proposal)
  }
  with_tilt(proposal, last_tilt, codes, location, of_units(scale, units), units, target)
}

# Each unit's latent value, between the thresholds of its code. The codes occur `counts` times.
draw_latent_values <- function(location, scale, codes, counts) {
  shares <- cumsum(counts)[-length(counts)] / length(codes)
  edges <- c(-Inf, latent_thresholds(location, shares, scale), Inf)
  lower <- (edges[codes] - location) / scale
  location + scale * truncated_normal(lower, (edges[codes + 1L] - location) / scale)
}

# New `thresholds` from the fitted `units`, and the holes' `candidates` with their `log_prior`.
draw_latent_candidates <- function(location, scale, codes, counts, units, holes) {
  count <- length(counts)
  weights <- cumsum(stats::rgamma(count, counts)) # the shares' Dirichlet posterior
  shares <- weights[-count] / weights[count]
  thresholds <- latent_thresholds(location[units], shares, of_units(scale, units))
  proposal <- list(thresholds = thresholds, log_prior = 0)
  if (length(holes) == 0) {
    return(proposal)
  }
  if (count <= candidate_count) {
    chances <- latent_chances(location[holes], of_units(scale, holes), thresholds)
    proposal$candidates <- every_code(holes, count)
    proposal$log_prior <- log(chances + 1e-300)
  } else {
    # With the current value among the candidates, the step keeps its target distribution exactly.
    fresh <- draw_codes(location[holes], of_units(scale, holes), thresholds, candidate_count - 1L)
    proposal$candidates <- matrix(c(codes[holes], fresh), length(holes))
  }
  proposal
}

# A scale is one for all the units, or has a value for each.
of_units <- function(scale, units) if (length(scale) == 1) scale else scale[units]

# For each unit, the chance of each interval that the thresholds make.
latent_chances <- function(location, scale, thresholds) {
  below <- stats::pnorm(outer(-location, c(-Inf, thresholds, Inf), `+`) / scale)
  below[, -1, drop = FALSE] - below[, -ncol(below), drop = FALSE]
}

# The codes of normals about `location`, `times` over. Looking them up on a grid of a 500th of a
# standard deviation is several times faster than drawing normals and searching the thresholds.
draw_codes <- function(location, scale, thresholds, times) {
  lowest <- min(location)
  cells <- (max(location) - lowest + 2 * grid_reach) / grid_width
  size <- length(location) * times
  if (size < cells / 2 || any(scale != 1)) {
    return(findInterval(location + scale * stats::rnorm(size), thresholds) + 1L)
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
scale_step <- 0.1 # between the logarithms of the scales that have a kernel each

# Each normal's mass on the lattice out to 5 of the largest scale, less the variance that rounding
# to the lattice adds.
lattice_kernels <- function(scales) {
  reach <- ceiling(5 * max(scales) / lattice_width) + 0.5
  spreads <- sqrt(scales^2 - lattice_width^2 / 6)
  diff(stats::pnorm(outer((-reach:reach) * lattice_width, spreads, `/`)))
}
unit_kernel <- lattice_kernels(1)

# The t at which mean(pnorm((t - location) / scale)) is each of `shares`, from a convolution on a
# lattice.
latent_thresholds <- function(location, shares, scale = 1) {
  lowest <- min(location)
  cell <- as.integer((location - lowest) / lattice_width + 1.5)
  kernels <- unit_kernel
  kind <- 0
  if (any(scale != 1)) {
    steps <- round(log(scale) / scale_step)
    kernels <- lattice_kernels(exp(scale_step * (min(steps):max(steps))))
    kind <- steps - min(steps)
  }
  reach <- nrow(kernels)
  cells <- max(cell) + reach
  counts <- matrix(tabulate(cell + cells * kind, cells * ncol(kernels)), cells)
  # Read with one row fewer, each column of the product slips down by one place.
  product <- tcrossprod(counts, kernels)
  cumulative <- cumsum(c(0, .rowSums(product, cells - 1L, reach)))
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

log_normal_mass <- function(lower, upper) {
  side <- 1 - 2 * (lower > 0)
  log(abs(stats::pnorm(side * upper) - stats::pnorm(side * lower)) + 1e-300)
}

# The `mean` and `variance` of a standard normal between limits, and its `log_mass` there.
truncated_moments <- function(lower, upper) {
  lower <- pmin.int(pmax.int(lower, -30), 29)
  upper <- pmax.int(pmin.int(upper, 30), lower + 1e-4)
  log_mass <- log_normal_mass(lower, upper)
  at_lower <- exp(stats::dnorm(lower, log = TRUE) - log_mass)
  at_upper <- exp(stats::dnorm(upper, log = TRUE) - log_mass)
  mean <- at_lower - at_upper
  variance <- 1 + lower * at_lower - upper * at_upper - mean^2
  list(mean = mean, variance = pmin.int(pmax.int(variance, 0), 1), log_mass = log_mass)
}
