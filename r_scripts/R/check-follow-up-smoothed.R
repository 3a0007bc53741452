# The smoothed test of Yuen and Musta (2024). Null: more than a share epsilon of the uncured have
# their event after the study's end. If F is concave in its tail, its density there is then at
# least `threshold`.

yuen_musta_test <- function(time, event, tau, epsilon, study_end, resamples) {
  size <- length(time)
  bandwidth <- study_end * min(size^(-1 / 5), 1 / 2)
  curve <- failure_curve(time, event)
  majorant <- concave_majorant(curve, study_end)
  density <- density_at_end(majorant, bandwidth)
  threshold <- epsilon * max(curve$failed) / (tau - study_end)

  grid <- seq(0, study_end, length.out = 2001)
  pilot_bandwidth <- study_end * min(0.7 * size^(-1 / 9), 1 / 2)
  smoothed <- smooth_majorant(majorant, grid, pilot_bandwidth)
  just_before <- smooth_majorant(majorant, study_end * (1 - 1e-6), pilot_bandwidth)
  pilot_density <- (smoothed[length(grid)] - just_before) / (study_end * 1e-6)

  by_time <- order(time, event)
  censoring <- failure_curve(time[by_time], !event[by_time])
  resampled <- replicate(resamples, {
    death <- draw_times(size, grid, cummax(smoothed), beyond = Inf)
    lost <- draw_times(size, censoring$time, censoring$failed, beyond = study_end)
    exit <- pmin.int(death, lost)
    by_exit <- order(exit, death > lost, method = "radix")
    drawn <- failure_curve(exit[by_exit], (death <= lost)[by_exit])
    density_at_end(concave_majorant(drawn, study_end), bandwidth)
  })
  c(statistic = density, p_value = mean(resampled - pilot_density < density - threshold))
}

draw_times <- function(size, times, cumulative, beyond) {
  c(times, beyond)[findInterval(stats::runif(size), cumulative) + 1]
}

# The corners of the least concave majorant of F on [0, end].
concave_majorant <- function(curve, end) {
  inside <- curve$time > 0 & curve$time < end
  time <- c(0, curve$time[inside], end)
  failed <- c(max(0, curve$failed[curve$time == 0]), curve$failed[inside], max(0, curve$failed))
  # Two points far below leave no other corner on the hull's lower side.
  corners <- sort(grDevices::chull(c(time / end, 0, 1), c(failed, -1, -1)))
  corners <- corners[corners <= length(time)]
  list(time = time[corners], failed = failed[corners])
}

# The integral from -1 to `upper` of u^power k(u), for the triweight kernel 35/32 (1 - u^2)^3.
kernel_moment <- function(power, upper) {
  antiderivative <- function(u) {
    u^(power + 1) *
      (1 / (power + 1) + u^2 * (-3 / (power + 3) + u^2 * (3 / (power + 5) - u^2 / (power + 7))))
  }
  35 / 32 * (antiderivative(pmin.int(pmax.int(upper, -1), 1)) - antiderivative(-1))
}

# The kernel (phi + psi u) k(u), which on [lower, upper] has mass 1 and mean 0. Gives its partial
# moments, as function(power, upper).
boundary_kernel <- function(lower, upper) {
  moments <- lapply(0:2, function(power) kernel_moment(power, upper) - kernel_moment(power, lower))
  determinant <- moments[[1]] * moments[[3]] - moments[[2]]^2
  function(power, to) {
    to <- pmin.int(pmax.int(to, lower), upper)
    (moments[[3]] * kernel_moment(power, to) - moments[[2]] * kernel_moment(power + 1, to)) /
      determinant
  }
}

# The smoothed slope of the majorant at its right end.
density_at_end <- function(majorant, bandwidth) {
  mass <- boundary_kernel(0, 1)(0, (max(majorant$time) - majorant$time) / bandwidth)
  -sum(diff(majorant$failed) / diff(majorant$time) * diff(mass))
}

# The integral of L(t - h u) against the kernel, one straight piece of L at a time.
smooth_majorant <- function(majorant, at, bandwidth) {
  moment <- boundary_kernel((at - max(majorant$time)) / bandwidth, at / bandwidth)
  slopes <- diff(majorant$failed) / diff(majorant$time)
  total <- 0
  for (piece in seq_along(slopes)) {
    from <- (at - majorant$time[piece + 1]) / bandwidth
    to <- (at - majorant$time[piece]) / bandwidth
    height <- majorant$failed[piece] + slopes[piece] * (at - majorant$time[piece])
    total <- total + height * (moment(0, to) - moment(0, from)) -
      slopes[piece] * bandwidth * (moment(1, to) - moment(1, from))
  }
  total
}
