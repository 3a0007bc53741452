# Samplers that draw one number for each of many subjects at once.

# A normal random walk, with a chain for each subject.
sample_by_metropolis <- function(log_density, current, steps, spread) {
  density <- log_density(current)
  for (step in seq_len(steps)) {
    proposal <- current + spread * stats::rnorm(length(current))
    proposed_density <- log_density(proposal)
    accepted <- which(log(stats::runif(length(current))) < proposed_density - density)
    current[accepted] <- proposal[accepted]
    density[accepted] <- proposed_density[accepted]
  }
  current
}

# Exact draws from N(mean, spread^2) times a likelihood whose linear predictors are linear in w.
# That log-likelihood is concave, so it lies under its tangent at any point, and the prior tilted
# by the tangent is a normal envelope. The tangent at the mode wastes the fewest proposals.
sample_log_concave <- function(subjects, spread, current, steps, max_rounds = 200) {
  touch <- conditional_mode(subjects, spread)
  subjects$touch <- touch
  subjects$height <- linear_log_likelihood(subjects, touch)
  subjects$slope <- linear_derivatives(subjects, touch)$first
  subjects$row <- seq_along(current)
  for (round in seq_len(max_rounds)) {
    count <- length(subjects$row)
    proposal <- stats::rnorm(count, subjects$mean + spread^2 * subjects$slope, spread)
    tangent <- subjects$height + subjects$slope * (proposal - subjects$touch)
    accepted <- log(stats::runif(count)) < linear_log_likelihood(subjects, proposal) - tangent
    current[subjects$row[accepted]] <- proposal[accepted]
    if (all(accepted)) {
      return(current)
    }
    subjects <- lapply(subjects, `[`, !accepted)
  }
  tally(length(subjects$row), "Where rejection sampling was slow, Metropolis's sampler took over.")
  log_density <- function(w) {
    linear_log_likelihood(subjects, w) - ((w - subjects$mean) / spread)^2 / 2
  }
  replace(current, subjects$row, sample_by_metropolis(log_density, subjects$touch, steps, spread))
}

linear_log_likelihood <- function(subjects, w) {
  complete_log_likelihood(
    subjects,
    subjects$log_odds + subjects$odds_slope * w, subjects$log_risk + subjects$risk_slope * w
  )
}

linear_derivatives <- function(subjects, w) {
  prior <- expit(subjects$log_odds + subjects$odds_slope * w)
  exposure <- subjects$hazard * bounded_exp(subjects$log_risk + subjects$risk_slope * w)
  list(
    first = subjects$odds_slope * (subjects$uncured - prior) +
      subjects$risk_slope * (subjects$event - exposure),
    second = -subjects$odds_slope^2 * prior * (1 - prior) - subjects$risk_slope^2 * exposure
  )
}

# By Newton's method, in steps that shrink so that it can't cycle. It need not be precise.
conditional_mode <- function(subjects, spread) {
  w <- subjects$mean
  for (iteration in seq_len(50)) {
    local <- linear_derivatives(subjects, w)
    slope <- local$first - (w - subjects$mean) / spread^2
    if (max(abs(slope)) * spread < 0.2) break
    longest <- 2 * spread / sqrt(iteration)
    w <- w + pmin.int(pmax.int(slope / (1 / spread^2 - local$second), -longest), longest)
  }
  w
}
