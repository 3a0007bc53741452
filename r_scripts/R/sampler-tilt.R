# A number or an ordered category whose shape differs between patients, beyond its mean and spread:
# a grade with other shares in each group, or a marker with two humps. Its values are cut into a few
# bins, and a multinomial regression on some added terms tilts the latent model's chance of each.

most_bins <- 12

# The `cuts` that end the bins, and the `terms` that tilt them. `fit` is a latent working fit, and
# its errors have the relative `scale`.
tilting_terms <- function(dictionary, y, fit, scale, usable) {
  is_seen <- !is.na(y)
  seen <- y[is_seen]
  cuts <- sort(unique(seen))
  count <- min(most_bins, max(length(seen) %/% 100, 4))
  shares <- (1 - cos(pi * seq_len(count) / count)) / 2 # narrow in the tails, which weigh the most
  if (length(cuts) > count) cuts <- stats::quantile(seen, shares, names = FALSE, type = 1)
  cuts <- utils::head(unique(cuts), -1)
  if (length(cuts) < 2) {
    return(NULL)
  }
  is_in_bin <- diag(length(cuts) + 1)[bins_of(seen, cuts), ]
  location <- fit$fitted[is_seen]
  thresholds <- latent_thresholds(location, cumsum(colMeans(is_in_bin))[seq_along(cuts)], scale)
  errors <- is_in_bin - latent_chances(location, scale, thresholds)
  residuals <- matrix(0, length(y), ncol(errors))
  residuals[is_seen, ] <- errors - down_columns(colMeans(errors), errors)
  constant <- matrix(1, length(y))
  terms <- select_added_terms(
    dictionary, residuals, 1 * is_seen, constant, usable,
    level = 0.002, lenient = 0.002, most = 4
  )
  list(cuts = cuts, terms = terms)
}

bins_of <- function(values, cuts) findInterval(values, cuts, left.open = TRUE) + 1L

# The proposal of sampler-latent.R, with the tilt in its `fit` and in its candidates' `log_prior`.
with_tilt <- function(proposal, previous, codes, location, scale, units, target) {
  support <- target$model$support
  bins <- bins_of(support, target$cuts)
  thresholds <- proposal$thresholds[findInterval(target$cuts, support)]
  z <- own_predictors(cbind(1, target$tilt_columns), units)
  log_chances <- log(latent_chances(location[units], scale, thresholds) + 1e-12)
  offset <- log_chances[, -1] - log_chances[, 1]
  later_levels <- diag(ncol(log_chances))[bins[codes[units]], -1]
  size <- z$width * length(thresholds)
  tilt <- draw_with_kept_information(
    if (is.null(previous)) numeric(size) else previous,
    function(tilt) category_derivatives(z, later_levels, matrix(tilt, z$width), offset),
    rows = length(units), precision = 1 / 2.5^2, tolerance = sqrt(size)
  )
  holes <- target$holes
  by_bin <- cbind(0, z$all()[holes, , drop = FALSE] %*% matrix(tilt, z$width))
  own <- by_bin[seq_along(holes) + length(holes) * (bins[c(proposal$candidates)] - 1L)]
  proposal$log_prior <- proposal$log_prior + matrix(own, length(holes))
  proposal$fit$tilt <- tilt
  proposal
}
