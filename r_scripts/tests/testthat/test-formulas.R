trial <- with_holes(make_trial(), c("x", "site"))
draws <- function(formula, ...) impute_survival(formula, trial, m = 2, seed = 1, ...)$imp$x

test_that("the caller's functions and variables mean what they would in coxph()", {
  hinge <- function(value, knot) vapply(value, function(one) if (one > knot) one - knot else 0, 1)
  knot <- 0.3
  plain <- draws(Surv(time, status) ~ x + pmax(x - 0.3, 0))
  expect_identical(draws(Surv(time, status) ~ x + pmax(x - knot, 0)), plain)
  expect_equal(draws(Surv(time, status) ~ x + hinge(x, knot)), plain)
  squared <- draws(Surv(time, status) ~ x + I(x^2))
  hinge <- function(value, knot) value^2
  expect_equal(draws(Surv(time, status) ~ x + hinge(x, knot)), squared)
  log <- function(value) value^2
  expect_equal(draws(Surv(time, status) ~ x + log(x)), squared)
})

test_that("complete data give coxph()'s terms and numbers", {
  full <- transform(make_trial(), seen = as.Date("2020-01-01") + 1:300, text = as.character(1:300))
  centred <- function(values) values - mean(values)
  settings <- list(knots = c(-0.5, 0.5))
  model <- Surv(time, status) ~ splines::ns(x, knots = settings$knots) + centred(age) * arm +
    I(seen > "2020-06-01") + as.numeric(text) + grepl("^l", site) + cut(w, quantile(c(0, w, 4)))
  theirs <- coxph(model, full)
  ours <- pool_model(full, model)
  expect_equal(ours$estimate, coef(theirs), ignore_attr = TRUE)
  expect_equal(ours$std_error, sqrt(diag(vcov(theirs))), ignore_attr = TRUE)
  expect_identical(ours$term[c(4, 5, 7)], names(coef(theirs))[c(4, 5, 7)])
})

test_that("a summary of an incomplete column is that of its observed values", {
  middle <- median(trial$x, na.rm = TRUE)
  expect_identical(
    draws(Surv(time, status) ~ I(x > median(x))), draws(Surv(time, status) ~ I(x > middle))
  )
  centred <- function(values) values - mean(values)
  expect_error(draws(Surv(time, status) ~ centred(x)), "centred\\(x\\) gives a row a value")
  shifted <- function(values) values - min(values)
  for (term in c("rank(x)", "rank(-x)", "shifted(x)", "cumsum(x)")) {
    expect_error(draws(reformulate(term, "Surv(time, status)")), "depends on the other rows")
  }
})

test_that("the dot, a package's prefix and tt() are read", {
  few <- trial[c("time", "status", "x", "arm")]
  by_dot <- impute_survival(survival::Surv(time, status) ~ ., few, m = 2, seed = 1)
  expect_identical(by_dot$imp$x, draws("Surv(time, event = status) ~ x + arm"))
  full <- make_trial()
  cutoff <- 0.5
  later <- function(x, t, ...) x * (t > cutoff)
  expect_equal(
    pool_model(full, Surv(time, status) ~ x + tt(x), tt = later)$estimate,
    coef(coxph(Surv(time, status) ~ x + tt(x), full, tt = later)),
    ignore_attr = TRUE
  )
})

test_that("the imputations keep the values that the caller's variables had", {
  hinge <- function(value) pmax(value, knot)
  knot <- -1
  imputed <- impute_survival(Surv(time, status) ~ hinge(x) + pmax(age, knot), trial, 2, seed = 1)
  expected <- pool_model(imputed, Surv(time, status) ~ hinge(x) + pmax(age, -1))
  knot <- 1
  expect_equal(pool_model(imputed), expected)
})

test_that("a label is left as it is, and a wrapper may pass the weights on", {
  full <- transform(make_trial(), arm = ifelse(arm == "A", "a", "box2_b"))
  expect_identical(pool_model(full, Surv(time, status) ~ arm)$term, "armbox2_b")
  wrapper <- function(...) pool_model(full, ...)
  by_local <- function(local) wrapper(Surv(time, status) ~ x, weights = local)
  expect_equal(by_local(full$w), pool_model(full, Surv(time, status) ~ x, weights = w))
})
