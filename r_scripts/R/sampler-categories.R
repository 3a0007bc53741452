# A category without an order, by logistic or multinomial regression.

propose_category <- function(fit, codes, z, units, target) {
  count <- length(target$model$support)
  holes <- target$holes
  candidates <- every_code(holes, count)
  if (count == 1) {
    return(list(candidates = candidates, log_prior = 0))
  }
  later_levels <- diag(count)[codes[units], -1, drop = FALSE]
  size <- z$width * (count - 1)
  slopes <- if (!is.null(fit)) c(matrix(fit, z$width)[-1, ])
  ridges <- matrix(draw_ridges(slopes, size - count + 1), z$width - 1, count - 1)
  fit <- draw_with_kept_information(
    if (is.null(fit)) numeric(size) else fit,
    function(coefficients) category_derivatives(z, later_levels, matrix(coefficients, z$width)),
    rows = length(units),
    precision = c(rbind(1 / 25, ridges + 1 / 2.5^2)), tolerance = sqrt(size)
  )
  if (length(holes) == 0) {
    return(list(fit = fit))
  }
  log_prior <- cbind(0, z$times(matrix(fit, z$width))[holes, , drop = FALSE])
  if (!is.null(target$group)) {
    leanings <- draw_group_leanings(codes[units], target$group[units], count, max(target$group))
    log_prior <- log_prior + leanings[target$group[holes], , drop = FALSE]
  }
  list(fit = fit, candidates = candidates, log_prior = log_prior)
}

category_derivatives <- function(z, later_levels, coefficients, offset = 0) {
  log_odds <- z$fitted(coefficients) + offset
  log_total <- log_total_odds(log_odds)
  chances <- exp(log_odds - log_total)
  list(
    value = sum(later_levels * log_odds) - sum(log_total),
    score = c(z$cross(later_levels - chances)),
    information = function() {
      if (ncol(chances) == 1) {
        return(z$weighted_gram(c(chances * (1 - chances))))
      }
      multinomial_information(z$of_units(), chances)
    }
  )
}

# log(1 + the sum of each row's odds). Where a column settles the level, they can overflow.
log_total_odds <- function(log_odds) {
  largest <- 0
  if (isTRUE(max(log_odds) > 200)) largest <- pmax.int(apply(log_odds, 1, max), 0)
  largest + log(exp(-largest) + .rowSums(exp(log_odds - largest), nrow(log_odds), ncol(log_odds)))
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
