# Holds each kernel to its R function at every call that some samplers make. Then it tries each
# with arguments of the wrong size, under constant garbage collection, and with Ctrl-C.
# Argument: the library. scripts/check-kernels runs this under the sanitizers too.
scripts <- new.env(parent = baseenv())
sys.source("r_scripts/inst/bridge/dispatch.R", scripts)
scripts$load_scripts("r_scripts", scripts)
invisible(compiler::enableJIT(0))
routines <- unclass(getDLLRegisteredRoutines(dyn.load(commandArgs(trailingOnly = TRUE)))$.Call)
run <- function(name, arguments) do.call(.Call, c(list(routines[[name]]), unname(arguments)))
random_state <- function() globalenv()$.Random.seed
set_random_state <- function(state) list2env(list(.Random.seed = state), globalenv())
examples <- new.env()
# The search for added terms calls these.
same_bits <- c(
  "changing_hazard_cells",
  if (scripts$has_reference_blas(routines$cross_products)) {
    c("latent_thresholds", "combinations", "cross_products", "weighted_crossprod")
  }
)

# Names and an integer's type are no part of a specification.
are_close <- function(ours, theirs) {
  if (is.list(theirs)) {
    return(identical(names(ours), names(theirs)) && all(unlist(Map(are_close, ours, theirs))))
  }
  kept <- intersect(c("mode", "number", "information"), names(attributes(theirs)))
  if (length(kept) > 0) {
    return(are_close(c(attributes(ours)[kept], c(ours)), c(attributes(theirs)[kept], c(theirs))))
  }
  is_finite <- is.finite(theirs)
  gaps <- abs(ours - theirs) / (abs(theirs) + mean(abs(theirs[is_finite])) + 1e-3)
  length(ours) == length(theirs) && all(is.finite(ours) == is_finite) && all(gaps[is_finite] < 1e-8)
}

checked <- function(name) {
  specification <- scripts[[name]]
  compare <- function(...) {
    arguments <- list(...)
    before <- random_state()
    ours <- run(name, arguments)
    after <- random_state()
    set_random_state(before)
    theirs <- do.call(specification, arguments)
    if (is.null(ours)) {
      if (!identical(before, after)) stop(name, " drew numbers, and then declined")
      return(theirs)
    }
    if (!identical(random_state(), after)) stop(name, " took other random numbers")
    if (name %in% same_bits && !identical(ours, theirs)) stop(name, " has other bits")
    if (!are_close(ours, theirs)) stop(name, " differs: ", all.equal(ours, theirs, 0))
    if (is.null(examples[[name]]) && length(unlist(ours)) > 3) examples[[name]] <- arguments
    theirs
  }
  arguments <- lapply(names(formals(specification)), as.name)
  as.function(c(formals(specification), as.call(c(compare, arguments))))
}
for (name in names(routines)) scripts[[name]] <- checked(name)

patients <- function(rows) {
  z <- rnorm(rows)
  trial <- data.frame(
    z,
    x = exp(z / 2 + rnorm(rows, sd = exp(z / 3)) / 2), count = rpois(rows, exp(z / 2)),
    kind = sample(letters[1:3], rows, TRUE), site = sample(8, rows, TRUE), w = runif(rows, 1, 4)
  )
  event <- rexp(rows, exp(0.7 * log(trial$x) - z / 3))
  event[runif(rows) < 0.2] <- Inf
  censoring <- rexp(rows, 0.3 * trial$x)
  trial$time <- pmin(event, censoring)
  trial$status <- 1 * (event < censoring)
  trial$cause <- factor(trial$status * sample(2, rows, TRUE))
  trial$month <- ceiling(12 * trial$time)
  trial$entry <- trial$time * runif(rows) * (runif(rows) < 0.6)
  for (name in c("x", "count", "kind")) trial[[name]][runif(rows) < 0.25] <- NA
  trial
}

