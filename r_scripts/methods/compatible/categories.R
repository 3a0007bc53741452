# A category without an order, by logistic or multinomial regression.

propose_category <- function(fit, codes, z, units, target) {
  count <- length(target$model$support)
  holes <- target$holes
  candidates <- every_code(holes, count)
  if (count == 1) {
    return(list(candidates = candidates, log_prior = 0))
  }
  z <- cbind(1, z)
  fitted <- z[units, , drop = FALSE]
  later_levels <- drop(diag(count)[codes[units], -1, drop = FALSE])
  derivatives <- if (count == 2) logistic_derivatives else multinomial_derivatives
  size <- ncol(z) * (count - 1)
  fit <- draw_coefficients(
    if (is.null(fit)) numeric(size) else fit,
    function(coefficients) derivatives(fitted, later_levels, coefficients),
    precision = rep_len(c(1 / 25, rep(1 / 2.5^2, ncol(z) - 1)), size), tolerance = sqrt(size)
  )
  log_prior <- cbind(0, z[holes, , drop = FALSE] %*% matrix(fit, ncol(z)))
  if (!is.null(target$group)) {
    leanings <- draw_group_leanings(codes[units], target$group[units], count, max(target$group))
    log_prior <- log_prior + leanings[target$group[holes], , drop = FALSE]
  }
  list(fit = fit, candidates = candidates, log_prior = log_prior)
}

# The log of each group's share of each level, over that level's share in all. The groups' shares
# are Dirichlet, with a concentration that is drawn from its marginal likelihood.
draw_group_leanings <- function(codes, group, count, groups) {
  counts <- matrix(tabulate(group + groups * (codes - 1), groups * count), groups)
  overall <- down_columns((colSums(counts) + 0.5) / (length(codes) + count / 2), counts)
  concentrations <- exp(seq(-3, 8, by = 0.2))
  seen <- counts > 0
  sizes <- rowSums(counts)
  log_posterior <- vapply(concentrations, function(total) {
    prior <- total * overall[seen]
    sum(lgamma(prior + counts[seen]) - lgamma(prior)) - sum(lgamma(total + sizes) - lgamma(total))
  }, numeric(1))
  total <- sample(concentrations, 1, prob = exp(log_posterior - max(log_posterior)))
  shares <- stats::rgamma(length(counts), counts + total * overall)
  matrix(log(shares / overall + 1e-300), groups)
}
