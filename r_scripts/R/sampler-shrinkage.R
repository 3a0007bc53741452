# Priors that steady the sampler in a small trial. Their scales are drawn from the data, and their
# tails are heavy, so a strong effect keeps its size. The fits that are pooled have no prior.

shrinkage_df <- 3
typical_effect <- 0.5 # on the log hazard, of a standard deviation
scale_evidence <- 4 # the shape of the gamma prior on its square

# A Student's t prior on what each column of the centred `x` adds to those before it, so it holds
# however the columns are coded. Gives its `precision`, with each column's own `ridge`, given the
# `previous` draw of this prior and the `coefficients` that were drawn under that.
draw_shrinkage <- function(x, ridge, previous, coefficients) {
  count <- ncol(x)
  if (count == 0) {
    return(list(precision = diag(0)))
  }
  if (is.null(previous)) {
    root <- chol.default(weighted_crossprod(x) / nrow(x) + diag(1e-6, count))
    prior <- list(root = root, scale = typical_effect^2, precisions = rep(1, count))
  } else {
    prior <- previous
    rates <- (shrinkage_df * prior$scale + c(prior$root %*% coefficients)^2) / 2
    prior$precisions <- stats::rgamma(count, (shrinkage_df + 1) / 2, rates)
    prior$scale <- stats::rgamma(
      1, scale_evidence + count * shrinkage_df / 2,
      scale_evidence / typical_effect^2 + shrinkage_df * sum(prior$precisions) / 2
    )
  }
  prior$precision <- crossprod(prior$root * sqrt(prior$precisions)) + diag(ridge + 1e-6, count)
  prior
}

# The prior precision of each of a covariate model's standardised `slopes`, in the same way.
draw_ridges <- function(slopes, count) {
  if (is.null(slopes)) {
    return(rep.int(0.1, count))
  }
  squares <- scale_evidence * typical_effect^2 + sum(pmin.int(slopes^2, 1))
  scale <- squares / (scale_evidence + count)
  stats::rgamma(count, (shrinkage_df + 1) / 2, (shrinkage_df * scale + slopes^2) / 2)
}