impute <- function(formula, data, ..., iterations = 2) {
  suppressWarnings(suppressMessages(
    scripts$impute_survival(formula, data, m = 2, iterations = iterations, seed = 1, ...)
  ))
}
library(survival)
set.seed(1)
trial <- patients(400)
invisible(list(
  impute(Surv(time, status) ~ log(x) + z + count + kind, trial),
  impute(Surv(entry, time, status) ~ log(x) * z + strata(site), trial, weights = w),
  impute(Surv(month, status) ~ log(x) + strata(kind), trial),
  impute(Surv(month, status) ~ log(x) + count + frailty(site), trial),
  impute(Surv(time, status) ~ strata(kind), trial),
  impute(Surv(time, status) ~ log(x) + tt(z), trial, tt = function(x, t, ...) x * log(t)),
  impute(Surv(time, cause) ~ log(x) + z, trial, family = "competing-risks"),
  impute(Surv(time, cause) ~ log(x) + z, trial, family = "fine-gray", cause = "1"),
  impute(Surv(time, status) ~ log(x) + kind, trial, family = "parametric"),
  impute(Surv(time, status) ~ log(x) + z, trial, family = "cure"),
  impute(Surv(month, status) ~ log(x) + z, patients(6000)),
  impute(Surv(time, status) ~ log(x) + factor(site) * kind, patients(9000), iterations = 5)
))
if (length(unseen <- setdiff(names(routines), names(examples))) > 0) {
  stop("no sampler reached ", toString(unseen))
}

# Ways to spoil one vector among the arguments. None may lead outside the memory.
spoilt <- function(value) {
  if (is.list(value)) {
    each <- lapply(seq_along(value), function(k) {
      lapply(spoilt(value[[k]]), function(part) replace(value, k, list(part)))
    })
    return(c(list(NULL, 1), unlist(each, FALSE)))
  }
  if (!is.atomic(value) || length(value) == 0) {
    return(list())
  }
  cells <- lapply(list(0L, -1L, 1e9, NA, Inf), function(cell) replace(value, length(value), cell))
  c(cells, list(NULL, "a", value[0], value[1], value[-1], c(value, value), t(value)))
}

for (name in names(routines)) {
  arguments <- examples[[name]]
  refused <- vapply(spoilt(arguments)[-(1:2)], function(own) {
    inherits(try(suppressWarnings(run(name, own)), silent = TRUE), "try-error")
  }, TRUE)
  if (!any(refused)) stop(name, " refuses nothing")

  values <- lapply(c(FALSE, TRUE), function(is_tortured) {
    call <- as.call(c(list(.Call, routines[[name]]), unname(arguments)))
    set.seed(1)
    gctorture(is_tortured)
    on.exit(gctorture(FALSE))
    eval(call)
  })
  if (!identical(values[[1]], values[[2]])) stop(name, " loses a value to the collector")
}

# With the signal already waiting, a kernel that never looks for it would give its value.
rows <- 2^17
x <- matrix(rnorm(2 * rows), rows)
every <- seq_len(rows)
codes <- rep_len(1:30, rows)
is_event <- x[, 1] > 0
sets <- scripts$stratified_risk_sets(
  list(start = 0, time = every, count = rows), is_event, logical(rows), rep(1, rows)
)
problem <- list(sets = sets, x = x, lived = rep(1, rows), weight = rep(1, rows))
periods <- list(exposure = abs(x), step = 1 * is_event, period = rep(1L, rows))
long <- list(
  combinations = list(x, 1:2), cross_products = list(x, NULL, NULL),
  weighted_crossprod = list(x, 1), changing_hazard_cells = list(periods, x, 0, every),
  totals_at_risk = list(problem, 1:2), partial_derivatives = list(problem, 1:2),
  partial_information = list(problem, list(risk = every, expected = every)),
  draw_cox_coefficients = list(problem, c(0, 0), diag(2)), draw_hazard_jumps = list(problem, 1:2),
  latent_thresholds = list(c(0, 5e4), 0.5, 1),
  draw_latent_values = list(x[, 1], 1, codes, tabulate(codes)),
  draw_latent_candidates = list(x[, 1], 1, codes, tabulate(codes), every, every),
  draw_ridge_regression = list(1:200, 1:9, diag(200), 1),
  gram_with_new_cells = list(diag(2), x, every, 1, every),
  candidate_predictors = list(x, every, 1:2, NULL, every),
  cox_log_likelihood = list(x, every, list(jump = every, survived = every), is_event, is_event),
  score_changing_hazard = list(periods, list(courses = diag(2), intercepts = 1:2), list(x), every),
  choose_codes = list(x, 0, x, x[, 1]),
  choose_under_hazards = list(list(), x, list(rows = every), list(), x, 0, x, x[, 1])
)
for (name in names(routines)) {
  call <- as.call(c(list(.Call, routines[[name]]), long[[name]]))
  has_finished <- FALSE
  tryCatch(
    {
      tools::pskill(Sys.getpid(), tools::SIGINT)
      has_finished <- !is.null(eval(call))
      Sys.sleep(1)
    },
    interrupt = identity
  )
  if (has_finished) stop(name, " does not let Ctrl-C through")
}
cat(length(routines), "kernels hold\n")
