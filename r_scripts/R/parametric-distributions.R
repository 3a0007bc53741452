# The error of the log time, standardised as z. Each gives the log of its `density` and of its
# `survival`, with their first and second derivatives in z, which are called `slope` and `curve`.

log_time_errors <- list(
  extreme = function(z) {
    hazard <- exp(pmin.int(z, 50))
    list(
      density = list(value = z - hazard, slope = 1 - hazard, curve = -hazard),
      survival = list(value = -hazard, slope = -hazard, curve = -hazard)
    )
  },
  normal = function(z) {
    density <- stats::dnorm(z, log = TRUE)
    survival <- stats::pnorm(z, lower.tail = FALSE, log.p = TRUE)
    hazard <- exp(density - survival)
    list(
      density = list(value = density, slope = -z, curve = 0 * z - 1),
      survival = list(value = survival, slope = -hazard, curve = hazard * (z - hazard))
    )
  },
  logistic = function(z) {
    survival <- stats::plogis(z, lower.tail = FALSE, log.p = TRUE)
    failed <- stats::plogis(z)
    curve <- -failed * (1 - failed)
    list(
      density = list(value = z + 2 * survival, slope = 1 - 2 * failed, curve = 2 * curve),
      survival = list(value = survival, slope = -failed, curve = curve)
    )
  }
)

error_of <- function(distribution) {
  log_time_errors[[switch(distribution,
    lognormal = "normal",
    loglogistic = "logistic",
    "extreme"
  )]]
}
