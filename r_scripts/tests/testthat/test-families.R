test_that("each family's fit is survival's", {
  trial <- make_trial()
  causes <- pool_model(trial, Surv(time, cause) ~ x)
  expect_identical(causes$part, c("relapse", "death"))
  death <- coxph(Surv(time, cause == "death") ~ x, trial)
  expect_equal(causes$estimate[2], coef(death)[[1]])
  long <- finegray(Surv(time, cause) ~ x, trial, etype = "death")
  theirs <- coxph(Surv(fgstart, fgstop, fgstatus) ~ x, long, weights = fgwt)
  ours <- pool_model(trial, Surv(time, cause) ~ x, cause = "death")
  expect_equal(ours$estimate, coef(theirs)[[1]])
  theirs <- survreg(Surv(time, status) ~ x, trial, dist = "lognormal")
  ours <- pool_model(trial, Surv(time, status) ~ x, dist = "lognormal")
  expect_equal(ours$estimate, c(coef(theirs), log(theirs$scale)), ignore_attr = TRUE)
  theirs <- coxph(Surv(time, status) ~ x, trial, weights = w, robust = TRUE)
  for (ours in list(
    pool_model(trial, Surv(time, status) ~ x, weights = w),
    pool_model(trial, Surv(time, status) ~ x, weights = "w"),
    pool_model(trial, Surv(time, status) ~ x, weights = 50 * trial$w)
  )) {
    expect_equal(c(ours$estimate, ours$std_error^2), unname(c(coef(theirs), vcov(theirs))))
  }
})

test_that("a function for tt that looks at all its rows gets coxph's", {
  trial <- make_trial(100)
  late <- function(x, t, ...) x * (t > stats::median(t))
  ours <- pool_model(trial, Surv(time, status) ~ x + tt(x), tt = late)
  theirs <- coxph(Surv(time, status) ~ x + tt(x), trial, tt = late)
  expect_equal(ours$estimate, unname(coef(theirs)))
  by_sine <- function(x, t, ...) x * sin(t)
  ours <- pool_model(trial, Surv(time, cause) ~ x + tt(x), cause = "relapse", tt = by_sine)
  long <- finegray(Surv(time, cause) ~ x, trial, etype = "relapse")
  theirs <- coxph(Surv(fgstart, fgstop, fgstatus) ~ x + tt(x), long, weights = fgwt, tt = by_sine)
  expect_equal(ours$estimate, unname(coef(theirs)))
})

test_that("a long fit says so before it starts", {
  first <- tryCatch(
    pool_model(make_trial(1e5), Surv(time, status) ~ x + tt(x), tt = function(x, t) x * t),
    condition = conditionMessage
  )
  expect_match(first, "roughly [0-9]+ minutes")
})

make_cure_trial <- function(rows) {
  set.seed(1)
  trial <- data.frame(x = rnorm(rows), z = rbinom(rows, 1, 0.5))
  event <- ifelse(rlogis(rows) < 0.5 + trial$x, sqrt(rexp(rows, exp(0.7 * trial$z))), Inf)
  censoring <- runif(rows, 0.5, 12)
  transform(trial, time = pmin(event, censoring), status = event < censoring)
}

test_that("the cure fit finds the truth, and mice pools it", {
  trial <- make_cure_trial(2000)
  fit <- cure_model(Surv(time, status) ~ z, trial, incidence = ~x)
  expect_named(coef(fit), c("incidence:(Intercept)", "incidence:x", "latency:z"))
  expect_true(all(abs(coef(fit) - c(0.5, 1, 0.7)) < 3 * sqrt(diag(vcov(fit)))))
  expect_equal(confint(fit)[, 1], summary(fit)$ci_low, ignore_attr = TRUE)
  expect_output(print(fit), "2000 patients")
  holed <- with_holes(trial[1:400, ])
  expect_warning(part <- cure_model(Surv(time, status) ~ z, holed, ~x), "Dropped .* that lack x")
  expect_equal(nobs(part), sum(!is.na(holed$x)))

  skip_if_not_installed("mice")
  imputed <- impute_survival(Surv(time, status) ~ z, holed, m = 3, incidence = ~x, seed = 1)
  pooled <- summary(mice::pool(with(imputed, cure_model(Surv(time, status) ~ z, incidence = ~x))))
  ours <- pool_model(imputed)
  expect_equal(c(pooled$estimate, pooled$std.error), c(ours$estimate, ours$std_error))
})

test_that("misfit flags a model that lacks a strong interaction, and not one that has it", {
  set.seed(1)
  trial <- data.frame(x = rnorm(3000), arm = rbinom(3000, 1, 0.5))
  trial$time <- rexp(3000, exp(1.5 * trial$x * (2 * trial$arm - 1)))
  trial$status <- 1
  trial <- with_holes(trial, share = 0.4)
  right <- expect_silent(impute_survival(Surv(time, status) ~ x * arm, trial, m = 6, seed = 1))
  expect_false(any(misfit(right)$is_flagged))
  wrong <- suppressWarnings(impute_survival(Surv(time, status) ~ x + arm, trial, m = 6, seed = 1))
  found <- misfit(wrong, Surv(time, status) ~ x * arm)
  expect_true(found$is_flagged[3] && found$bias[3] < 0)
  expect_match(said(pool_model(wrong, Surv(time, status) ~ x * arm))$warning, "misfit", all = FALSE)
})

test_that("a cure model takes weights, and a split of the follow-up changes nothing", {
  trial <- transform(make_cure_trial(300), patient = 1:300, start = 0, w = 1 + 1:300 %% 3)
  whole <- cure_model(Surv(time, status) ~ x + strata(z), trial, weights = w)
  copies <- cure_model(Surv(time, status) ~ x + strata(z), trial[rep(1:300, trial$w), ])
  expect_equal(coef(whole), coef(copies), tolerance = 1e-6)
  split <- rbind(transform(trial, time = time / 2, status = 0), transform(trial, start = time / 2))
  formula <- Surv(start, time, status) ~ x + strata(z) + cluster(patient)
  expect_equal(vcov(cure_model(formula, split, weights = w)), vcov(whole), tolerance = 1e-6)
  expect_error(cure_model(formula, transform(split, x = x + start)), "changes within a patient")
})
