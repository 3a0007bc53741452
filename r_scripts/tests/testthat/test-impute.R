skip_if_not_installed("mice")

test_that("a strong effect with much missing is recovered through with() and pool()", {
  full <- make_trial(3000)
  holed <- full
  holed$x[runif(3000) < plogis(-0.5 + full$status)] <- NA
  imputed <- impute_survival(Surv(time, cause == "relapse") ~ x + age + arm, holed, 10, seed = 1)
  pooled <- summary(mice::pool(with(imputed, coxph(Surv(time, status) ~ x + age + arm))))
  target <- coxph(Surv(time, status) ~ x + age + arm, full)
  added <- sqrt(pooled$std.error^2 - diag(vcov(target)))
  expect_true(all(abs(pooled$estimate - coef(target)) < 3 * added))
  ours <- pool_model(imputed)
  expect_equal(ours[c("estimate", "std_error", "df")], pooled[c("estimate", "std.error", "df")],
    ignore_attr = TRUE
  )
})

test_that("a tibble with text, odd names and other columns comes back as it was", {
  skip_if_not_installed("tibble")
  trial <- with_holes(make_trial(), c("x", "site", "w"))
  trial$nodes <- replace(rpois(300, 3), 1:20, NA)
  trial$smoker <- replace(runif(300) < 0.4, 11:40, NA)
  trial$grade <- replace(cut(trial$age, 3, ordered_result = TRUE), 31:50, NA)
  trial$seen <- as.Date("2020-01-01") + 1:300
  trial$outcome <- Surv(trial$time, trial$status)
  trial$extras <- as.list(1:300)
  names(trial)[3] <- "PSA (ng/ml)"
  model <- outcome ~ `PSA (ng/ml)` + site + nodes + smoker + grade
  imputed <- impute_survival(model, tibble::as_tibble(trial), m = 2, seed = 1)
  expect_true(mice::is.mids(imputed))
  completed <- mice::complete(imputed, 2)
  expect_false(anyNA(completed[all.vars(model)]))
  for (name in c("PSA (ng/ml)", "site", "nodes", "smoker", "grade")) {
    completed[[name]][is.na(trial[[name]])] <- NA
  }
  expect_identical(completed, trial)
  expect_identical(pool_model(imputed)$term[1:3], c("`PSA (ng/ml)`", "sitecolon", "siteliver"))
})

test_that("mice's other functions take the imputations", {
  imputed <- impute_survival(Surv(time, status) ~ x + arm, with_holes(make_trial()), 3, seed = 1)
  expect_output(print(imputed), "compatible")
  pdf(NULL)
  on.exit(dev.off())
  expect_s3_class(plot(imputed), "trellis")
  expect_s3_class(mice::densityplot(imputed, ~x), "trellis")
  expect_equal(nrow(mice::complete(imputed, "long", include = TRUE)), 4 * 300)
  expect_equal(mice::ibind(imputed, imputed)$m, 6)
  treated <- mice::filter(imputed, imputed$data$arm == "B")
  expect_equal(mice::complete(treated, 2)$x, subset(mice::complete(imputed, 2), arm == "B")$x)
})

test_that("with() finds the caller's variables, and warns of a column that was not imputed", {
  trial <- with_holes(make_trial(), c("x", "w"))
  imputed <- impute_survival(Surv(time, status) ~ x, trial, m = 2, seed = 1)
  in_function <- function(shift) with(imputed, mean(x + shift))$analyses[[1]]
  expect_equal(in_function(2), mean(mice::complete(imputed)$x) + 2)
  expect_warning(with(imputed, coxph(Surv(time, status) ~ x + w)), "not imputed.*: w")
  expect_error(pool_model(imputed, Surv(time, status) ~ x + w), "w is missing in")
  expect_warning(pool_model(imputed, Surv(time, status) ~ x * arm), "not made for .*x:arm")
})

test_that("a seed repeats the draws, and the session is left as it was", {
  trial <- with_holes(make_trial())
  draw <- function(...) impute_survival(Surv(time, status) ~ x + site, trial, ...)$imp$x
  before <- list(.Random.seed, options()[c("contrasts", "digits", "matprod")], search())
  first <- draw(m = 2, seed = 5)
  expect_identical(list(.Random.seed, options()[names(before[[2]])], search()), before)
  expect_identical(draw(m = 3, seed = 5)[1:2], first)
  expect_false(identical(draw(m = 2, seed = 6), first))
  set.seed(1)
  first <- draw(m = 2)
  expect_false(identical(draw(m = 2), first))
  set.seed(1)
  expect_identical(draw(m = 2), first)
})

test_that("a patient's rows share one value, and rules and bounds hold", {
  trial <- make_trial()
  trial$id <- 1:300
  trial$smoker <- rbinom(300, 1, 0.5)
  trial$packs <- ifelse(trial$smoker == 1, rgamma(300, 2), NA)
  trial <- with_holes(trial, c("x", "packs", "w"))
  split <- survSplit(Surv(time, status) ~ ., trial, cut = c(0.3, 1))
  imputed <- impute_survival(
    Surv(tstart, time, status) ~ ratio + packs + smoker, split,
    m = 2, seed = 1, id = id, derived = list(ratio = ~ x / w), bounds = list(w = c(0.5, 3)),
    applies = list(packs = "smoker == 1")
  )
  completed <- mice::complete(imputed, 2)
  expect_equal(nrow(unique(completed[c("id", "x", "w", "packs")])), 300)
  expect_equal(completed$ratio, completed$x / completed$w)
  expect_identical(completed$packs > 0, completed$smoker == 1)
  expect_true(all(completed$w >= 0.5 & completed$w <= 3))
  unnamed <- said(impute_survival(Surv(tstart, time, status) ~ x, split, m = 1, seed = 1))
  expect_match(unnamed$warning, "Name the column of patients", all = FALSE)
})

test_that("a value beyond a detection limit is drawn there", {
  trial <- transform(make_trial(), from = NA, to = ifelse(x < -1, -1, NA))
  trial$x[trial$x < -1] <- NA
  limits <- list(x = c("from", "to"))
  imputed <- impute_survival(Surv(time, status) ~ x + age, trial, 2, limits = limits, seed = 1)
  expect_true(all(imputed$imp$x < -1))
})

test_that("a factor's first level is no event, though a later one is F", {
  trial <- make_trial()
  expected <- pool_model(trial, Surv(time, cause) ~ x)$estimate
  levels(trial$cause) <- c("C", "F", "R")
  expect_equal(pool_model(trial, Surv(time, cause) ~ x)$estimate, expected)
})

test_that("the codes that SPSS declares to be missing are imputed", {
  trial <- with_holes(make_trial())
  pooled <- function(data) pool_model(impute_survival(Surv(time, status) ~ x, data, 2, seed = 1))
  coded <- trial
  coded$x <- structure(
    replace(trial$x, is.na(trial$x), rep_len(c(99, -80), sum(is.na(trial$x)))),
    na_values = 99, na_range = c(-90, -70),
    class = c("haven_labelled_spss", "haven_labelled", "vctrs_vctr", "double")
  )
  expect_equal(pooled(coded), pooled(trial))
})

test_that("a stack of imputations is pooled in any order of its rows", {
  model <- Surv(time, status) ~ splines::ns(x, 2)
  imputed <- impute_survival(model, with_holes(make_trial()), 2, seed = 1)
  stack <- mice::complete(imputed, "long", include = TRUE)
  expect_equal(pool_model(stack[order(stack$x), ], model), pool_model(imputed))
})
